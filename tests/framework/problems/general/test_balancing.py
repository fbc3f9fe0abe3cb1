"""Balancing keeps its eigenvalues wherever they are backward stable, and mends the vectors."""

import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from eigenforge.problems.general import (
    back_substitution,
    calls,
    newton,
    packed_rows,
    repair,
    schur_form,
)
from support import DTYPES, LIMIT, assert_accurate, eps, normal
from support.exact_values import (
    assert_rivals,
    error,
    exact_condition_numbers,
    exact_spectrum,
    general_matrix,
    slow_poles,
)
from support.schur import checked_eig, matching

dtypes = pytest.mark.parametrize("dtype", DTYPES)
DECADES = -(10.0 ** -np.arange(8))


@pytest.fixture
def the_general_way(monkeypatch):
    monkeypatch.setattr(calls, "find_plan", lambda *_: None)


@pytest.fixture(params=["in one kernel", "the general way"])
def either_way(request):
    if request.param == "the general way":
        request.getfixturevalue("the_general_way")


def assert_each_right(w, exact):
    assert error(w, exact, 0) < LIMIT * len(exact) * eps(w.dtype)


def with_pairs(dtype):
    upper = 10.0 ** -np.arange(0, 6, 2) * (-1 + 2j)
    return slow_poles([*upper, *upper.conj(), -0.1], dtype)


@dtypes
@pytest.mark.parametrize("form", [lambda a: a, np.transpose, np.flip], ids=["top", "left", "low"])
@pytest.mark.usefixtures("either_way")
def test_slow_poles(form, dtype):
    for a in (form(slow_poles(DECADES, dtype)), form(with_pairs(dtype))):
        result, (exact, numbers) = checked_eig(a, condition=True), exact_condition_numbers(a, 90)
        w = result.eigenvalues
        assert result.info.counts["balanced"] == 1
        assert_each_right(w, exact)
        assert np.array_equal(ef.eigvals(a), w)
        assert np.array_equal(ef.eig(a).eigenvalues, w)
        np.testing.assert_allclose(result.condition_numbers[matching(w, exact)], numbers, rtol=0.01)


def test_the_baseline_keeps_the_slow_poles_too():
    poles = -(10.0 ** -np.arange(8))
    found = ef.eigvals(slow_poles(poles, "float64"), method="lapack")
    np.testing.assert_allclose(found, poles, rtol=8 * LIMIT * eps("float64"))


@dtypes
@pytest.mark.usefixtures("either_way")
def test_a_stack_of_companions(dtype):
    poles = -np.cumprod(np.random.default_rng(0).uniform(0.05, 0.3, (40, 7)), axis=1)
    a = np.stack([slow_poles(row, dtype) for row in poles])
    result = ef.eig(a, left=True)
    assert_accurate(result, a)
    assert np.array_equal(ef.eigvals(a), result.eigenvalues)
    np.testing.assert_allclose(result.eigenvalues, poles, rtol=7 * LIMIT * eps(dtype))


@pytest.mark.parametrize("integrators", [0, 1])
@pytest.mark.parametrize(("dtype", "step"), [("float32", 0.55), ("float64", 4)])
def test_scales_that_span_most_of_the_exponents(dtype, step, integrators):
    poles = -(10.0 ** (-step * np.arange(12)))
    a = slow_poles([*poles, *[0] * integrators], dtype)
    ours, theirs = checked_eig(a).eigenvalues, np.sort(scipy.linalg.eigvals(a))
    assert not ours[12:].any()
    assert_rivals(ours[:12], theirs[:12], poles, True)


@dtypes
@pytest.mark.parametrize("name", ["rows", "columns", "both-sides", "cascade", "rate"])
@pytest.mark.usefixtures("either_way")
def test_every_eigenvalue_of_a_graded_matrix(name, dtype):
    a = general_matrix(name, dtype, seed=1)
    assert_each_right(checked_eig(a).eigenvalues, exact_spectrum(a))


@dtypes
@pytest.mark.parametrize("alone", ["newton", "inverse iteration"])
@pytest.mark.usefixtures("the_general_way")
def test_each_remedy_by_itself_across_blocks(monkeypatch, alone, dtype):
    monkeypatch.setattr(back_substitution, "BLOCK", 3)
    monkeypatch.setattr(packed_rows, "LEAST_GROUP", 3)
    if alone == "newton":
        monkeypatch.setattr(repair, "_INVERSE_STEPS", 0)
    else:
        monkeypatch.setattr(newton, "_STEPS", 0)
    blocks = slow_poles(DECADES[:7], dtype), with_pairs(dtype)
    a = scipy.linalg.block_diag(*blocks, *(block.T for block in blocks))
    assert not ef.accuracy(ef.eig(a, left=True, balance=True), a).ok
    assert checked_eig(a).info.counts["balanced"] == 1


@dtypes
@pytest.mark.usefixtures("either_way")
def test_the_vectors_of_equal_values_stay_independent(dtype):
    a = np.kron(slow_poles(DECADES[:6], dtype), np.eye(2, dtype=dtype))
    w, v = checked_eig(a)
    np.testing.assert_allclose(w, np.repeat(DECADES[:6], 2), rtol=12 * LIMIT * eps(dtype))
    assert np.linalg.cond(v.T.reshape(6, 2, 12)).max() < 100


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_balancing_that_ruins_the_values_is_undone(dtype):
    """It brings the two small eigenvalues near to being defective."""
    a = np.array([[0, 0, 0, 2**-23], [0, 3, -(2**-50), 0], [3, 2**-14, 1, 0], [0, 2, 0, 0]], dtype)
    forced, result = ef.eigvals(a, balance=True), checked_eig(a)
    assert not ef.accuracy(forced, a, problem="eigvals").ok
    assert result.info.counts["balanced"] == 0
    assert np.array_equal(ef.eigvals(a), result.eigenvalues)
    exact = exact_spectrum(a)
    assert error(result.eigenvalues, exact, 0) < error(forced, exact, 0) / 10


@pytest.mark.usefixtures("the_general_way")
def test_random_input_is_solved_once_and_without_vectors(monkeypatch):
    asked, schur = [], schur_form.schur

    def recording(method, info, a, vectors, settings):
        asked.append(vectors)
        return schur(method, info, a, vectors, settings)

    monkeypatch.setattr(schur_form, "schur", recording)
    ef.eigvals(normal((5, 40, 40)))
    assert asked == [False] * 5
