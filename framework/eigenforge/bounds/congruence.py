"""Enclosures as narrow as each value is small, from vectors that are accurate to match.

For any regular Z, the eigenvalues of M are those of the pencil (S, G) = (Z M Zᴴ, Z Zᴴ). Where both
are nearly diagonal, weighted row sums bound them by diagonal matrices, and Sylvester's law of
inertia does the rest. No gap is needed. M is A, or Aᴴ A for singular values.

Any weights T = diag(2^powers) give a proof; those near the roots of the eigenvalues, a sharp one.
"""

from typing import NamedTuple

import numpy as np

import eigenforge
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.bounds.rounding import MARGIN, Enclosure, down, scaled_up, up
from eigenforge.conventions.inputs import largest_part, times_power_of_two
from eigenforge.kernels.multiword import multiply, row_norms
from eigenforge.kernels.projections import Gram, Hermitian
from eigenforge.kernels.refinement import refine

# The goal of the refinement. The bounds sum a row of its errors, and that should stay below ε.
_GOAL = 2.0**-62
_MOST_STEPS = 30
# Taking out the grading multiplies an entry by at most 2 to this power, and must leave factors
# with no larger entries than the next number. What was lost to underflow, before or during that,
# then moves no entry of T⁻¹ S T⁻¹ by as much as the last one, at any order up to 2³⁰.
_MOST_POWER, _LARGEST_ENTRY, _UNDERFLOW = 800, 2.0**30, 2.0**-80


class _NearlyDiagonal(NamedTuple):
    """T⁻¹ S T⁻¹, as a real diagonal and bounds on the moduli of the entries of what is left."""

    diagonal: Array
    rest: Array


def of_refined(a: Array, shifts: Array, sides: list[Array], singular: bool) -> Enclosure | None:
    """From ascending values and conjugated (right) vectors as rows, which it refines first.

    It takes the vectors out of `sides`, so that their room is free after the first step.
    """
    matrix = Gram(a) if singular else Hermitian(a[None])
    start = shifts**2 if singular else shifts
    values, z = refine(matrix, start, sides.pop(), _GOAL, _MOST_STEPS, Info("eigh", "bounds"))[:2]
    powers = np.frexp(np.sqrt(matrix.sizes(values)))[1]
    del matrix
    s = (_gram if singular else _hermitian)(a, z, np.ldexp(1.0, powers))
    return _enclosure(s, z, powers, singular)


def of_graded(a: Array, singular: bool) -> Enclosure | None:
    """For A = D B D, or B D, from the vectors of a method with relative accuracy.

    Their small entries can be made so accurate that T⁻¹ Z D and B, whose products give S, can be
    multiplied as ordinary matrices.
    """
    if singular:
        rows, columns = (np.frexp(np.abs(a).max(axis=axis))[1] for axis in (1, 0))
        if rows.size == columns.size and np.ptp(rows) > np.ptp(columns):
            a, columns = a.T, rows
        grades = np.maximum(columns, -_MOST_POWER)
        _, roots, z = eigenforge.svd(a, full_matrices=False, accuracy="relative")
        b = times_power_of_two(a, -grades)
    else:
        grades = np.maximum(np.frexp(np.sqrt(np.abs(a.diagonal())))[1], -_MOST_POWER // 2)
        w, v = eigenforge.eigh(a, "L", accuracy="relative")
        roots, z = np.sqrt(np.abs(w)), v.T.conj()
        b = times_power_of_two(a, -grades - grades[:, None])
    order = np.argsort(-roots, kind="stable")
    roots, z = roots[order], _orthogonalized(z[order])
    powers = np.where(roots > 0, np.frexp(roots)[1], grades.min())
    scaled = times_power_of_two(z, grades - powers[:, None])
    if not largest_part(b, scaled) <= _LARGEST_ENTRY:
        return None
    diagonal, rest = (_gram if singular else _hermitian)(b, scaled[None], np.ones(len(z)))
    s = _NearlyDiagonal(diagonal, rest + _UNDERFLOW)
    return _enclosure(s, z[None], powers, singular)


def _orthogonalized(rows: Array) -> Array:
    """Gram–Schmidt from the largest value down fills in the entries far below ε, which Jacobi's
    method leaves at zero."""
    rows = np.ascontiguousarray(rows)
    for i in range(1, len(rows)):
        rows[i] -= (rows[:i] @ rows[i].conj()).conj() @ rows[:i]
    return rows


def _enclosure(s: _NearlyDiagonal, z: Array, powers: Array, singular: bool) -> Enclosure | None:
    gram, errors = multiply(z, z, _precision(z), adjoint=True, words=2)
    overlaps = _less_diagonal(gram, 1.0, errors).sum(axis=1) * MARGIN
    if not overlaps.max() <= 0.5:
        return None
    # S is Hermitian, so the row of the smaller value, which is the more accurate, speaks for both.
    radii = np.minimum(s.rest, s.rest.T).sum(axis=1)
    radii = (radii + 2 * overlaps * (np.abs(s.diagonal) + radii)) * MARGIN
    low, high = down(s.diagonal - radii), up(s.diagonal + radii)
    if singular:
        low, high = down(np.sqrt(np.maximum(low, 0))), up(np.sqrt(high))
    else:
        powers = 2 * powers
    return Enclosure(np.sort(-scaled_up(-low, powers)), np.sort(scaled_up(high, powers)))


def _precision(z: Array) -> float:
    """What each entry of a product needs for the sum of a row to stay well below ε."""
    return 32 * _GOAL / z.shape[1]


def _longest(words: Array) -> float:
    """At least the norm of every row of a multiword matrix."""
    return float(row_norms(words).sum(axis=0).max())


def _less_diagonal(words: Array, diagonal: Array | float, errors: Array) -> Array:
    """Bounds on the entries of an exact matrix less that diagonal, from two words near it."""
    first, second = words
    first.reshape(-1)[:: len(first) + 1] -= diagonal
    return np.abs(first) + np.abs(second) + errors[:, None]


def _hermitian(a: Array, z: Array, weights: Array) -> _NearlyDiagonal:
    tolerances = _precision(z) * weights**2
    images, first_errors = multiply(z, a[None], tolerances, adjoint=True, words=2)
    s, errors = multiply(images, z, tolerances, adjoint=True, words=2)
    del images
    diagonal = s[0].diagonal().real.copy()
    rest = _less_diagonal(s, diagonal, errors + first_errors * _longest(z))
    return _NearlyDiagonal(diagonal / weights**2, rest / weights / weights[:, None])


def _gram(a: Array, z: Array, weights: Array) -> _NearlyDiagonal:
    """From the rows of T⁻¹ Z Aᴴ, whose norms are near 1."""
    images, first_errors = multiply(z, a[None], _precision(z) * weights, adjoint=True, words=2)
    images *= 1 / weights[:, None]
    first_errors /= weights
    s, errors = multiply(images, images, _precision(z), adjoint=True, words=2)
    spread = first_errors * (_longest(images) + first_errors.max())
    del images
    diagonal = s[0].diagonal().real.copy()
    return _NearlyDiagonal(diagonal, _less_diagonal(s, diagonal, errors + spread) + spread)
