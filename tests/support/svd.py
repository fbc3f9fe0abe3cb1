"""For the tests of the SVD and of Jacobi's methods: references in high precision, and inputs."""

import mpmath
import numpy as np

import eigenforge as ef
from support import LIMIT, assert_accurate, eps, normal

JACOBI = ("jacobi-cyclic", "jacobi-threshold", "jacobi-classical")
# The methods that give vectors and converge on every input.
DENSE = ("golub-kahan", "divide-and-conquer", "jacobi-one-sided", "lapack")
BIDIAGONAL = ("golub-kahan", "divide-and-conquer", "lapack")


def exact_eigenvalues(a, digits=80):
    with mpmath.workdps(digits):
        values = mpmath.eigh(mpmath.matrix(a.tolist()), eigvals_only=True)
        return np.sort([float(x) for x in values])


def exact_singular_values(a, digits=60):
    tall = a if a.shape[0] >= a.shape[1] else a.T
    with mpmath.workdps(digits):
        values = mpmath.svd(mpmath.matrix(tall.tolist()), compute_uv=False)
        return np.sort([float(x) for x in values])[::-1]


def assert_relative(actual, expected, tolerance):
    np.testing.assert_allclose(actual.astype(float), expected, rtol=tolerance, atol=0)


def _count_above(squares, x):
    """The number of singular values above x, by Sturm's sequence on the Golub-Kahan matrix."""
    pivot, count = x, 0
    for square in squares:
        pivot = x - square / pivot or x * mpmath.mpf(2) ** -200
        count += pivot < 0
    return count


def assert_each_value_accurate(s, d, e):
    """Each value of a bidiagonal is right to the limit, in units of n ε times itself.

    One that is out of range beside the largest only has to be reported as such.
    """
    entries = np.insert(np.abs(d), np.arange(1, len(d)), np.abs(e))
    with mpmath.workdps(30):
        squares = [mpmath.mpf(float(x)) ** 2 for x in entries]
        tolerance = mpmath.mpf(LIMIT * len(d) * eps(s.dtype))
        least = 1e-280 if s.dtype == float else 1e-30
        floor = max(mpmath.mpf(float(s[0])) * least, mpmath.mpf(float(np.finfo(s.dtype).tiny)))
        for i, value in enumerate(mpmath.mpf(float(x)) for x in s):
            assert _count_above(squares, max(value, floor) * (1 + tolerance)) <= i, (i, value)
            assert value < floor or _count_above(squares, value * (1 - tolerance)) > i, (i, value)


def assert_signs(rows):
    """In each row, an entry that is largest up to rounding is real and positive."""
    if rows.size:
        real = np.where(rows.imag == 0, rows.real, 0)
        assert (real.max(-1) >= 0.999 * np.abs(rows).max(-1)).all()


def check_svd(a, full_matrices=False, **keywords):
    """Solve; check the errors, the order and the signs; return the result."""
    result = ef.svd(a, full_matrices, **keywords)
    assert_accurate(result, a)
    assert (np.diff(result.S) <= 0).all() and (result.S >= 0).all()
    assert_signs(result.Vh)
    return result


def scales(n, decades, order, seed=0):
    """n factors from 1 down over so many decades: "falling", "rising" or "shuffled"."""
    d = np.logspace(0, -decades, n)
    shuffled = np.random.default_rng(seed).permutation(d)
    return {"falling": d, "rising": d[::-1], "shuffled": shuffled}[order]


def well_conditioned(n, dtype, seed=0):
    """A full matrix with singular values from 1 to 4."""
    left, right = (np.linalg.qr(normal((n, n), dtype, seed + i))[0] for i in range(2))
    return ((left * np.linspace(1, 4, n)) @ right).astype(dtype)


def bidiagonals(n, dtype):
    """Hard bidiagonals by name, as (d, e)."""
    rng, span = np.random.default_rng(n), 120 if dtype == "float64" else 12
    ones, (x, y), index = np.ones(n), rng.standard_normal((2, n)), np.arange(n)
    cases = {
        "normal": (x, y),
        "ones": (ones, ones),
        "falling": (scales(n, span, "falling"), scales(n, span, "falling") * y),
        "rising": (scales(n, span, "rising"), scales(n, span, "rising") * y),
        "valley": (10.0 ** (span * (np.abs(np.linspace(-1, 1, n)) - 1)),) * 2,
        "glued": (1.0 + np.abs(index % 7 - 3), np.where(index % 7 == 6, eps(dtype) ** 0.5, 1)),
        "clustered": (1 + 4 * eps(dtype) * x, 10 * eps(dtype) * y),
        "nearly-clustered": (ones, eps(dtype) ** 0.5 * ones),
        "one-tiny-value": (ones / 4, ones),
        "zeros": (x * (index % 5 != 2), y * (index % 7 != 3)),
        "zero-diagonal": (0 * x, y),
        "wide-range": (x * scales(n, span, "shuffled"), y * scales(n, span, "shuffled", 1)),
    }
    return {name: (d.astype(dtype), e[:-1].astype(dtype)) for name, (d, e) in cases.items()}
