"""Loading results. The stored ones are real output of format 1, and must never be regenerated."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from eigenforge.cli.app import run
from eigenforge_dashboard import load
from eigenforge_dashboard._results.journal import Journal
from eigenforge_dashboard._results.rows import COLUMNS
from support import ROOT

STORED = ROOT / "tests" / "data" / "results-format-1"
JOURNAL = STORED / "bench" / "results.jsonl"
FIRST_COMMIT = STORED / "asv" / "vm" / "fbd75f59-virtualenv-py3.11.json"


def stored_rows():
    return {row["method"]: row for row in map(json.loads, JOURNAL.read_text().splitlines())}


def write(folder, rows):
    (folder / "results.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    return folder


def test_format_1_opens_whole():
    table, stored = load(JOURNAL.parent), stored_rows()
    assert list(table.columns) == list(COLUMNS) and list(table["method"]) == list(stored)
    for row in table.to_dict("records"):
        saved = stored[row["method"]]
        assert saved.keys() - row.keys() == {"format", "timeout", "versions"}
        for name in row.keys() - {"speedup"}:
            assert row[name] == saved[name] if name in saved else pd.isna(row[name]), name
    assert table.set_index("method")["speedup"].dropna().to_dict() == {
        "lapack": 1,
        "tridiagonal-qr": stored["lapack"]["seconds"] / stored["tridiagonal-qr"]["seconds"],
    }


def test_asv_format_1_opens_whole():
    table = load(STORED / "asv")
    assert table["status"].value_counts().to_dict() == {"ok": 6, "inaccurate": 4, "skipped": 2}
    assert table["commit"].nunique() == 3 and set(table["threads"]) == {2}
    first = load(FIRST_COMMIT).set_index(["method", "order"])
    times = json.loads(FIRST_COMMIT.read_text())["results"]["methods.eigh__cuppen.time_solve"][0]
    assert list(first.loc["cuppen", "seconds"]) == times
    row = first.loc[("cuppen", 50)]
    assert row["speedup"] == first.loc[("lapack", 50), "seconds"] / times[0]
    assert (row["problem"], row["matrix"], row["dtype"]) == ("eigh", "random", "float64")
    assert row["spread"] > 0 and row["peak_bytes"] > 0 and 0 < row["orthogonality"] < 20
    assert (
        pd.Timestamp(row["date"]).timestamp() * 1000 == json.loads(FIRST_COMMIT.read_text())["date"]
    )


def test_both_kinds_make_one_report_and_nothing_counts_twice(tmp_path):
    sources = [JOURNAL, STORED / "bench", STORED / "asv", STORED / "asv" / "vm"]
    assert run(["dashboard", *map(str, sources), "--out", str(tmp_path / "page")]) == 0
    assert "tridiagonal-qr" in (tmp_path / "page" / "index.html").read_text()
    sources = pd.read_csv(tmp_path / "page" / "results.csv")["source"]
    assert sources.value_counts().to_dict() == {"asv": 12, "bench": 6}


@pytest.mark.parametrize(
    "change",
    [{"machine": "other"}, {"threads": 64}, {"digest": "0"}, {"status": "inaccurate"}],
    ids=str,
)
def test_no_speedup_over_an_unlike_or_wrong_baseline(change, tmp_path):
    rows = stored_rows()
    table = load(write(tmp_path, [rows["lapack"] | change, rows["tridiagonal-qr"]]))
    assert np.isnan(table.set_index("method").loc["tridiagonal-qr", "speedup"])


def test_a_failure_under_asv_is_a_failed_row(tmp_path):
    data = json.loads(FIRST_COMMIT.read_text())
    data["results"]["methods.eigh__cuppen.time_solve"][0][1] = None
    data["results"]["others.time_something"] = [[1.0], [], "0123abcd"]
    (tmp_path / "commit.json").write_text(json.dumps(data))
    table = load(tmp_path / "commit.json").set_index(["method", "order"])
    assert table.loc["cuppen", "status"].to_dict() == {50: "ok", 300: "failed"}


def test_a_newer_format_is_refused(tmp_path):
    write(tmp_path, [{"format": 2, "anything": "else"}])
    newer = tmp_path / "commit.json"
    newer.write_text(FIRST_COMMIT.read_text().replace("eigenforge-1", "eigenforge-2"))
    for source in (tmp_path, newer):
        with pytest.raises(ValueError, match=r"format 2.*upgrade"):
            load(source)


def test_a_cut_at_any_byte_loses_no_whole_row(tmp_path):
    first, second, *_ = JOURNAL.read_bytes().splitlines(keepends=True)
    content = first + second
    for length in [*range(12), *range(len(first) - 3, len(first) + 14), len(content) - 2]:
        (tmp_path / "results.jsonl").write_bytes(content[:length])
        with Journal(tmp_path) as journal:
            journal.add(stored_rows()["wrong"])
        kept = ["hangs"] if length >= len(first) - 1 else []
        assert list(load(tmp_path)["method"]) == [*kept, "wrong"]


@pytest.mark.parametrize("damage", ["{broken", '{"format": 1}', "[]"])
def test_a_damaged_line_costs_only_itself(damage, tmp_path):
    lines = JOURNAL.read_text().splitlines()
    (tmp_path / "results.jsonl").write_text("\n".join([*lines[:2], damage, *lines[2:]]))
    with pytest.warns(UserWarning, match="line 3"):
        assert len(load(tmp_path)) == len(lines)


def test_names_stay_text_and_the_file_is_strict_json(tmp_path):
    odd = {"method": "NaN", "matrix": "1e5\n<é>", "relative_errors": [np.nan, 1.0]}
    with Journal(tmp_path) as journal:
        journal.add(stored_rows()["lapack"] | odd)
    json.loads(journal.path.read_text(), parse_constant=pytest.fail)
    [row] = load(tmp_path).to_dict("records")
    np.testing.assert_equal({name: row[name] for name in odd}, odd)


def test_a_source_without_results_is_named(tmp_path, capsys):
    shutil.copy(STORED / "asv" / "vm" / "machine.json", tmp_path)
    cut = tmp_path / "elsewhere" / "cut.json"
    cut.parent.mkdir()
    cut.write_text(FIRST_COMMIT.read_text()[:100])
    for source in (tmp_path, tmp_path / "nowhere", cut, Path(__file__)):
        assert run(["dashboard", str(source), "--out", str(tmp_path / "page")]) == 2
        [line] = capsys.readouterr().err.splitlines()
        assert str(source) in line
    assert not (tmp_path / "page").exists()
