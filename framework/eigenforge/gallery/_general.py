"""Families without symmetry, for QR, least squares and singular values."""

from collections.abc import Callable

import numpy as np

from eigenforge._types import Array
from eigenforge.gallery._family import Family, Request, rotate_rows

Maker = Callable[[Request], Array]


def mix_rows(a: Array, request: Request) -> Array:
    """a multiplied from the left by a random unitary matrix."""
    a = np.array(a, complex if request.is_complex else float, order="C")
    for i, j, phases in request._replace(n=len(a)).pairings():
        rotate_rows(a, i, j, phases * request.rng.uniform(0.5, 0.85, i.size))
    return a


def _with_singular_values(values: Callable[[int], Array]) -> Maker:
    def make(request: Request) -> Array:
        m, n = request.shape
        core = np.eye(n, min(m, n)) * values(min(m, n))
        padded = np.zeros((m, n), complex if request.is_complex else float)
        padded[: min(m, n)] = mix_rows(core, request).T
        return mix_rows(padded, request)

    return make


def _conditioned(digits: int) -> Family:
    return Family(
        f"conditioned-1e{digits}",
        f"Singular values in geometric progression from 1 to 1e-{digits}.",
        _with_singular_values(lambda k: np.logspace(0, -digits, k)),
        rectangular=True,
        condition=10.0**digits,
    )


def _scaled(axis: int) -> Maker:
    def make(request: Request) -> Array:
        decades = 1.5 * (np.finfo(request.dtype).precision + 1)
        scales = request.rng.permutation(np.logspace(0, -decades, request.shape[axis]))
        return request.normal() * np.expand_dims(scales, 1 - axis)

    return make


def _kahan(request: Request) -> Array:
    n, sine, cosine = request.n, np.sin(1.2), np.cos(1.2)
    return sine ** np.arange(n)[:, None] * (np.eye(n) - cosine * np.triu(np.ones((n, n)), 1))


def _vandermonde(request: Request) -> Array:
    m, n = request.shape
    points = np.linspace(0, 1, m)
    return np.vander(points * np.exp(1j * points) if request.is_complex else points, n, True)


FAMILIES = [
    Family("normal", "Standard normal entries.", Request.normal, rectangular=True),
    Family(
        "low-rank",
        "Half of the singular values are 1 and half are 0.",
        _with_singular_values(lambda k: np.arange(k) < k / 2),
        rectangular=True,
    ),
    Family(
        "scaled-rows",
        "`normal`, its rows scaled over 24 decades (10 in single precision).",
        _scaled(0),
        rectangular=True,
    ),
    Family("scaled-columns", "The same with the columns scaled.", _scaled(1), rectangular=True),
    Family("kahan", "Kahan's triangle, whose rank column pivoting does not reveal.", _kahan),
    Family("vandermonde", "Powers of even points in [0, 1].", _vandermonde, rectangular=True),
    *map(_conditioned, (2, 4, 6, 8, 10, 12)),
]
