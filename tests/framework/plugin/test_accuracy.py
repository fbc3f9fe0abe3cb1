"""The measure must see every kind of wrong result, at any scale."""

import numpy as np
import pytest

import eigenforge as ef
from support import DTYPES, eps

NAMES = [c.name for c in ef.calls() if c.name.startswith(("eigh", "eigvalsh", "tridiagonalize"))]


def solved(name, family="random", dtype="float64"):
    inputs = ef.find_call(name).problem.test_arguments(ef.gallery.matrix(family, 10, dtype))
    result = ef.find_call(name).solve(*inputs)
    return inputs, [result] if ef.find_call(name).values_only else list(result)


def measure(name, parts, inputs):
    return ef.accuracy(
        parts[0] if ef.find_call(name).values_only else tuple(parts), *inputs, problem=name
    )


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", ["random", "random-overflow", "random-underflow"])
@pytest.mark.parametrize("name", NAMES)
def test_one_wrong_entry_in_any_part_is_seen(name, family, dtype):
    inputs, parts = solved(name, family, dtype)
    assert measure(name, parts, inputs).ok
    for index, part in enumerate(parts):
        for error in (5000 * eps(dtype) * np.abs(part).max(), np.nan, np.inf):
            wrong = part.copy()
            wrong.flat[3] += error
            assert not measure(name, [*parts[:index], wrong, *parts[index + 1 :]], inputs).ok


def test_the_unit_is_n_eps_times_the_one_norm():
    a, v = np.diag([1.0, 2, 3, 4]), np.eye(4)
    w = a.diagonal() + np.array([0, 0, 0, 160 * eps(float)])
    assert ef.accuracy((w, v), a, problem="eigh") == (10, 0)
    assert ef.accuracy(w, a, problem="eigvalsh") == (10, None)
    v[0, 0] += 14 * eps(float)
    assert ef.accuracy((a.diagonal(), v), a, problem="eigh") == (0, 7)


@pytest.mark.parametrize("v", [np.zeros((3, 3)), np.ones((3, 3)) / 3**0.5, 2 * np.eye(3)])
def test_vectors_with_no_residual_may_still_be_wrong(v):
    accuracy = ef.accuracy((np.ones(3), v), np.eye(3), problem="eigh")
    assert accuracy.residual == 0
    assert not accuracy.ok


def test_single_precision_does_not_pass_for_double():
    a = ef.gallery.matrix("random", 10)
    assert not ef.accuracy(ef.eigh(a.astype(np.float32)), a).ok


def test_the_zero_matrix_allows_no_error():
    assert not ef.accuracy(([0, 1e-300], np.eye(2)), np.zeros((2, 2)), problem="eigh").ok


def test_the_worst_matrix_of_a_stack_counts_however_small():
    stack = ef.gallery.matrix("random", 5) * np.array([1e200, 1e-200])[:, None, None]
    result = ef.eigh(stack)
    assert ef.accuracy(result, stack).ok
    result.eigenvalues[1] *= 1 + 1e-10
    assert not ef.accuracy(result, stack).ok
    assert not ef.accuracy(result.eigenvalues, stack, problem="eigvalsh").ok


def test_the_limit_is_twenty():
    assert ef.Accuracy(19.9, None).ok
    assert not any(ef.Accuracy(*pair).ok for pair in [(20, 0), (0, 20), (np.nan, 0)])


def test_misuse():
    w, v = result = ef.eigh(np.eye(3))
    with pytest.raises(TypeError, match="problem="):
        ef.accuracy(w, np.eye(3))
    with pytest.raises(TypeError, match="inputs"):
        ef.accuracy(result)
    with pytest.raises(ValueError, match="shape"):
        ef.accuracy((w[:2], v[:, :2]), np.eye(3), problem="eigh")
    with pytest.raises(ValueError, match="did you mean 'eigh'"):
        ef.accuracy(result, np.eye(3), problem="eihg")
