"""The explicit LR iteration: its steps, its rate, and how it fails."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge_plugins.lr import iteration, steps
from support import DTYPES, assert_accurate, assert_close, normal

dtypes = pytest.mark.parametrize("dtype", DTYPES)


def with_spectrum(values, dtype="float64"):
    q = np.linalg.qr(normal((len(values),) * 2, np.result_type(dtype, float))).Q
    a = q * values @ q.conj().T
    return ((a + a.conj().T) / 2).astype(dtype)


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("signs", [[1, 1, 1], [1, -1, 1]], ids=str)
def test_a_pair_of_steps_is_that_of_the_text(dtype, signs):
    g = np.diag([8, 4, 2]) + np.triu(normal((3, 3), dtype), 1)
    a, basis = g.conj().T * signs @ g, np.eye(3, dtype=dtype)
    given, second = a.copy(), np.linalg.cholesky(g @ g.conj().T, upper=True)
    assert steps.iterate(a, basis, 0.0, np.empty(1)) == (3, 1)
    assert_close(np.abs(a), np.abs(second * signs @ second.conj().T), 3)
    assert_close(basis.conj().T @ a @ basis, given, 3)


@pytest.mark.parametrize("values", [[8, 6, 1], [8, -6, 1], [-4, 3]], ids=str)
def test_the_history_falls_by_the_ratio_of_the_moduli(values):
    info = ef.eigh(with_spectrum(values), method="lr", trace=True).info
    entry = info.history["largest off-diagonal entry"]
    assert len(entry) == info.iterations
    assert entry[41] / entry[40] == pytest.approx(0.75, rel=1e-6)


@dtypes
@pytest.mark.parametrize(
    "values",
    [[5, -5, 4, -4, 1, 1], [3, -1, 0, 0, 0], [2, 2, 2, 1], [1, -1], [1, 1e-5, -1e-10, 1e-20]],
    ids=str,
)
def test_pairs_of_equal_modulus_and_singular_matrices(dtype, values):
    result = ef.eigh(a := with_spectrum(values, dtype), method="lr")
    assert_accurate(result, a)
    assert_close(result.eigenvalues, np.sort(values), len(values))


@dtypes
def test_a_zero_diagonal_takes_block_pivots(dtype):
    a = ef.gallery.matrix("clement", 9, dtype)
    assert_close(ef.eigvalsh(a, method="lr"), ef.gallery.spectrum("clement", 9), 9)


def test_it_says_which_condition_failed(monkeypatch):
    with pytest.raises(ef.ConvergenceError, match=r"3000 pairs.*three eigenvalues have equal"):
        ef.eigh(with_spectrum([1, -1, 1, 0.1]), method="lr")
    a = with_spectrum([4, 2, 1])
    with pytest.raises(ef.ConvergenceError, match="more than max_iterations=5"):
        ef.eigh(a, method="lr", max_iterations=5)
    monkeypatch.setattr(iteration, "_MOST_ERROR", 0)
    with pytest.raises(ef.ConvergenceError, match="rounding errors"):
        ef.eigh(a, method="lr")
    monkeypatch.setattr(iteration, "iterate", lambda *_: (steps.NOT_DEFINITE, 0))
    with pytest.raises(ef.ConvergenceError, match="not positive definite"):
        ef.eigh(a, method="lr")


def test_a_hopeless_large_matrix_is_given_up_early(monkeypatch):
    monkeypatch.setattr(iteration, "_PATIENT_WORK", 100 * 4**3)
    with pytest.raises(ef.ConvergenceError, match=r"after \d\d\d pairs"):
        ef.eigh(with_spectrum([1, -1, 1, 0.1]), method="lr")
    assert_close(ef.eigvalsh(with_spectrum([10, 9, 8, 7]), method="lr"), [7, 8, 9, 10], 4)


@dtypes
def test_a_second_run_removes_the_errors_of_a_long_first_one(dtype, monkeypatch):
    a = with_spectrum(values := [5, -5, 4, -4, 1, 1], dtype)
    verdicts = iter([True, False, True, True])
    monkeypatch.setattr(iteration, "_is_spoilt", lambda *_: next(verdicts))
    result = ef.eigh(a, method="lr")
    assert max(assert_accurate(result, a)) < 5
    assert_close(result.eigenvalues, np.sort(values), 6)
    with pytest.raises(ef.ConvergenceError, match="rounding errors spoil it"):
        ef.eigh(a, method="lr")
