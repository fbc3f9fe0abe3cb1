"""Telling a singular pencil, whose determinant is zero for every λ.

Its Schur form should show 0 / 0 on the diagonal, but rounding often hides that among plausible
eigenvalues. So the rank of A - λ B is tested at a few points.
"""

import math
from typing import NamedTuple

import numpy as np

import eigenforge
from eigenforge._types import Array
from eigenforge.kernels.arrays import norm, scale
from eigenforge.kernels.blas import ADJOINT, PLAIN, trsm
from eigenforge.kernels.compiler import kernel_with
from eigenforge.problems.pencils import balancing
from eigenforge.problems.pencils.conventions import Given

# λ is the tangent of these. One that is far from all eigenvalues proves the pencil regular.
ANGLES = (0.77, 0.0, 2.03, 1.31, 2.79)
# The rounding errors in the entries and in the factorization, in units of ε ‖A - λ B‖.
_NOISE = 10


class Probe(NamedTuple):
    """Of the pencil at one point: a typical singular value, about the least, and log |det|."""

    size: float
    least: float
    logarithm: float


def is_singular(given: Given) -> bool:
    """Whether the pencil is singular to working precision, however its rows are scaled."""
    if given.size == 0 or not _lacks_rank(*given.copies(), ANGLES[0]):
        return False
    a, b = given.copies()
    if found := balancing.isolate(a, b):  # What zeros isolate is exact, however small.
        rows, columns = (np.delete(order, found.core) for order in found[:2])
        if ((a[rows, columns] == 0) & (b[rows, columns] == 0)).any():
            return True
        core = np.ix_(found.rows[found.core], found.columns[found.core])
        a, b = a[core], b[core]
        if a.size == 0:
            return False
    balancing.equilibrate(a, b)
    return all(_lacks_rank(a.copy(), b.copy(), angle) for angle in ANGLES)


def _lacks_rank(a: Array, b: Array, angle: float) -> bool:
    """It overwrites both."""
    found = probe(a, b, angle)
    return not found.least > _NOISE * float(np.finfo(a.dtype).eps) * found.size


def probe(a: Array, b: Array, angle: float) -> Probe:
    """Factor cos(angle) A - sin(angle) B. It overwrites both."""
    a *= math.cos(angle)
    b *= math.sin(angle)
    size = (norm(a.reshape(-1)) + norm(b.reshape(-1))) / math.sqrt(len(a))
    a -= b
    r = np.ascontiguousarray(eigenforge.qr(a, "r"))
    with np.errstate(divide="ignore"):
        logarithm = float(np.log(r.diagonal().real, dtype=float).sum())
    return Probe(size, _least_singular_value(r), logarithm)


@kernel_with(allocates=True)
def _least_singular_value(r: Array) -> float:
    """An upper bound for a triangle, by a step of inverse iteration. NaN if that overflows."""
    x, length = np.empty((1, len(r)), r.dtype), 1.0
    for i in range(len(r)):
        x[0, i] = math.cos(i * i)
    for op in (PLAIN, ADJOINT):
        scale(x.dtype.type(1 / norm(x[0])), x[0], x[0])
        trsm(r, op, x, False)
        length = norm(x[0])
    return 1 / length
