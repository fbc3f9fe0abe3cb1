"""The fused and the blocked reduction, reached at small orders by lowering thresholds."""

import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from eigenforge_plugins.householder.tridiagonal import driver
from support import DTYPES, assert_accurate

RAGGED = (2, 3, 7, 8, 9, 17, 31, 40, 45, 66, 83)


@pytest.fixture(params=["fused", "blocked"])
def form(request, monkeypatch):
    """Lower the thresholds, and fill the workspace with NaN so that reading it too soon shows."""
    monkeypatch.setattr(driver, "ONE_CALL_BELOW", 0)
    monkeypatch.setattr(driver, "ROWS_PER_THREAD", 6)
    monkeypatch.setattr(driver, "CALL_WORK", 20_000)
    monkeypatch.setattr(driver, "aligned_empty", lambda shape, dtype: np.full(shape, np.nan, dtype))
    if request.param == "blocked":
        monkeypatch.setattr(driver, "FUSED_BYTES", 0)
        monkeypatch.setattr(driver, "PANEL", driver.BLOCK)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_ragged_orders(form, count, dtype, threads):
    threads(count)
    for n in RAGGED:
        a = ef.gallery.matrix("random", n, dtype)
        assert_accurate(ef.tridiagonalize(a), a)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("count", [1, 3])
def test_columns_that_need_no_reflector(form, count, dtype, threads):
    threads(count)
    pieces = [("random", 11), ("identity", 9), ("random", 2), ("toeplitz", 13), ("random", 18)]
    blocks = scipy.linalg.block_diag(*(ef.gallery.matrix(*piece, dtype) for piece in pieces))
    for a in (blocks, *(ef.gallery.matrix(name, 45, dtype) for name in ("zero", "graded"))):
        assert_accurate(ef.tridiagonalize(a), a)


@pytest.mark.parametrize("dtype", DTYPES)
def test_wide_panels_with_several_products(dtype, monkeypatch, threads):
    threads(2)
    monkeypatch.setattr(driver, "FUSED_BYTES", 0)
    a = ef.gallery.matrix("random", 333, dtype)
    assert_accurate(ef.tridiagonalize(a), a)


def test_timing_changes_no_digit(form, threads):
    threads(3)
    a = ef.gallery.matrix("random", 83)
    first = ef.tridiagonalize(a)
    for _ in range(10):
        for part, expected in zip(ef.tridiagonalize(a), first, strict=True):
            np.testing.assert_array_equal(part, expected)


@pytest.mark.parametrize("dtype", DTYPES)
def test_the_first_row_and_column_stay(dtype):
    _, e, q = ef.tridiagonalize(ef.gallery.matrix("random", 12, dtype))
    np.testing.assert_array_equal(q[0], np.eye(12)[0])
    np.testing.assert_array_equal(q[:, 0], np.eye(12)[0])
    assert (e >= 0).all()


def test_a_tridiagonal_matrix_stays_as_it_is(form):
    a = ef.gallery.matrix("clement", 83)
    d, e, _ = ef.tridiagonalize(a)
    np.testing.assert_array_equal(d, a.diagonal())
    np.testing.assert_array_equal(e, a.diagonal(1))
