"""Both stages and their Q, with the work cut as finely at small orders as it is at large ones."""

import tracemalloc

import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from eigenforge.kernels.micropanels import MICROPANEL_BYTES
from eigenforge_plugins.two_stage import chasing, driver, panels, tiles, unitary
from support import DTYPES, assert_accurate


@pytest.fixture(autouse=True)
def fine_cuts(monkeypatch):
    """Lower the thresholds, and fill the workspace with NaN so that reading it too soon shows."""
    monkeypatch.setattr(tiles, "ROWS_PER_THREAD", 4)
    monkeypatch.setattr(chasing, "ROWS_PER_THREAD", 4)
    monkeypatch.setattr(panels, "LOOK_AHEAD", 1)
    monkeypatch.setattr(panels, "BLOCK_TILES", 3)
    for module, work in (chasing, 5000), (panels, 10**6), (unitary, 10**5):
        monkeypatch.setattr(module, "CALL_WORK", work)
    for module in chasing, tiles:
        monkeypatch.setattr(module, "aligned_empty", lambda shape, x: np.full(shape, np.nan, x))


def width(dtype):
    return MICROPANEL_BYTES // np.dtype(dtype).itemsize


def check(a):
    assert_accurate(ef.tridiagonalize(a, method="two-stage"), a)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_ragged_orders(count, dtype, threads):
    threads(count)
    b = width(dtype)
    for n in 2, 3, 5, b, b + 1, b + 2, 2 * b, 2 * b + 1, 3 * b - 1, 10 * b + 3:
        check(ef.gallery.matrix("random", n, dtype))


@pytest.mark.parametrize("dtype", DTYPES)
def test_every_family(dtype):
    for family in ef.gallery.families("tridiagonalize"):
        check(ef.gallery.matrix(family.name, 3 * width(dtype) + 5, dtype))


@pytest.mark.parametrize("dtype", DTYPES)
def test_columns_that_need_no_reflector(dtype):
    pieces = [("random", 61), ("identity", 50), ("random", 2), ("toeplitz", 13), ("random", 58)]
    check(scipy.linalg.block_diag(*(ef.gallery.matrix(*piece, dtype) for piece in pieces)))
    check(np.ones((150, 150), dtype))


@pytest.mark.parametrize("dtype", DTYPES)
def test_entries_whose_squares_underflow(dtype):
    a = ef.gallery.matrix("random", 130, dtype)
    tiny = np.finfo(dtype).tiny ** 0.75
    d, e, _ = ef.tridiagonalize(scipy.linalg.block_diag(a[:1, :1], tiny * a), method="two-stage")
    found = scipy.linalg.eigvalsh_tridiagonal(d[1:] / np.float64(tiny), e[1:] / np.float64(tiny))
    expected = np.linalg.eigvalsh(a)
    assert abs(found - expected).max() < 100 * np.finfo(dtype).eps * abs(expected).max()


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_subnormal_remainder_is_dropped(dtype):
    b, a = width(dtype), ef.gallery.matrix("random", 200, dtype)
    a = scipy.linalg.block_diag(a[: 2 * b, : 2 * b], a * (np.finfo(dtype).tiny / 16))
    check(a)
    work = tiles.tiles_of(a)
    panels.reduce_to_band(work, a, (0.0, 0.0), False)
    assert not work[-2].any()


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_band_skips_the_first_stage(dtype, monkeypatch):
    b = width(dtype)
    a = ef.gallery.matrix("random", 4 * b + 1, dtype)
    beyond = np.triu(np.tril(a, b), -b)
    beyond[-1, -b - 2] = beyond[-b - 2, -1] = 1
    check(beyond)
    monkeypatch.delattr(driver, "reduce_to_band")
    for reach in 0, 1, 2, b - 1, b:
        check(np.triu(np.tril(a, reach), -reach))


@pytest.mark.parametrize("dtype", DTYPES)
def test_the_operator_and_its_adjoint(dtype, threads):
    threads(2)
    q = driver.tridiagonalize(ef.gallery.matrix("random", 131, dtype))[2]
    formed, x = q.form(), ef.gallery.matrix("normal", (131, 53), dtype)
    tolerance = 200 * np.finfo(dtype).eps
    np.testing.assert_allclose(q.apply(x), formed @ x, rtol=0, atol=tolerance)
    np.testing.assert_allclose(q.apply(x, True), formed.conj().T @ x, rtol=0, atol=tolerance)
    np.testing.assert_array_equal(formed[0], np.eye(131)[0])


def test_known_eigenvalues():
    """The inverse of the second difference matrix is full."""
    n = 300
    i = np.arange(1, n + 1)
    a = np.minimum.outer(i, i) * (n + 1 - np.maximum.outer(i, i))
    exact = (n + 1) / (4 * np.sin(i[::-1] * np.pi / (2 * n + 2)) ** 2)
    assert abs(ef.eigvalsh(a, reduction="two-stage") - exact).max() < 4e-15 * exact[-1]


def test_timing_changes_no_digit(threads):
    threads(3)
    a = ef.gallery.matrix("random", 250)
    first = ef.tridiagonalize(a, method="two-stage")
    for _ in range(5):
        for part, expected in zip(ef.tridiagonalize(a, method="two-stage"), first, strict=True):
            np.testing.assert_array_equal(part, expected)


def test_the_pipeline_of_sweeps_changes_no_digit(threads, monkeypatch):
    monkeypatch.setattr(chasing, "CALL_WORK", 10**6)
    a = np.triu(np.tril(ef.gallery.matrix("random", 1100), 12), -12)
    forms = []
    for count in 1, 2, 7:
        threads(count)
        forms.append(np.concatenate(driver.tridiagonalize(a.copy(), keep_q=False)[:2]))
        np.testing.assert_array_equal(forms[-1], forms[0])


def test_without_q_the_form_is_the_same():
    a = ef.gallery.matrix("random", 100)
    d, e, q = driver.tridiagonalize(a.copy(), keep_q=False)
    assert q is None
    for part, expected in zip((d, e), driver.tridiagonalize(a)[:2], strict=True):
        np.testing.assert_array_equal(part, expected)


@pytest.mark.parametrize(("call", "count", "limit"), [(ef.eigvalsh, 32, 2), (ef.eigh, 2, 4)])
def test_memory(call, count, limit, monkeypatch, threads):
    monkeypatch.undo()
    threads(count)
    a = ef.gallery.matrix("random", 1000)
    call(a, reduction="two-stage")
    tracemalloc.start()
    try:
        call(a, reduction="two-stage")
        assert tracemalloc.get_traced_memory()[1] < limit * a.nbytes
    finally:
        tracemalloc.stop()
