"""The files that write_report leaves, and what the page says."""

import csv
import html
import json
import re

import matplotlib
import numpy as np
import pandas as pd
import pytest

from eigenforge_dashboard.report import write_report
from support.report_tables import HOSTILE, commits, everything, row, sweep, table


@pytest.fixture
def page(tmp_path):
    return lambda frame: write_report(frame, tmp_path / "index.html").read_text("utf-8")


def words(markup):
    body = markup.partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r'<(?:"[^"]*"|[^">])*>', " ", body)).split())


def charts(markup):
    return re.findall(r"<figure><h3>(.*?)</h3>", markup)


def test_a_full_table_gives_the_answer_first_and_then_every_part(page):
    markup = page(everything(["lapack", "careful", "plain", "modified", "classical"]))
    assert charts(markup) == [
        "Time against order",
        "Performance profile",
        "Speed against accuracy",
        "Relative error along the spectrum",
        "Orthogonality against condition number",
        "Convergence: off-diagonal norm",
        "Time over commits",
        "Accuracy over commits",
    ]
    answer, _, rest = words(markup).partition("Ranking")
    assert "Which method should I use? At the largest order, " in answer
    assert "The measurements end at order 300" in answer
    assert "Small values right 30 to 300 careful" in answer
    assert "Regressions over commits in eigh" in answer
    for part in ["2× slower", "30× less accurate", "matrix family", "no answer in 10 s"]:
        assert part in rest


def test_one_matrix_shows_times_and_no_chart_without_data(page):
    markup = page(table([row("lapack", 0.004), row("mine", 0.002)]))
    assert charts(markup) == ["Speed against accuracy"]
    assert "mine 2× as fast as LAPACK" in words(markup)
    assert "ok 2 ms 240 kB" in words(markup)


def test_asv_alone_ranks_by_the_newest_commit(page):
    markup = page(table(commits("lapack", [2, 2, 2]) + commits("mine", [1, 1, 6])))
    assert "lapack LAPACK wins. Next: mine, 3× slower." in words(markup)
    assert "Time over commits" in charts(markup)


@pytest.mark.parametrize(
    ("speedup", "verdict"),
    [(0.5, "lapack LAPACK wins. Next: mine, 2× slower."), (2, "mine 2× as fast as LAPACK.")],
)
def test_ratios_count_without_rows_of_the_baseline(page, speedup, verdict):
    assert verdict in words(page(pd.DataFrame([row("mine", speedup=speedup)])))


def test_without_lapack_speeds_are_relative_to_the_fastest(page):
    text = words(page(table([row("slow", 4.0), row("quick", 1.0)])))
    assert "quick Best of those measured" in text
    assert "Speed relative to the fastest" in text
    assert "slow 0.25×" in text


def test_another_winner_at_some_order_is_named(page):
    rows = []
    for machine, order, seconds in [("a", 10, 0.1), ("a", 20, 0.1), ("a", 90, 2), ("b", 90, 2)]:
        rows += [
            row(m, t, machine=machine, order=order) for m, t in [("lapack", 1), ("x", seconds)]
        ]
    text = words(page(table(rows)))
    assert "10 to 20 x 10× as fast as LAPACK. 90 lapack LAPACK wins." in text


@pytest.mark.parametrize(("spread", "warned"), [(0.01, False), (0.5, True)])
def test_unsteady_timings_bring_a_caution(page, spread, warned):
    assert ("may have been busy" in page(table([row(spread=spread)]))) == warned


@pytest.mark.parametrize("frame", [pd.DataFrame(), table([row()]).iloc[:0]])
def test_an_empty_table_says_how_to_fill_it(page, frame):
    assert "no results yet" in page(frame)


@pytest.mark.parametrize(
    ("status", "verdict"),
    [("failed", "No method solved any input."), ("skipped", "Every case was skipped.")],
)
def test_nothing_wins_if_nothing_is_ok(page, status, verdict):
    frame = pd.DataFrame({"problem": "eigh", "method": ["a", "b"], "status": status})
    assert f"None {verdict}" in words(page(frame))


def test_figures_that_have_no_logarithm_do_no_harm(page):
    odd = [0.0, np.nan, np.inf, -1.0, 1e308, 5e-324]
    rows = [
        row(method, value, order=order, residual=value, orthogonality=value, condition=value)
        | {"graded": True, "relative_errors": odd, "exact_values": odd, "history": {"h": [value]}}
        for order, value in enumerate(odd[:4])
        for method in ("lapack", "mine")
    ]
    rows += [row("wild", history={"g": odd, "none": []}, residual=1e308, condition=1e308)]
    markup = page(table(rows))
    assert "Convergence: g" in charts(markup)
    assert not re.search(r"\bnan\b", words(markup))


def test_failures_that_differ_only_in_figures_share_a_line(page):
    rows = [row("a", status="inaccurate", reason=f"residual {n}e3", order=n) for n in (2, 3, 4)]
    text = words(page(table([*rows, row("b", status="skipped", reason="only values")])))
    assert "3 failures, 1 skip" in text
    assert "residual 2e3 (and the like) 3 cases: random; order 2, 3, 4" in text
    assert "b skipped only values" in text


@pytest.mark.parametrize(
    ("name", "sheet", "link"),
    [
        ("index.html", "results.csv", "results.csv"),
        ("a:b #1.html", "a:b #1.csv", "a%3Ab%20%231.csv"),
    ],
)
def test_the_csv_lies_beside_the_page_and_is_linked(tmp_path, name, sheet, link):
    path = tmp_path / "new" / name
    assert write_report(table([row()]), path) == path
    assert {file.name for file in path.parent.iterdir()} == {name, sheet}
    assert f'href="{link}"' in path.read_text("utf-8")


def test_the_csv_keeps_every_digit_and_the_table_is_not_changed(page, tmp_path):
    frame = table(sweep(["lapack", "mine"], orders=[5]))
    before = frame.copy()
    page(frame)
    pd.testing.assert_frame_equal(frame, before)
    read = pd.read_csv(tmp_path / "results.csv", converters={"seconds": float})
    assert list(read) == list(frame)
    assert read["seconds"].equals(frame["seconds"])
    for column in ("history", "relative_errors"):
        assert json.loads(read[column].iloc[-1]) == frame[column].iloc[-1]


def test_the_csv_holds_no_formula(page, tmp_path):
    names = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", "  =1"]
    page(table([row(name, matrix=name, reason=name, iterations=-1) for name in names]))
    with (tmp_path / "results.csv").open(newline="", encoding="utf-8") as file:
        read = list(csv.DictReader(file))
    for column in ("method", "matrix", "reason"):
        assert [line[column] for line in read] == [f"'{name}" for name in names]
    assert read[0]["iterations"] == "-1"


@pytest.mark.parametrize("name", HOSTILE[:3])
def test_any_text_stays_text(page, name):
    columns = [
        "problem",
        "plugin",
        "plugin_version",
        "matrix",
        "dtype",
        "reason",
        "machine",
        "blas",
        "picked",
        "declared",
    ]
    rows = commits(name, [1, 2], history={name: [2, 1]}, **dict.fromkeys(columns, name))
    rows[0]["commit"] = name
    automatic = rows[1] | {"method": "auto"}
    markup = page(table([*rows, rows[1] | {"method": "other", "status": name}, automatic]))
    assert name in words(markup)
    assert "<script" not in markup
    assert "<img src=missing" not in markup


def test_a_file_name_that_is_not_unicode(page):
    frame = pd.DataFrame([row(matrix="caf\udce9.mtx")], dtype=object)
    assert r"caf\udce9.mtx" in page(frame)


def test_the_callers_matplotlib_neither_matters_nor_changes(page):
    frame = table([row(), row("mine")])
    plain = page(frame)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 40}):
        before = dict(matplotlib.rcParams.copy())
        assert page(frame) == plain
        assert dict(matplotlib.rcParams.copy()) == before


def test_an_error_leaves_the_old_report_whole(page, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("no space left")

    page(table([row()]))
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        page(table([row("other")]))
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize(("name", "message"), [("", "is a folder"), ("a.csv", "cannot end in")])
def test_a_destination_that_cannot_work(tmp_path, name, message):
    with pytest.raises(ValueError, match=message):
        write_report(table([row()]), tmp_path / name)
