"""`cholesky_update`."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge_plugins.givens import cholesky
from support import DTYPES, assert_close, normal

layouts = pytest.mark.parametrize("order", "CF")


def factor(rows):
    return ef.qr(rows, "r", method="lapack")


@layouts
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("lower", [False, True])
@pytest.mark.parametrize(("added", "removed"), [(0, 0), (1, 0), (0, 1), (4, 3)])
@pytest.mark.parametrize("n", [19, cholesky.TILE_ROWS + 19])
def test_rank_k(order, dtype, lower, added, removed, n, monkeypatch):
    monkeypatch.setattr(cholesky, "_CALL_WORK", 1 if added else 10**6)
    monkeypatch.setattr(cholesky, "_THREADED_BYTES", 0)
    m = 3 * n + 3
    a = normal((m + added, n), dtype)
    r, expected = factor(a[:m]), factor(a[removed:])
    r, expected = (r.conj().T, expected.conj().T) if lower else (r, expected)
    r = np.array(r, order=order)
    before = r.copy(), a.copy()
    new = ef.cholesky_update(r, a[m:] if added else None, a[:removed], lower)
    assert new.dtype == dtype and not np.triu(new if lower else new.T, 1).any()
    assert_close(new, expected, n)
    assert np.array_equal(r, before[0]) and np.array_equal(a, before[1])


@layouts
def test_phases_and_the_other_triangle_do_not_matter(order):
    a = normal((12, 4), "complex128")
    r = factor(a) * 1j ** np.arange(4)[:, None] + np.tril(np.full((4, 4), np.nan), -1)
    assert_close(ef.cholesky_update(np.array(r, order=order), remove=a[0]), factor(a[1:]), 4)


def test_a_complex_row_makes_the_factor_complex():
    assert_close(
        ef.cholesky_update(np.eye(2), [1, 1j]), factor(np.array([[1, 0], [0, 1], [1, 1j]]))
    )


def test_growing_from_zero_and_order_zero():
    a = normal((5, 3))
    assert_close(ef.cholesky_update(np.zeros((3, 3)), a), factor(a), 5)
    assert ef.cholesky_update(np.zeros((0, 0)), np.zeros(0)).shape == (0, 0)


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("scale", [1e300, 1e-300])
def test_extreme_scales(dtype, scale):
    a = normal((20, 5), dtype)
    new = ef.cholesky_update(factor(a[:18]) * scale, a[18:] * scale, a[:2] * scale)
    assert_close(new / scale, factor(a[2:]), 5)


@layouts
@pytest.mark.parametrize("dtype", DTYPES)
def test_refusals(order, dtype):
    r = np.array([[2, 1], [0, 1]], dtype, order=order)
    for remove, where in ([3, 0], "row 0 .* column 0"), ([[1, 0.5], [0, 1]], "row 1 .* column 1"):
        with pytest.raises(ef.SingularError, match=where):
            ef.cholesky_update(r, remove=np.array(remove, dtype))
    with pytest.raises(ef.SingularError, match=r"the update .* column 1"):
        ef.cholesky_update(0 * r, add=r[0])


def test_removing_a_row_that_the_rank_needs():
    for seed in range(20):
        a = np.eye(4) + normal((4, 4), seed=seed) / 8
        with pytest.raises(ef.SingularError):
            ef.cholesky_update(factor(a), remove=a[seed % 4])


@layouts
@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("change", ["add", "remove"])
def test_entries_that_are_not_finite(order, bad, change):
    for i, k in zip(*np.triu_indices(3), strict=True):
        r = np.eye(3, order=order)
        r[i, k] = bad
        for row in np.zeros(3), np.full(3, 0.1):
            with pytest.raises(ValueError, match=f"{i}, {k}"):
                ef.cholesky_update(r, **{change: row})
    with pytest.raises(ValueError, match=change):
        ef.cholesky_update(np.eye(2), **{change: [0, bad]})


def test_bad_shapes_and_the_wrong_triangle():
    with pytest.raises(ValueError, match="length 2"):
        ef.cholesky_update(np.eye(2), [1, 2, 3])
    with pytest.raises(ValueError, match="square"):
        ef.cholesky_update(np.ones((2, 3)), [1, 2, 3])
    with pytest.raises(ValueError, match="pass lower=True"):
        ef.cholesky_update([[1, 0], [1, 1]], [1, 2])
