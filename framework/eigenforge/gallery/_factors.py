"""Factors G of indefinite matrices Gᴴ J G. Each has 2n rows, the first n positive."""

from functools import partial

import numpy as np

from eigenforge._types import Array
from eigenforge.gallery._family import Family, Request, rotate_rows
from eigenforge.gallery._general import mix_rows

_family = partial(Family, factor=True)
_ETA = 10.0


def _rod(request: Request) -> Array:
    n = request.n
    second_difference = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    g = np.vstack([(n + 1) ** 2 * second_difference, _ETA * np.eye(n)])
    return g * 1j ** np.arange(n) if request.is_complex else g


def _rod_values(request: Request) -> Array:
    n = request.n
    return (2 * (n + 1) * np.sin(np.arange(1, n + 1) * np.pi / (2 * n + 2))) ** 4 - _ETA**2


def _graded_values(request: Request) -> Array:
    sizes = np.logspace(0, -2.5 * (np.finfo(request.dtype).precision + 1), request.n)
    return request.rng.permutation(sizes * (-1.0) ** np.arange(request.n))


def _graded(request: Request) -> Array:
    """A J-unitary matrix times diag(√|λ|) times a unitary one whose angles are graded likewise."""
    w = _graded_values(request)
    sizes = np.sqrt(np.abs(w))
    columns = np.diag(sizes).astype(complex if request.is_complex else float)
    for i, j, phases in request.pairings():
        ratio = np.minimum(sizes[i], sizes[j]) / np.maximum(sizes[i], sizes[j])
        rotate_rows(columns, i, j, 0.4 * ratio * phases)
    # cosh = 5/4 and sinh = 3/4.
    halves = (np.where(sign * w > 0, 1.25, 0.75)[:, None] * columns.T for sign in (1, -1))
    return np.vstack([mix_rows(half, request) for half in halves])


def _neutral(request: Request) -> Array:
    """Each column has the same entries in both halves, in another order."""
    top = request.normal()
    return np.vstack([top, request.rng.permuted(top, axis=0)])


FAMILIES = [
    _family("rod", "The rotating rod by finite differences, with η² = 100.", _rod, _rod_values),
    _family(
        "graded-factor",
        "Columns scaled over 20 decades (9 in single precision); eigenvalues of both signs.",
        _graded,
        _graded_values,
        graded=True,
    ),
    _family(
        "neutral-factor", "Every column has J-norm zero, so it starts with a 2 × 2 step.", _neutral
    ),
]
