"""`schur`, its 2 × 2 blocks, and what the framework makes of a third party's Schur method."""

import itertools

import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from eigenforge.kernels.schur import standardize
from support import DTYPES, REAL_DTYPES, assert_accurate, normal
from support.schur import assert_standard, checked_eig, checked_schur


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("output", ["real", "complex", "r", "c"])
@pytest.mark.parametrize("method", ["francis", "lapack"])
def test_outputs_as_in_scipy(method, output, dtype):
    a = normal((11, 11), dtype)
    t, z = checked_schur(a, output=output, method=method)
    expected = scipy.linalg.schur(a, output)[0]
    assert t.dtype == z.dtype == expected.dtype
    assert np.count_nonzero(t.diagonal(-1)) == np.count_nonzero(expected.diagonal(-1))
    assert np.array_equal(a, normal((11, 11), dtype))


@pytest.mark.parametrize("n", [0, 1])
def test_orders_0_and_1(n):
    t, z = checked_schur(np.full((n, n), 2.0), output="complex")
    assert np.array_equal(t, 2 * z)
    assert t.dtype == complex


def test_bad_arguments():
    with pytest.raises(ValueError, match="output"):
        ef.schur(np.eye(2), "quasi")
    with pytest.raises(ValueError, match="a must be a square matrix, but"):
        ef.schur(np.ones((2, 2, 2)))


@pytest.mark.parametrize("dtype", REAL_DTYPES)
def test_standard_blocks(dtype):
    limits = np.finfo(dtype)
    entries = [0, 1, -1, 1 + limits.eps, 2, -limits.eps, limits.smallest_subnormal]
    for block in itertools.product(entries, repeat=4):
        a = np.array(block, dtype).reshape(2, 2)
        t, zh = a.copy(), np.eye(2, dtype=dtype)
        standardize(t, zh, 0)
        assert_standard(t)
        assert_accurate((t, zh.T), a, problem="schur")


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_standard_blocks_whose_products_are_out_of_range(scale):
    for b, c in itertools.permutations([1, -1, 1e-20, -1e-20], 2):
        a = np.array([[0, b], [c, 1e-70]]) * scale
        t, zh = a.copy(), np.eye(2)
        standardize(t, zh, 0)
        assert_standard(t)
        assert_accurate((t, zh.T), a, problem="schur")


@pytest.mark.parametrize("dtype", REAL_DTYPES)
@pytest.mark.parametrize("method", ["francis", "lapack"])
def test_blocks_stay_standard_when_entries_underflow(method, dtype):
    for a in np.random.default_rng(0).integers(-2, 3, (150, 4, 4)):
        checked_schur(a.astype(dtype) * np.finfo(dtype).smallest_subnormal, method=method)


def test_a_schur_method_is_an_eig_method(register):
    def turned(a, *, vectors):
        """Blocks that are not in standard form."""
        t, z = scipy.linalg.schur(a)
        g = np.eye(len(a))
        for k in np.flatnonzero(t.diagonal(-1)):
            g[k : k + 2, k : k + 2] = [[0.6, 0.8], [-0.8, 0.6]]
        return g.T @ t @ g, z @ g

    register(ef.Solver(name="turned", problem="schur", function=turned, summary="A test."))
    checked_schur(normal((9, 9)), method="turned")
    checked_eig(normal((9, 9)), method="turned")


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_a_hessenberg_form_is_refused(register, dtype):
    def lazy(a, *, vectors):
        return ef.hessenberg(a)

    register(ef.Solver(name="lazy", problem="schur", function=lazy, summary="A test."))
    with pytest.raises(ef.MethodError, match="not in Schur form"):
        ef.eig(normal((4, 4), dtype), method="lazy")


@pytest.mark.parametrize("others", [0, 70], ids=["alone", "as a block"])
def test_sorting_subnormal_eigenvalues_sets_off_no_floating_point_error(others):
    tiny = normal((6, 6)) * 1e-315
    a = scipy.linalg.block_diag(tiny, np.eye(others))
    with np.errstate(all="raise"):
        sdim = ef.schur(a, "complex", sort="lhp").sdim
    assert sdim == (np.linalg.eigvals(np.ldexp(tiny, 1040)).real < 0).sum() > 0
