"""Hermitian families: the types of LAPACK's test suite, and the classic tridiagonals."""

from collections.abc import Callable
from functools import partial

import numpy as np

from eigenforge._types import Array
from eigenforge.gallery._family import Family, Request, rotate_rows
from eigenforge.problems.hermitian.conventions import tridiagonal_matrix

Maker = Callable[[Request], Array]
_family = partial(Family, hermitian=True)


def _similar(values: Maker, graded: bool = False) -> Maker:
    """A full matrix with the given eigenvalues, made by plane rotations.

    If `graded`, each angle is about the root of the ratio of the two values, so that the matrix is
    D B D with B well conditioned, and its rounding errors are graded in the same way.
    """

    def make(request: Request) -> Array:
        w = request.rng.permutation(values(request))
        a = np.diag(w).astype(complex if request.is_complex else float)
        for i, j, phases in request.pairings():
            sines = phases * request.rng.uniform(0.5, 0.85, i.size)
            if graded:
                sines *= 0.5 * np.sqrt(np.minimum(w[i], w[j]) / np.maximum(w[i], w[j]))
            rotate_rows(a, i, j, sines)
            a = np.conjugate(a.T, order="C")
            rotate_rows(a, i, j, sines)
        return a / 2 + a.conj().T / 2

    return make


def _signed(sizes: Callable[[int, float], Array]) -> Maker:
    def values(request: Request) -> Array:
        eps = float(np.finfo(request.dtype).eps)
        return sizes(request.n, eps) * request.rng.choice([-1.0, 1.0], request.n)

    return values


_even = _signed(lambda n, eps: np.linspace(1, eps, n))
_geometric = _signed(lambda n, eps: np.geomspace(1, eps, n))
_clustered = _signed(lambda n, eps: np.where(np.arange(n) == 0, 1.0, eps))


def _graded(request: Request) -> Array:
    return np.logspace(0, -1.5 * (np.finfo(request.dtype).precision + 1), request.n)


def _random(request: Request) -> Array:
    a = request.normal()
    return (a + a.conj().T) / 2


def _near_overflow(make: Maker, norm: Callable[[int], int] = lambda n: 1) -> Maker:
    def scaled(request: Request) -> Array:
        headroom = 4 + norm(request.n).bit_length()
        return make(request) * 2.0 ** (np.finfo(request.dtype).maxexp - headroom)

    return scaled


def _near_underflow(make: Maker) -> Maker:
    def scaled(request: Request) -> Array:
        limits = np.finfo(request.dtype)
        return make(request) * 2.0 ** (limits.minexp + limits.nmant)

    return scaled


def _tridiagonal(entries: Callable[[Array, Request], tuple[Array, Array]]) -> Maker:
    """`entries` gives n diagonal and n off-diagonal entries, of which the last is dropped."""

    def make(request: Request) -> Array:
        k = np.arange(request.n)
        d, e = entries(k, request)
        if request.is_complex:  # Powers of i, which cost no rounding.
            e = e * np.array([1j, -1, -1j, 1])[k % 4]
        return tridiagonal_matrix(d * 1.0, e[:-1])

    return make


def _glued_wilkinson(k: Array, request: Request) -> tuple[Array, Array]:
    glue = float(np.finfo(request.dtype).eps) ** 0.5
    return np.abs(k % 21 - 10), np.where(k % 21 == 20, glue, 1.0)


def _graded_tridiagonal(k: Array, request: Request) -> tuple[Array, Array]:
    d = _graded(request)[::-1]
    return d, 0.4 * np.sqrt(d) * np.sqrt(np.roll(d, -1))


def _toeplitz_values(request: Request) -> Array:
    return 4 * np.sin(np.arange(1, request.n + 1) * np.pi / (2 * request.n + 2)) ** 2


FAMILIES = [
    _family("random", "The Hermitian part of a standard normal matrix.", _random),
    _family("even", "Eigenvalues evenly spaced from 1 to ε, signs random.", _similar(_even), _even),
    _family(
        "geometric",
        "Eigenvalues in geometric progression from 1 to ε, signs random.",
        _similar(_geometric),
        _geometric,
    ),
    _family("clustered", "One eigenvalue ±1, the rest ±ε.", _similar(_clustered), _clustered),
    _family(
        "even-overflow",
        "`even`, scaled close to overflow.",
        _near_overflow(_similar(_even)),
        _near_overflow(_even),
    ),
    _family(
        "even-underflow",
        "`even`, scaled close to underflow.",
        _near_underflow(_similar(_even)),
        _near_underflow(_even),
    ),
    _family("random-overflow", "`random`, scaled close to overflow.", _near_overflow(_random, int)),
    _family("random-underflow", "`random`, scaled close to underflow.", _near_underflow(_random)),
    _family("zero", "All zeros.", lambda r: np.zeros((r.n, r.n)), lambda r: np.zeros(r.n)),
    _family("identity", "The identity.", lambda r: np.eye(r.n), lambda r: np.ones(r.n)),
    _family(
        "wilkinson",
        "Wilkinson's tridiagonal W⁺, whose large eigenvalues come in very close pairs.",
        _tridiagonal(lambda k, r: (np.abs(k - (r.n - 1) / 2), np.ones(r.n))),
    ),
    _family(
        "glued-wilkinson",
        "Copies of W⁺ of order 21 joined by √ε: tight clusters.",
        _tridiagonal(_glued_wilkinson),
    ),
    _family(
        "clement",
        "Clement's tridiagonal: a zero diagonal and the eigenvalues 1 - n, 3 - n, ..., n - 1.",
        _tridiagonal(lambda k, r: (0 * k, np.sqrt((k + 1.0) * (r.n - 1 - k)))),
        lambda r: np.arange(1.0 - r.n, r.n, 2),
    ),
    _family(
        "toeplitz",
        "The second difference: 2 on the diagonal and -1 beside it.",
        _tridiagonal(lambda k, r: (np.full(r.n, 2), np.full(r.n, -1.0))),
        _toeplitz_values,
    ),
    _family(
        "graded",
        "Definite and full, with eigenvalues over 24 decades (10 in single precision), shuffled.",
        _similar(_graded, graded=True),
        _graded,
        graded=True,
    ),
    _family(
        "graded-tridiagonal",
        "Definite and tridiagonal, growing over the same range from top to bottom.",
        _tridiagonal(_graded_tridiagonal),
    ),
]
