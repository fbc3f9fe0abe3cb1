"""The SVD's peak memory, its commands and its page of the docs."""

import json
import tracemalloc

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.cli.app import run
from support import LIMIT, assert_close, method_names, normal, run_python


def peak(call, a):
    """The most bytes held during a call that has been compiled already, and those of its result."""
    call(a)
    tracemalloc.start()
    try:
        result = call(a)
        return tracemalloc.get_traced_memory()[1], sum(part.nbytes for part in result)
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("n", "dtype"),
    [(300, "float64"), (500, "float64"), (1000, "float64"), (300, "float32"), (300, "complex128")],
)
def test_memory_of_a_square_svd(threads, n, dtype):
    threads(2)
    a = normal((n, n), dtype)
    assert peak(ef.svd, a)[0] <= 6 * a.nbytes


@pytest.mark.parametrize(
    "options", [{"method": "golub-kahan"}, {"method": "jacobi-one-sided", "precondition": False}]
)
def test_memory_of_the_other_methods(threads, options):
    threads(2)
    a = normal((300, 300))
    assert peak(lambda a: ef.svd(a, **options), a)[0] <= 6 * a.nbytes


@pytest.mark.parametrize("call", [ef.svd, lambda a: ef.eigh(a, "L")], ids=["svd", "eigh"])
@pytest.mark.parametrize("shape", [(30000, 3, 3), (2000, 8, 8), (200, 26, 26), (150, 200, 3, 3)])
def test_memory_of_a_stack(threads, call, shape):
    threads(2)
    a = normal(shape)
    held, output = peak(call, a.swapaxes(0, 1) if a.ndim == 4 else a)
    assert held <= 1.5 * output


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        ("svd", "golub-kahan"),
        ("svdvals", "dqds"),
        ("svd_bidiagonal", "golub-kahan"),
        ("svdvals_bidiagonal", "dqds"),
    ],
)
def test_the_solve_command(capsys, tmp_path, problem, method):
    a = normal((7, 4))
    np.save(tmp_path / "a.npy", a)
    assert run(["solve", problem, str(tmp_path / "a.npy"), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["method"] == method
    assert_close(printed["S"], np.linalg.svdvals(a), 7)


@pytest.mark.parametrize(("problem", "order"), [("svd", 4), ("eigh", 4), ("eigh", 70)])
def test_the_solve_command_names_the_method_of_the_blocks(capsys, tmp_path, problem, order):
    block = ef.gallery.matrix("random", order)
    np.save(tmp_path / "a.npy", np.kron(np.eye(140 // order), block))
    values_only = {"svd": "svdvals", "eigh": "eigvalsh"}[problem]
    assert run(["solve", values_only, str(tmp_path / "a.npy"), "--json"]) == 0
    expected = {"svd": "jacobi-one-sided", "eigh": "jacobi-cyclic"}[problem]
    printed = json.loads(capsys.readouterr().out)
    assert printed["method"] == (expected if order == 4 else "tridiagonal-qr")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["gallery:normal:5", "--method", "dqds"], 2, "no vectors"),
        (["gallery:glued-wilkinson:64", "--method", "flip-flap"], 1, "too slowly"),
    ],
)
def test_the_solve_command_fails_briefly(capsys, arguments, status, message):
    assert run(["solve", "svd", *arguments]) == status
    error = capsys.readouterr().err
    assert message in error and len(error.splitlines()) <= 2


def test_the_compare_command():
    done = run_python("-m", "eigenforge", "compare", "svd", "gallery:normal:12", "--json")
    rows = {row["method"]: row for row in json.loads(done.stdout)}
    assert sorted(rows) == sorted([*method_names("svd"), "auto", "numpy"])
    assert rows.pop("dqds")["status"] == "skipped"
    assert all(row["status"] == "ok" and row["residual"] < LIMIT for row in rows.values())
