"""`--b`, `--rhs` and `--signs`, for problems that the framework does not know."""

import json
from pathlib import Path

import numpy as np
import pytest

from eigenforge.cli.app import run
from support import ROOT, run_python
from support.sites import install, on_path


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("1,2\n3,4\n")
    Path("b.csv").write_text("0,1\n1,0\n")
    Path("titled.csv").write_text("7,8\n0,1\n1,0\n")
    Path("j.csv").write_text("1,-1\n")
    np.save("large.npy", np.eye(3))
    np.save("single.npy", np.eye(2, dtype=np.float32))


@pytest.fixture
def solve(products, capsys):
    def solve(line):
        status = run(["solve", *line.split(), "--json"])
        out, err = capsys.readouterr()
        return json.loads(out) if status == 0 else (status, err)

    return solve


@pytest.mark.parametrize(
    "line",
    [
        "product a.csv --b b.csv",
        "product a.csv --b titled.csv --b-options=--header",
        "product a.csv --b gallery:clement:2",
        "hessenberg a.csv --b b.csv",
    ],
)
def test_a_second_matrix(line, solve):
    printed = solve(line)
    assert (printed["problem"], printed["method"]) == ("product", "outer")
    assert printed["C"] == [[2, 1], [4, 3]]


def test_the_second_matrix_takes_the_precision_of_the_first(solve):
    solve("product single.npy --b b.csv --out c.npz")
    with np.load("c.npz") as saved:
        assert saved["C"].dtype == np.float32


def test_a_right_hand_side_and_signs_for_a_plain_array(solve):
    printed = solve("signed_sum a.csv --rhs j.csv --signs j.csv")
    assert (printed["method"], printed["x"]) == ("direct", [1, 1.5])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("product a.csv", "product needs --b FILE"),
        ("qr a.csv --b b.csv", "qr takes no --b"),
        ("product a.csv --b b.csv --rhs j.csv", "product takes no --rhs"),
        ("product a.csv --b-options=--header", "--b-options needs --b FILE"),
        ("product a.csv --b large.npy", "large.npy must have the first matrix's shape (2, 2)"),
        ("product a.csv --b a.csv", "a.csv is not Hermitian (see row 1, column 2)"),
        ("product a.csv --b absent.csv", "absent.csv"),
        ("lstsq gallery:normal:4x2 --rhs a.csv", "b of shape (2, 2) does not fit"),
        ("product - --b -", "only one file"),
        ("signed_sum a.csv --rhs j.csv", "signed_sum needs --signs FILE"),
    ],
)
def test_bad_usage(line, message, solve):
    status, said = solve(line)
    assert status == 2 and message in said


@pytest.mark.parametrize("given", [["--b", "b.csv"], []], ids=["given", "made up"])
def test_compare_races_against_the_declared_baseline(given, tmp_path):
    install(tmp_path, "products", (ROOT / "tests" / "support" / "products.py").read_text("utf-8"))
    line = "compare", "product", "a.csv", "--methods", "outer", "--json", *given
    rows = json.loads(run_python("-m", "eigenforge", *line, env=on_path(tmp_path)).stdout)
    speedups = {row["method"]: row["speedup"] for row in rows if row["status"] == "ok"}
    assert speedups["by-matmul"] == 1 and speedups["outer"] > 0
