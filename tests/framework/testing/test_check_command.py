"""`eigenforge check`."""

import json

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.cli.app import run
from support import run_python

PLUGIN = """
import os, signal, threading
import numpy as np
import eigenforge as ef

def hangs(a, *, vectors):
    threading.Event().wait()

def crashes(a, *, vectors):
    os.kill(os.getpid(), signal.SIGKILL)

def quits(a, *, vectors):
    os._exit(0)

def chatters(a, *, vectors):
    print("chatter", flush=True)
    return np.linalg.eigh(a)

@ef.hookimpl
def eigenforge_solvers():
    functions = hangs, crashes, quits, chatters
    return [ef.Solver(f.__name__, "eigh", f, dtypes="float64", max_order=4) for f in functions]
"""


@pytest.fixture
def check_unruly(tmp_path):
    """Runs the command where a plugin of unruly methods is installed."""
    (tmp_path / "unruly.py").write_text(PLUGIN)
    metadata = tmp_path / "unruly-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: unruly\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[eigenforge]\nunruly = unruly\n")
    return lambda *arguments: run_python(
        "-m", "eigenforge", "check", *arguments, env={"PYTHONPATH": tmp_path}, check=False
    )


def test_a_right_method_passes(capsys):
    assert run(["check", "lapack", "--problem", "tridiagonalize"]) == 0
    assert capsys.readouterr().out.startswith("tridiagonalize lapack  ok (")


def test_a_wrong_method_is_named_with_its_check_and_input(capsys, register):
    register(ef.Solver("nan", "eigh", lambda a, vectors: (a[0].real * np.nan, a), max_order=4))
    assert run(["check", "nan", "--problem", "eigh"]) == 1
    out = capsys.readouterr().out
    assert out.startswith("eigh nan  FAILED (")
    assert "small-orders: eigh of a random matrix (2 x 2, float32): MethodError" in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["cupen"], "did you mean 'cuppen'"),
        (["--problem", "eihg"], "unknown problem"),
        (["--timeout", "0"], "--timeout must be above 0"),
    ],
)
def test_bad_usage(capsys, arguments, words):
    assert run(["check", *arguments]) == 2
    out, error = capsys.readouterr()
    assert (out, error.count("\n")) == ("", 1)
    assert words in error


def test_a_crash_is_reported_and_the_next_method_is_checked(check_unruly):
    done = check_unruly("crashes", "quits", "chatters", "--problem", "eigh", "--json")
    assert done.returncode == 1
    rows = json.loads(done.stdout)
    failed = {row["method"]: row["reason"] for row in rows if row["status"] == "failed"}
    assert failed == {
        "crashes": "it crashed the interpreter (Killed)",
        "quits": "it crashed the interpreter (exit status 0)",
    }
    assert {row["status"] for row in rows if row["method"] == "chatters"} == {"passed"}


def test_a_hang_is_reported(check_unruly):
    done = check_unruly("hangs", "--problem", "eigh", "--timeout", "0.5")
    assert done.returncode == 1
    assert done.stdout.startswith("eigh hangs  FAILED (1 failed, ")
    assert "answers: it did not finish in 0.5 s" in done.stdout
