"""Enclosures from the residuals of vectors in one word: Kahan's theorem, then Kato and Temple's.

Singular values are the eigenvalues of [[0, A], [Aᴴ, 0]] that belong to the vectors (u, v). So a
vector has one or two sides, and everything is summed over them.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eigenforge._types import Array
from eigenforge.bounds.rounding import EPSILON, MARGIN, Enclosure, down, up
from eigenforge.kernels.arrays import real_view
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge.kernels.multiword import multiply, row_norms
from eigenforge.kernels.refinement import gaps_between

# The rows Z of each side of a cluster are checked to have ‖Z Zᴴ - I‖ ≤ f, for this f.
_OVERLAP = 2.0**-10
# Above √(1 + f) / (1 - f), and so above 1 / (1 - f) and its root, with the margin for rounding.
_STRETCH = 1 + 2.0**-9
# Below this fraction of the largest value, residuals in one word cannot prove every digit.
_SHARP_FROM = 2.0**-26


class _Residuals(NamedTuple):
    """For each vector x with its shift θ, and r = A x - θ x."""

    squares: Array
    """At least ‖r‖²."""
    offsets: Array
    """The Rayleigh quotient less θ, as computed."""
    slack: Array
    """At least the error of that."""


def enclose(a: Array, shifts: Array, sides: Sequence[Array], eps: float) -> Enclosure | None:
    """From ascending shifts and conjugated vectors as rows; None if those are not orthonormal.

    `sides` is [Vᴴ] for a Hermitian a, and [Vᴴ, Uᴴ] for a tall one, whose shifts are not negative.
    """
    for rows in sides:
        lengths = np.vecdot(real_view(rows), real_view(rows))
        if not np.abs(lengths - 1).max() + 2 * _rounding(rows) <= _OVERLAP:
            return None
    residuals = _residuals(a, shifts, sides, eps)
    starts, enclosure = _clusters(shifts, residuals.squares, len(sides))
    for first, stop in pairwise([*starts.tolist(), shifts.size]):
        if stop - first > 1 and not all(_is_orthonormal(rows[first:stop]) for rows in sides):
            return None
    return enclosure.within(_kato_temple(shifts, residuals, enclosure, len(sides)))


def _rounding(rows: Array) -> float:
    """γ: each part of an inner product of two rows is off by at most γ/2 times their norms."""
    return (real_view(rows).shape[1] + 4) * EPSILON


def _is_orthonormal(rows: Array) -> bool:
    """For rows whose lengths are checked, so that ‖Z‖_F² is below twice their number."""
    gram = product(rows, PLAIN, rows, ADJOINT)
    gram.reshape(-1)[:: len(gram) + 1] -= 1
    computed = np.sqrt(np.square(row_norms(gram)).sum())
    return bool((computed + 2 * len(rows) * _rounding(rows)) * MARGIN <= _OVERLAP)


def _residuals(a: Array, shifts: Array, sides: Sequence[Array], eps: float) -> _Residuals:
    moduli = np.abs(shifts)
    top = max(moduli.max(), 0.5)
    tolerances = eps * np.where(moduli > _SHARP_FROM * top, moduli / 2, top / 8)
    squares, numerators, lengths, slack = np.zeros((4, shifts.size))
    for rows, other, adjoint in zip(sides, sides[::-1], (True, False), strict=False):
        minus = shifts, other[None]
        [r], errors = multiply(rows[None], a[None], tolerances, adjoint=adjoint, minus=minus)
        norms = row_norms(r)
        squares += (norms + errors) ** 2
        numerators += np.vecdot(real_view(r), real_view(other))
        lengths += np.vecdot(real_view(other), real_view(other))
        # The numerators, the lengths and their quotient each lose less than γ ‖r‖.
        slack += errors + 4 * max(map(_rounding, sides)) * norms
    return _Residuals(squares * MARGIN, numerators / lengths, slack * _STRETCH)


def _clusters(shifts: Array, squares: Array, sides: int) -> tuple[Array, Enclosure]:
    """Join neighbours until the clusters lie apart. Each then holds exactly its own values."""
    starts = np.arange(shifts.size)
    while True:
        stops = np.append(starts[1:], shifts.size)
        norms = np.sqrt(np.add.reduceat(squares, starts))
        radii = norms / np.sqrt(sides) * _STRETCH
        if sides == 2 and down(shifts[0] - radii[0]) <= 0:
            # Zeros and negatives count as eigenvalues here. Courant and Fischer's bound does not.
            radii[0] = (norms[0] + _OVERLAP * shifts[stops[0] - 1]) * _STRETCH
        apart = gaps_between(down(shifts[starts] - radii), up(shifts[stops - 1] + radii))
        if apart.all():
            radii = np.repeat(radii, stops - starts)
            low = down(shifts - radii)
            return starts, Enclosure(low if sides == 1 else np.maximum(low, 0), up(shifts + radii))
        starts = starts[np.append(True, apart)]


def _kato_temple(shifts: Array, residuals: _Residuals, known: Enclosure, sides: int) -> Enclosure:
    """A value is within ‖r‖² / gap of its quotient, on each side on which there is a gap."""
    least, most = down(residuals.offsets - residuals.slack), up(residuals.offsets + residuals.slack)
    squares = residuals.squares / sides * _STRETCH
    # Below the smallest singular value come only zeros and the negatives.
    before = np.append(-np.inf if sides == 1 else 0.0, known.high[:-1])
    after = np.append(known.low[1:], np.inf)
    gap_above, gap_below = down(after - up(shifts + most)), down(down(shifts + least) - before)
    fall = np.where(gap_above > 0, up(squares / gap_above), np.inf)
    rise = np.where(gap_below > 0, up(squares / gap_below), np.inf)
    return Enclosure(down(shifts + down(least - fall)), up(shifts + up(most + rise)))
