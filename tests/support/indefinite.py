"""References for the tests of indefinite QR: exact inertia, and eigenvalues in many digits."""

from fractions import Fraction

import mpmath
import numpy as np

import eigenforge as ef
from support import assert_accurate

VARIANTS = ("jqr-givens", "jqr-householder", "jqr-blocked")
PIVOTINGS = ("complete", "partial")
MODES = ("reduced", "complete", "r")
DIGITS = 120


def random_signs(m, seed=0):
    return np.random.default_rng(seed).choice([-1, 1], m)


def gram(g, j):
    g = np.asarray(g, np.result_type(np.asarray(g), float))
    return g.conj().T @ (np.asarray(j)[:, None] * g)


def precise_gram(g, j):
    """To be called with enough digits set."""
    g = mpmath.matrix(np.asarray(g).tolist())
    return g.H * mpmath.diag([int(sign) for sign in j]) * g


def precise_eigenvalues(a, j=None):
    """Of a or, with signs, of aᴴ diag(j) a."""
    with mpmath.workdps(DIGITS):
        matrix = mpmath.matrix(a.tolist()) if j is None else precise_gram(a, j)
        return np.sort([float(w) for w in mpmath.eigh(matrix, eigvals_only=True)])


def relative_error(values, exact):
    return np.abs(values / exact - 1).max()


def exact_inertia(a):
    """Of a Hermitian matrix of (Gaussian) integers, by Descartes' rule, exact for real roots."""
    if np.iscomplexobj(a):
        doubled = exact_inertia(np.block([[a.real, -a.imag], [a.imag, a.real]]))
        return tuple(count // 2 for count in doubled)
    n, a = len(a), np.rint(a).astype(int).astype(object)
    identity = np.eye(n, dtype=int).astype(object)
    power, coefficients = identity, [1]
    for k in range(1, n + 1):  # Faddeev and LeVerrier.
        power = a @ power
        coefficients.append(int(Fraction(-power.trace(), k)))
        power = power + coefficients[-1] * identity
    rank = max(k for k, value in enumerate(coefficients) if value)
    positive = int(np.diff([value > 0 for value in coefficients if value]).sum())
    return positive, rank - positive, n - rank


def assert_block_triangular(result):
    assert set(result.blocks) <= {1, 2} and sum(result.blocks) == result.rank
    start = 0
    for size in result.blocks:
        assert not result.R[start + size :, start : start + size].any()
        assert size == 2 or result.R[start, start] == abs(result.R[start, start]) > 0
        start += size


def checked_jqr(g, j, mode="reduced", **options):
    result = ef.jqr(g, j, mode, **options)
    assert_accurate(result, g, j)
    assert_block_triangular(result)
    return result
