"""`eigenforge scaling`."""

import json

import pytest

from eigenforge._pool import cores
from eigenforge.cli.app import run


def scaling(line, capsys):
    return run(["scaling", *line.split()]), *capsys.readouterr()


def test_json_has_a_projection_for_each_count(capsys, monkeypatch):
    monkeypatch.setattr(cores, "available", lambda: 2)
    status, out, _ = scaling("eigh gallery:random:400 --cores 8,1,2,8 --rounds 1 --json", capsys)
    found = json.loads(out)
    one, two, eight = rows = found["projections"]
    assert status == 0 and "not a measurement" in found["caveat"]
    assert [row["cores"] for row in rows] == [1, 2, 8]
    assert one["projected_speedup"] == pytest.approx(1)
    assert two["measured_speedup"] > 0 and eight["measured_speedup"] is None
    assert eight["work"] / 8 < eight["critical_path"] < eight["projected_time"]
    assert eight["critical_path"] < eight["work"]
    losses = [section["lost"] for section in eight["sections"]]
    assert len(losses) == 6 and losses == sorted(losses, reverse=True)


def test_the_text_names_functions(capsys):
    status, out, _ = scaling("eigh gallery:random:400 --cores 8 --rounds 1 --sections 99", capsys)
    assert status == 0 and "projected speed-up" in out and " householder.tridiagonal." in out


@pytest.mark.parametrize("problem", ["product", "signed_sum"])
def test_a_plugins_problem_gets_its_operands_made_up(problem, products, capsys):
    status, out, _ = scaling(f"{problem} gallery:random:5 --cores 8 --json", capsys)
    [row] = json.loads(out)["projections"]
    assert status == 0 and row["critical_path"] == pytest.approx(row["work"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        *(
            (f"eigh gallery:random:5 --cores={x}", "--cores")
            for x in ("0", "8,", "x", "-1", "1025")
        ),
        ("eigh gallery:random:5 --rounds 0", "--rounds"),
        ("eigh gallery:random:5 --method cupen", "cuppen"),
        ("egih gallery:random:5", "eigh"),
        ("eigh absent.csv", "absent.csv"),
        ("eigh gallery:random:5 --rhs absent.csv", "takes no --rhs"),
    ],
)
def test_bad_input(line, message, capsys):
    status, out, err = scaling(line, capsys)
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
