"""`ef.accuracy` notices wrong results of the general eigenproblems."""

import numpy as np
import pytest

import eigenforge as ef
from support import DTYPES, assert_accurate, eps, normal

pytestmark = pytest.mark.parametrize("dtype", DTYPES)


def is_wrong(result, a, problem):
    return not ef.accuracy(result, a, problem=problem).ok


def test_wrong_eigenpairs(dtype):
    a = normal((8, 8), dtype)
    w, v = result = ef.eig(a, left=True)
    assert_accurate(result, a)
    twice = [0, 1, 2, 3, 4, 5, 6, 0]
    for wrong in (
        (w * (1 + 2000 * eps(dtype)), v),
        (w, v[:, ::-1]),
        (w, v * (np.arange(8) > 0)),
        (w * np.nan, v),
        (w[twice], v[:, twice]),
    ):
        assert is_wrong(wrong, a, "eig")
    result.left_eigenvectors = v
    assert is_wrong(result, a, "eig")


def test_wrong_eigenvalues(dtype):
    a = normal((8, 8), dtype)
    w = ef.eigvals(a)
    assert_accurate(w, a, problem="eigvals")
    same_sum = w + 5000 * eps(dtype) * np.array([1, -1] * 4)
    for wrong in (same_sum, w[[0, 1, 2, 3, 4, 5, 6, 0]], w * np.nan):
        assert is_wrong(wrong, a, "eigvals")


def test_wrong_schur_forms(dtype):
    a = normal((8, 8), dtype)
    t, z = ef.schur(a)
    for wrong in ((t, z.T), (t / 4, 2 * z), (a, np.eye(8)), tuple(ef.hessenberg(a))):
        assert is_wrong(wrong, a, "schur")


def test_an_eigenpair_that_is_not_dominant(dtype):
    a, (first, second, _) = np.diag([1, -3, 2]).astype(dtype), np.eye(3)
    assert_accurate((-3, second), a, problem="dominant_eig")
    for wrong in ((1, first), (-3, first), (np.nan, second)):
        assert is_wrong(wrong, a, "dominant_eig")
