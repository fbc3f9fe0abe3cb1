"""Batches of rotations, reached at small orders by lowering thresholds."""

import mpmath
import numpy as np
import pytest

import eigenforge as ef
from eigenforge.kernels import sequences
from eigenforge_plugins.tridiagonal_qr import driver
from support import LIMIT, REAL_DTYPES, assert_accurate, eps, normal

QR = {"method": "tridiagonal-qr"}


@pytest.mark.parametrize("dtype", REAL_DTYPES)
@pytest.mark.parametrize("count", [1, 2, 3, 5])
@pytest.mark.parametrize("batch", [1, 500])
def test_batches_change_no_digit(batch, count, dtype, threads, monkeypatch):
    threads(count)
    for family in ("random", "glued-wilkinson", "graded-tridiagonal", "clustered", "zero"):
        for n in (2, 3, 17, 67):
            d, e, _ = ef.tridiagonalize(ef.gallery.matrix(family, n, dtype))
            whole, values = ef.eigh_tridiagonal(d, e, **QR), ef.eigvalsh_tridiagonal(d, e, **QR)
            with monkeypatch.context() as patch:
                patch.setattr(driver, "ONE_CALL_BELOW", 0)
                patch.setattr(driver, "BATCH", batch)
                patch.setattr(driver, "ROOT_FREE_BATCH", batch)
                patch.setattr(sequences, "_PANELS_PER_TASK", 1)
                patch.setattr(sequences, "_THREADED_FROM", 0)
                batched = ef.eigh_tridiagonal(d, e, **QR)
                np.testing.assert_array_equal(ef.eigvalsh_tridiagonal(d, e, **QR), values)
            assert_accurate(batched, d, e)
            np.testing.assert_array_equal(batched.eigenvalues, whole.eigenvalues)
            np.testing.assert_array_equal(batched.eigenvectors, whole.eigenvectors)


@pytest.mark.parametrize("step", [1, -1])
def test_the_direction_follows_the_grading(step):
    a = ef.gallery.matrix("graded-tridiagonal", 12)[::step, ::step]
    with mpmath.workdps(60):
        exact = np.sort(np.array(mpmath.eigsy(mpmath.matrix(a), eigvals_only=True), float).ravel())
    d, e = a.diagonal(), a.diagonal(1)
    for w in (ef.eigh_tridiagonal(d, e, **QR).eigenvalues, ef.eigvalsh_tridiagonal(d, e, **QR)):
        np.testing.assert_allclose(w, exact, rtol=LIMIT * 12 * eps(float))


def test_the_history_has_an_entry_for_each_sweep():
    info = ef.eigh_tridiagonal(normal(30), normal(29, seed=1), trace=True, **QR).info
    assert 29 <= info.iterations < 3 * 30
    assert len(info.history["off-diagonal entry"]) == info.iterations


@pytest.mark.parametrize("n", [30, 200])
@pytest.mark.parametrize("call", [ef.eigh_tridiagonal, ef.eigvalsh_tridiagonal])
def test_the_cap_raises(call, n):
    with pytest.raises(ef.ConvergenceError, match="max_iterations") as caught:
        call(normal(n), normal(n - 1, seed=1), max_iterations=1, **QR)
    assert isinstance(caught.value, np.linalg.LinAlgError)
