"""How the commands take their files, and what --out writes."""

import gzip
import io
import json
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

import eigenforge as ef
from eigenforge.cli.app import run
from eigenforge.files import writing
from eigenforge.files.options import Options
from eigenforge_dashboard._commands import sweep
from support import DTYPES, normal

A, B, X = [[2, 0], [0, 4], [0, 0]], [1.5, 2.5, 0.5], [0.75, 0.625]


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command line with some standard input; gives the status, output and errors."""
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("2,0\n0,4\n0,0\n")
    scipy.io.savemat("all.mat", {"A": A, "b": B, "j": [1, 1, -1]})

    def command(line, piped=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped)))
        return run(shlex.split(line)), *capsys.readouterr()

    return command


def solution(outcome):
    status, out, err = outcome
    assert status == 0, err
    return pytest.approx(json.loads(out)["x"], rel=1e-15)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("1.5\n2.5\n0.5", ""),
        ("1.5, 2.5, 0.5", ""),
        ("1,5;2,5;0,5", ""),
        ('"x"\n"1" 1.5\n"2" 2.5\n"3" 0.5', ""),
        *(
            (pd.Series(B).to_csv(index=index, header=header), "")
            for index in (True, False)
            for header in (True, False)
        ),
        ("b\n1,5\n2,5\n0,5", "--rhs-options '--decimal ,'"),
        ("7\n1.5\n2.5\n0.5", "--rhs-options=--header"),
    ],
)
def test_a_right_hand_side_on_standard_input(text, flags, command):
    assert solution(command(f"solve lstsq a.csv --rhs - --json {flags}", text.encode())) == X


def test_variables_of_one_file(command):
    line = "solve ilstsq {} --rhs {name}:b --signs {name}:j --json"
    assert solution(command(line.format("all.mat:A", name="all.mat"))) == X
    piped = gzip.compress(Path("all.mat").read_bytes())
    assert solution(command(line.format("- --variable A", name="-"), piped)) == X


def test_a_colon_in_a_name_is_no_variable(command):
    Path("a.csv:b").write_text("1.5 2.5 0.5")
    assert solution(command("solve lstsq a.csv --rhs a.csv:b --json")) == X


def test_the_report_goes_to_standard_error(command):
    status, out, err = command("solve eigvalsh - --json --header --labels", b"9,8\n7,6")
    assert (status, json.loads(out)["eigenvalues"]) == (0, [6])
    assert "standard input: dropped row 1" in err and "dropped column 1" in err


def test_compare_reads_standard_input_with_options(command):
    line = "compare eigvalsh - --methods lapack --skip-rows 1 --json"
    status, out, _ = command(line, b"2\n2 1\n1 2")
    [row] = json.loads(out)
    assert (status, row["matrix"], row["order"], row["status"]) == (0, "standard input", 2, "ok")


def test_a_sweep_reports_once_and_keeps_its_options(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("7,8\n1,2")
    subjects = sweep.folder_subjects(tmp_path, ["float32", "float64"], Options(header=True))
    assert [subject.load().tolist() for subject in subjects] == [[[1, 2]]] * 2
    assert capsys.readouterr().err.count("dropped") == 1


@pytest.mark.parametrize(
    ("line", "piped", "message"),
    [
        ("eig -", b"", "standard input: the file is empty"),
        ("eig -", b"1,2\n3,", "row 2, column 2 is empty"),
        ("lstsq - --rhs -", b"1", "only one file"),
        ("lstsq a.csv --rhs -", b"1,5\n2,5\n0,5", "inside --rhs-options"),
        ("lstsq a.csv --rhs all.mat", b"", "j (1 × 3); choose one with all.mat:NAME"),
        ("lstsq a.csv --rhs a.csv --rhs-options=--nope", b"", "--rhs-options: No such option"),
        ("qr a.csv --signs-options=--header", b"", "needs --signs"),
        ("qr all.mat:c", b"", "Choices: A, b, j"),
        ("qr a.csv --decimal x", b"", "decimal mark"),
    ],
)
def test_bad_input_is_one_line(line, piped, message, command):
    status, out, err = command(f"solve {line}", piped)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(("problem", "main"), [("qr", "R"), ("svdvals", "S"), ("svd", "S")])
def test_csv_holds_all_that_npz_holds(problem, main, command):
    for name in ("r.npz", "r.csv"):
        assert command(f"solve {problem} gallery:random:3 --method lapack --out {name}")[0] == 0
    with np.load("r.npz") as parts:
        for name, part in parts.items():
            read = ef.read_matrix("r.csv" if name == main else f"r.{name}.csv")
            assert read.tolist() == part.reshape(3, -1).tolist()
        assert len(list(Path().glob("r.*csv"))) == len(parts)


@pytest.mark.parametrize("dtype", DTYPES)
def test_csv_keeps_every_bit(dtype, tmp_path):
    a = normal((3, 2), dtype)
    a[0] = -np.zeros((), dtype), np.finfo(dtype).smallest_subnormal
    writing.write_result(tmp_path / "r.csv", {"a": a})
    assert ef.read_matrix(tmp_path / "r.csv").astype(dtype).tobytes() == a.tobytes()
    assert np.loadtxt(tmp_path / "r.csv", dtype, delimiter=",").tolist() == a.tolist()


def test_a_failure_replaces_no_csv_file(tmp_path, monkeypatch):
    def spelt(value):
        if value == 2:
            raise OSError("the disk is full")
        return str(value)

    (tmp_path / "r.csv").write_text("old")
    monkeypatch.setattr(writing, "_spelt", spelt)
    with pytest.raises(OSError, match="full"):
        writing.write_result(tmp_path / "r.csv", {"a": 1, "b": 2})
    with pytest.raises(ValueError, match="stack"):
        writing.write_result(tmp_path / "r.csv", {"a": 1, "b": np.ones((2, 2, 2))})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
