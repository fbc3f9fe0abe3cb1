"""The matrices of two Hermitian-definite pencils whose B is hard: a beam, and a Gaussian basis."""

from functools import partial

import numpy as np

from eigenforge._types import Array
from eigenforge.gallery._family import Family, Request

_family = partial(Family, hermitian=True)

# Of a cubic element of length 1, for the deflection and the slope at each of its ends.
_STIFFNESS = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
_MASS = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420


def _with_phases(a: Array, request: Request) -> Array:
    """One similarity for all, so that a complex pencil keeps the real one's values."""
    phases = np.array([1, 1j, -1, -1j])[np.arange(request.n) % 4]
    return phases.conj()[:, None] * a * phases if request.is_complex else a


def _beam(element: Array, power: int, request: Request) -> Array:
    """A cantilever of length 1. At an odd order its free end is kept level."""
    count = (request.n + 1) // 2
    units = np.array([1, 1 / count] * 2)
    a = np.zeros((2 * count + 2,) * 2)
    for i in range(0, 2 * count, 2):
        a[i : i + 4, i : i + 4] += element * np.outer(units, units) * float(count) ** power
    return _with_phases(a[2 : request.n + 2, 2 : request.n + 2], request)


def _gaussians(with_energy: bool, request: Request) -> Array:
    """The integrals of the functions exp(-(x - c)² / 2), with centres c from -4 to 4."""
    c = np.linspace(-4, 4, request.n)
    overlap = np.exp(-((c[:, None] - c) ** 2) / 4)
    return _with_phases(overlap * (1 + np.outer(c, c)) if with_energy else overlap, request)


FAMILIES = [
    _family(
        "beam-stiffness",
        "A cantilever by cubic elements; with beam-mass, its lowest mode tends to 1.8751⁴.",
        partial(_beam, _STIFFNESS, 3),
    ),
    _family(
        "beam-mass",
        "That beam's mass matrix, whose condition grows like the square of the order.",
        partial(_beam, _MASS, -1),
    ),
    _family(
        "oscillator",
        "-u″ + x² u in a Gaussian basis; with overlap, its values tend to 1, 3, 5, ...",
        partial(_gaussians, True),
    ),
    _family(
        "overlap",
        "That basis's Gram matrix, which is numerically singular from about order 25.",
        partial(_gaussians, False),
    ),
]
