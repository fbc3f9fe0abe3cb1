"""From a tall factor with signs to a short one that a local call treats as it would the tall one.

A hyperbolic step can magnify errors, and a part of the rows can be singular where the whole is
not. So the tree shortens the positive and the negative rows apart, always in double precision.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.distributed._shortening import shorten
from eigenforge.problems.indefinite import conventions as indefinite

# JQR expects rounding errors that grow with the root of the number of rows, so zero rows stand in
# for those that are gone. The tree's own errors stop growing at about this many.
_ROWS_OF_NOISE = 4096
# As in JQR, single precision will do while ε times the cancellation is below this.
_SINGLE_UP_TO = 1e-3


class Halves(NamedTuple):
    positive: Array
    negative: Array
    smallest: float
    """The size of the smallest row that was not zero."""
    largest: float


@dataclass
class SignedRows:
    """The reduction of a factor and its signs."""

    dtype: np.dtype[Any]

    def summarize(self, *slabs: Array) -> Halves:
        g, j = slabs
        positive = indefinite.signs(j, len(g)) > 0
        inputs.require_finite("g", g)
        g = g.astype(np.result_type(self.dtype, np.float64), copy=False)
        # Only single precision has a choice to make.
        sizes = np.zeros(0) if g.dtype == self.dtype else np.abs(g).max(axis=1, initial=0)
        extremes = sizes.min(where=sizes > 0, initial=math.inf), sizes.max(initial=0)
        return Halves(shorten(g[positive], True), shorten(g[~positive], True), *extremes)

    def join(self, summaries: list[Halves]) -> Halves:
        *halves, smallest, largest = zip(*summaries, strict=True)
        positive, negative = (shorten(np.concatenate(half), True) for half in halves)
        return Halves(positive, negative, min(smallest), max(largest))


def short_factor(halves: Halves, m: int, dtype: np.dtype[Any]) -> tuple[Array, Array]:
    """g and j for the root, in `dtype` unless that would lose what the local call keeps."""
    positive, negative = halves[:2]
    if positive.dtype != dtype and _fits_single(halves):
        positive, negative = (_evened(half).astype(dtype) for half in (positive, negative))
    missing = max(min(m, _ROWS_OF_NOISE) - len(positive) - len(negative), 0)
    g = np.concatenate([positive, np.zeros((missing, positive.shape[1]), positive.dtype), negative])
    return g, np.repeat([1, -1], [len(g) - len(negative), len(negative)])


def _fits_single(halves: Halves) -> bool:
    """Not if a row would pass for the rounding error of another, nor if too much cancels."""
    limits = np.finfo(np.float32)
    plus, minus = (half.conj().T @ half for half in halves[:2])
    terms, left = inputs.largest_part(plus + minus), inputs.largest_part(plus - minus)
    return (
        halves.smallest >= float(limits.eps) * halves.largest
        and float(limits.eps) * terms <= _SINGLE_UP_TO * left
        and math.sqrt(terms) < float(limits.max)
    )


def _evened(rows: Array) -> Array:
    """Reflected so that each row has a share of the largest.

    JQR trusts a very small row to be exact, but in a triangle it may be all rounding error.
    """
    if len(rows) < 2 or not rows.size:
        return rows
    shares = 2 + np.cos(np.arange(len(rows)))  # Irregular, so that parallel rows do not cancel.
    v = shares / math.sqrt(shares @ shares)
    v[np.abs(rows).max(axis=1).argmax()] += 1
    return rows - np.outer(v, 2 / (v @ v) * (v @ rows))
