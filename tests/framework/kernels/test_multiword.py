"""Products by error-free splitting, against exact rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest

from eigenforge.kernels import multiword
from eigenforge.kernels.multiword import multiply, normalize
from support import normal

_rational = np.frompyfunc(Fraction, 1, 1)


def exact(words):
    """The real and the imaginary part."""
    return _rational(words.real).sum(axis=0), _rational(words.imag).sum(axis=0)


def check(p, q, tolerances, adjoint=False, words=1, minus=None):
    """Asserts that the bounds hold, and returns them."""
    product, bounds = multiply(p, q, tolerances, adjoint=adjoint, words=words, minus=minus)
    (a, b), (c, d) = exact(p), exact(q.conj().mT if adjoint else q)
    wanted = np.array([a @ c - b @ d, a @ d + b @ c])
    if minus is not None:
        wanted -= _rational(minus[0])[:, None] * np.array(exact(minus[1]))
    squares = ((np.array(exact(product)) - wanted) ** 2).sum(axis=(0, 2))
    assert (squares <= _rational(bounds) ** 2).all()
    return bounds


def in_words(count, shape, dtype, seed):
    return normal((count, *shape), dtype, seed) * 2.0 ** (-55 * np.arange(count))[:, None, None]


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize("count", [1, 3])
def test_each_row_meets_its_own_tolerance(dtype, adjoint, count, monkeypatch, threads):
    for name, value in {"_LEAST_ROWS": 2, "_LEAST_ENTRIES": 1, "_THREADED_FROM": 1}.items():
        monkeypatch.setattr(multiword, name, value)
    threads(2)
    p, q = in_words(count, (13, 9), dtype, 1), in_words(count, (9, 7), dtype, 2)
    q = np.ascontiguousarray(q.mT) if adjoint else q
    tolerances = 10.0 ** -np.array([10, 45, 20, 20, 20, 20, 20, 20, 30, 10, 45, 38, 20])
    minus = normal(13), in_words(2, (13, 7), dtype, 3)
    assert (check(p, q, tolerances, adjoint, 3, minus) <= tolerances).all()


@pytest.mark.parametrize("tolerance", [1, 1e-15, 1e-25, 1e-60])
def test_the_longest_sums_of_slices_are_exact(tolerance):
    """Equal entries of one sign, with norms just below a power of two, fill all 53 bits."""
    for length in (1, 4, 255, 1024):
        row = np.full((1, 1, length), (1 - 2.0**-30) / np.sqrt(length))
        check(row, row * (1 - 2.0**-27), tolerance, adjoint=True, words=4)


@pytest.mark.parametrize("seed", range(6))
def test_bounds_hold_through_underflow_zeros_and_words_that_overlap(seed):
    rng = np.random.default_rng(seed)
    p, q = (
        normal((2, 5, 5), seed=seed + k) * 10.0 ** -rng.integers(325, size=(2, 5, 1))
        for k in (0, 9)
    )
    p[:, 0], q[0, 1] = 0, -q[1, 1]
    for tolerance in (1, 1e-40, 1e-300):
        check(p, q, tolerance, adjoint=seed % 2, minus=(p[0, :, 0].copy(), q))


@pytest.mark.parametrize("size", [5e-324, 1e-310, 1e-100, 1.0, 1.7e308])
def test_normalize_is_exact(size):
    a = np.array([size, -size * 1j, 0])
    exponent = normalize(a)
    assert 0.5 <= a[0].real < 1 and np.ldexp(a[1].imag, exponent) == -size
