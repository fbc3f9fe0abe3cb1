"""`--subset`, and `--b` for a Hermitian-definite pencil."""

import json
from pathlib import Path

import pytest

from eigenforge.cli.app import run


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("2,1,0\n1,2,0\n0,0,-8\n")
    Path("b.csv").write_text("2,0,0\n0,2,0\n0,0,4\n")
    Path("singular.csv").write_text("1,0,0\n0,1,0\n0,0,0\n")

    def command(line):
        status = run([*line.split(), "--json"])
        out, err = capsys.readouterr()
        return json.loads(out) if status == 0 else (status, err)

    return command


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("eigh a.csv --subset 1:2", [1, 3]),
        ("eigvalsh a.csv --subset 0:0 --method sturm", [-8]),
        ("eigh_subset a.csv --subset 2:2", [3]),
        ("eigvalsh_tridiagonal a.csv --subset 0:1", [-8, 1]),
        ("svd a.csv --subset 0:1", [8, 3]),
        ("svdvals_bidiagonal a.csv --subset 2:2", [1]),
        ("eigh a.csv --b b.csv", [-2, 0.5, 1.5]),
        ("eigvalsh a.csv --b b.csv --method lapack", [-2, 0.5, 1.5]),
        ("eigh a.csv --b b.csv --subset 1:1", [0.5]),
        ("eigvalsh a.csv --b b.csv --subset 1:2", [0.5, 1.5]),
    ],
)
def test_solve(command, line, expected):
    printed = command(f"solve {line}")
    assert printed.get("eigenvalues", printed.get("S")) == pytest.approx(expected, rel=1e-14)
    assert printed["residual"] < 20


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("eigh a.csv --subset 2", 2, "must be LO:HI"),
        ("eigh a.csv --subset 2:1", 2, "must be LO:HI"),
        ("eigh a.csv --subset 0:3", 2, "out of bounds for 3 values"),
        ("qr a.csv --subset 0:1", 2, "qr takes no --subset"),
        ("eigh_subset a.csv", 2, "needs --subset"),
        ("eigh a.csv --b singular.csv", 1, "b is not positive definite"),
    ],
)
def test_errors(command, line, status, message):
    found, error = command(f"solve {line}")
    assert found == status and message in error


def test_compare(command):
    rows = command("compare eigh a.csv --b b.csv --subset 0:1 --methods sturm")
    assert {(row["problem"], row["method"], row["status"]) for row in rows} == {
        ("eigh_pencil", method, "ok") for method in ("sturm", "lapack")
    }
