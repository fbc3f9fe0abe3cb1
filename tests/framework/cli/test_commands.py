"""The commands solve, methods and warmup."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.io

import eigenforge as ef
from eigenforge.cli.app import run
from support import DTYPES, assert_accurate, assert_close, method_names, run_python


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command line in a folder with some files; gives the status, output and errors."""
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", [[2, 1], [1, 2]])
    np.save("single.npy", ef.gallery.matrix("random", 2, "float32"))
    np.save("complex.npy", [[2, 1j], [-1j, 2]])
    np.save("skew.npy", [[0, 1], [-1, 0]])
    np.save("wide.npy", np.ones((2, 3)))
    np.save("nan.npy", [[1, np.nan], [1, 1]])
    np.save("huge.npy", np.full((2, 2), 1e308))
    np.save("u.npy", [[1], [1]])
    (tmp_path / "junk.mtx").write_text("junk")
    return lambda line: (run(line.split()), *capsys.readouterr())


def test_solve_prints_the_method_the_accuracy_and_the_values(command):
    status, out, err = command("solve eigh a.npy --method cuppen")
    assert (status, err) == (0, "")
    assert all(word in out for word in ("method: cuppen", "residual", "orthogonality"))
    assert out.split()[-2:] == ["1.0", "3.0"]


@pytest.mark.parametrize("call", ["eigh", "eigvalsh", "eigh_tridiagonal", "eigvalsh_tridiagonal"])
def test_json_has_the_method_that_ran_and_the_values(call, command):
    for method in ("auto", *method_names(call)):
        status, out, _ = command(f"solve {call} gallery:even:9 --method {method} --json")
        report = json.loads(out)
        assert status == 0
        assert report["method"] == ("tridiagonal-qr" if method == "auto" else method)
        assert report["residual"] < 20
        assert_close(report["eigenvalues"], ef.gallery.spectrum("even", 9), 9)


@pytest.mark.parametrize(
    ("line", "field", "expected"),
    [
        ("tridiagonalize complex.npy", "e", [1]),
        ("eigh_tridiagonal complex.npy", "eigenvalues", [1, 3]),
        ("eigh_update a.npy --rhs u.npy", "eigenvalues", [1, 5]),
        ("eigh gallery:zero:0", "eigenvalues", []),
    ],
)
def test_other_problems(line, field, expected, command):
    status, out, _ = command(f"solve {line} --json")
    assert status == 0
    assert_close(json.loads(out)[field], expected, 2)


@pytest.mark.parametrize("matrix", ["single.npy", *(f"a.npy --dtype {name}" for name in DTYPES)])
def test_the_right_hand_side_takes_the_precision_of_the_matrix(matrix, command):
    assert command(f"solve eigh_update {matrix} --rhs u.npy --out r.npz")[::2] == (0, "")
    with np.load("r.npz") as saved:
        assert saved["eigenvectors"].dtype == (matrix.split()[2:] or ["float32"])[0]


def test_out_holds_the_whole_result(command):
    a = np.load("complex.npy")
    assert command("solve eigh complex.npy --out r.npz")[0] == 0
    with np.load("r.npz") as saved:
        assert_accurate((saved["eigenvalues"], saved["eigenvectors"]), a, problem="eigh")
    assert command("solve eigh complex.npy --out r.mat")[0] == 0
    np.testing.assert_array_equal(scipy.io.loadmat("r.mat")["eigenvectors"], ef.eigh(a)[1])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "a command is needed"),
        ("slove", "slove"),
        ("solve eigh", "MATRIX"),
        ("solve eihg a.npy", "did you mean 'eigh'"),
        ("solve eigh a.npy --method cupen", "did you mean 'cuppen'"),
        ("solve eigh a.npy --nope", "--nope"),
        ("solve eigh missing.mtx", "missing.mtx"),
        ("solve eigh .", "."),
        ("solve eigh junk.mtx", "junk.mtx"),
        ("solve eigh skew.npy", "not Hermitian"),
        ("solve eigh skew.npy", "; eig takes"),
        ("solve eigh wide.npy", "wide.npy must be a square"),
        ("solve eigh nan.npy", "nan.npy[0, 1] is NaN"),
        ("solve eigh gallery:wilkinsen:5", "did you mean 'wilkinson'"),
        ("solve eigh gallery:random", "gallery:NAME:ORDER"),
        ("solve eigh gallery:random:-1", "gallery:NAME:ORDER"),
        ("solve eigh gallery:random:99999999", "GB"),
        ("solve eigh a.npy --dtype int8", "--dtype"),
        ("solve eigh complex.npy --dtype float64", "must be real"),
        ("solve eigh huge.npy --dtype float32", "too large for float32"),
        ("solve eigh a.npy --out r.txt", ".npz"),
        ("solve eigh a.npy --out nowhere/r.npz", "no folder"),
        ("solve eigh a.npy --rhs u.npy", "takes no --rhs"),
        ("solve eigh_update a.npy", "needs --rhs"),
        ("solve eigh_update a.npy --rhs wide.npy", "length 2"),
        ("methods eihg", "did you mean 'eigh'"),
        ("warmup eihg", "did you mean 'eigh'"),
        ("warmup --dtype int8", "--dtype"),
    ],
)
def test_bad_usage_is_one_line_and_status_2(line, message, command):
    status, out, err = command(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def stuck(a, *, vectors):
    raise ef.ConvergenceError("stuck\nfor good")


def wrong(a, *, vectors):
    return a.diagonal().real, np.eye(len(a))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("eigh a.npy --method stuck", "stuck for good"),
        ("eigh a.npy --method wrong", "not accurate"),
        ("eigvalsh a.npy --method wrong", "not accurate"),
        ("eigh huge.npy", "overflow"),
    ],
)
def test_a_numerical_failure_is_one_line_and_status_1(line, message, command, register):
    register(ef.Solver("stuck", "eigh", stuck))
    register(ef.Solver("wrong", "eigh", wrong))
    status, _, err = command(f"solve {line}")
    assert (status, err.count("\n")) == (1, 1)
    assert message in err


def test_methods(command, register):
    register(ef.Solver("mine", "eigh", wrong, "[bold]Not markup.[/]"))
    status, out, _ = command("methods")
    assert status == 0
    assert all(method.summary in out for method in ef.methods())
    rows = json.loads(command("methods eigvalsh --json")[1])
    assert [row["name"] for row in rows] == method_names("eigh")
    small = {row["name"]: row["small"] for row in rows}
    assert (small["tridiagonal-qr"], small["mine"]) == (["eigh"], [])


def test_warmup_runs_every_method_and_reports_failures(command, register):
    orders = []

    def spy(a, *, vectors):
        orders.append(len(a))
        raise ef.ConvergenceError

    register(ef.Solver("spy", "eigh", spy, conditional=True, warmup_orders=(20, 90), max_order=30))
    assert command("warmup eigvalsh --dtype float32")[::2] == (0, "")
    assert orders == [12, 20, 30]
    register(ef.Solver("stuck", "eigh", stuck))
    status, _, err = command("warmup eigvalsh --dtype float32")
    assert status == 1
    assert "'stuck' failed" in err


def test_version_and_help(command):
    assert command("--version") == (0, f"eigenforge {ef.__version__}\n", "")
    status, out, _ = command("--help")
    assert status == 0
    assert all(name in out for name in ("solve", "methods", "warmup"))


def test_the_status_reaches_the_shell_in_a_narrow_encoding():
    line = ["-m", "eigenforge", "solve", "eigh", "gallery:ε:3"]
    done = run_python(*line, env={"PYTHONIOENCODING": "ascii"}, check=False)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


def write_to(output, line, unbuffered):
    program = [sys.executable, "-m", "eigenforge", *line.split()]
    env = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    return subprocess.run(program, stdout=output, stderr=subprocess.PIPE, env=env, timeout=900)


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_closed_pipe_is_quiet(unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        assert write_to(pipe, "solve eigh gallery:zero:0", unbuffered).stderr == b""


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_disk_is_one_line_and_status_2(unbuffered):
    with open("/dev/full", "wb") as full:
        done = write_to(full, "solve eigh gallery:zero:0", unbuffered)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
