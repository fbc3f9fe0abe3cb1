"""The solvers for a bidiagonal matrix."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eigenforge as ef
from eigenforge.kernels import sequences
from eigenforge_plugins.cuppen import divide, merge, singular
from eigenforge_plugins.golub_kahan import driver
from support import (
    DTYPES,
    REAL_DTYPES,
    assert_accurate,
    assert_close,
    method_names,
    normal,
    read_stcollection,
    shared_files,
)
from support.svd import BIDIAGONAL, assert_signs, bidiagonals, check_svd


def check(d, e, method):
    result = ef.svd_bidiagonal(d, e, method=method)
    assert_accurate(result, d, e)
    assert_signs(result.Vh)
    assert_close(ef.svdvals_bidiagonal(d, e), result.S, len(d))
    assert_close(ef.svdvals_bidiagonal(d, e, method=method), result.S, len(d))
    return result


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", [*BIDIAGONAL, "flip-flap"])
def test_orders_and_dtypes(method, dtype):
    for n in (0, 1, 2, 3, 4, 7, 8, 9, 33):
        d, e = normal(n, dtype), normal(max(n - 1, 0), dtype, 1)
        assert [x.dtype for x in check(d, e, method)] == [d.dtype, d.real.dtype, d.dtype]


@pytest.mark.parametrize("dtype", REAL_DTYPES)
@pytest.mark.parametrize("method", BIDIAGONAL)
def test_hard_bidiagonals(method, dtype):
    for n in (2, 5, 70):
        for d, e in bidiagonals(n, dtype).values():
            check(d, e, method)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", [*BIDIAGONAL, "flip-flap"])
@pytest.mark.parametrize("sign", [1, -1])
def test_extreme_scales(method, dtype, sign):
    factor = 10.0 ** (sign * (300 if np.finfo(dtype).bits == 64 else 30))
    check(normal(9, dtype) * factor, normal(8, dtype, 1) * factor, method)


@pytest.mark.parametrize("path", shared_files("stcollection/B_*.dat"))
def test_the_collection(path):
    d, e = read_stcollection(path)
    for method in BIDIAGONAL:
        check(d, e, method)
    check_svd(np.diag(d) + np.diag(e, 1), method="lapack")
    if len(d) <= 40:
        check_svd(np.diag(d) + np.diag(e, 1), method="jacobi-one-sided")
        try:
            check(d, e, "flip-flap")
        except ef.ConvergenceError:
            s = ef.svdvals_bidiagonal(d, e)
            assert (s[2:] > 0.99 * s[:-2]).any()


@pytest.mark.parametrize("dtype", REAL_DTYPES)
@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("interpolate_from", [8, 1000])
def test_subtrees_and_parallel_merges(monkeypatch, threads, interpolate_from, count, dtype):
    threads(count)
    monkeypatch.setattr(divide, "SUBTREE", 8)
    monkeypatch.setattr(singular, "THREADED_FROM", 0)
    monkeypatch.setattr(merge, "INTERPOLATE_FROM", interpolate_from)
    monkeypatch.setattr(merge, "ROOTS_PER_TASK", 16)
    monkeypatch.setattr(merge, "TILE_ROWS", 40)
    for n in (2, 3, 4, 16, 101):
        for d, e in bidiagonals(n, dtype).values():
            assert_accurate(ef.svd_bidiagonal(d, e, method="divide-and-conquer"), d, e)


@pytest.mark.parametrize("dtype", REAL_DTYPES)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_batches_and_threads_change_nothing(monkeypatch, threads, count, dtype):
    cases = bidiagonals(37, dtype).values()
    expected = [ef.svd_bidiagonal(d, e, method="golub-kahan") for d, e in cases]
    threads(count)
    monkeypatch.setattr(driver, "BATCH", 100)
    monkeypatch.setattr(driver, "ONE_CALL_BELOW", 0)
    monkeypatch.setattr(sequences, "_THREADED_FROM", 0)
    for (d, e), result in zip(cases, expected, strict=True):
        assert all(map(np.array_equal, ef.svd_bidiagonal(d, e, method="golub-kahan"), result))


def test_flip_flap_rehearses_without_vectors(monkeypatch):
    d, e = bidiagonals(20, "float64")["normal"]
    iterations = check(d, e, "flip-flap").info.iterations
    monkeypatch.setattr(driver, "_REHEARSE_FROM", 0)
    assert check(d, e, "flip-flap").info.iterations == iterations
    with pytest.raises(ef.ConvergenceError, match="nearly equal"):
        check(*bidiagonals(20, "float64")["nearly-clustered"], "flip-flap")


@pytest.mark.parametrize("method", method_names("svd_bidiagonal"))
def test_the_input_is_not_changed(method):
    d, e = normal(6), normal(5)
    ef.svdvals_bidiagonal(d, e, method=method)
    assert np.array_equal(d, normal(6)) and np.array_equal(e, normal(5))


@pytest.mark.parametrize(
    ("d", "e", "message"),
    [
        ([1, 2], [1, 2], "e must be a vector of length 1"),
        ([[1]], [], "d must be a vector"),
        ([1, 2], [np.nan], r"e\[0\] is NaN"),
    ],
)
def test_bad_input(d, e, message):
    with pytest.raises(ValueError, match=message):
        ef.svd_bidiagonal(d, e)


def test_a_registered_solver_is_an_svd_method_with_any_order_and_signs(register):
    def solve(d, e, *, vectors):
        u, s, vh = np.linalg.svd(np.diag(d) + np.diag(e, 1))
        return u[:, ::-1], -s[::-1], -vh[::-1]

    register(ef.Solver(name="mine", problem="svd_bidiagonal", function=solve, summary="Reversed."))
    check_svd(normal((5, 8), "complex128"), True, method="mine")


@pytest.mark.parametrize("method", ["golub-kahan", "divide-and-conquer"])
@pytest.mark.parametrize("dtype", DTYPES)
@given(data=st.data(), n=st.integers(2, 10))
def test_any_bidiagonal(method, data, dtype, n):
    bits, bound = np.finfo(dtype).bits, 2.0 ** (np.finfo(dtype).maxexp - 8)
    parts = st.lists(st.floats(-bound, bound, width=bits), min_size=2 * n - 1, max_size=2 * n - 1)
    entries = np.array(data.draw(parts), dtype)
    if entries.dtype.kind == "c":
        entries.imag = data.draw(parts)
    check(entries[:n], entries[n:], method)
