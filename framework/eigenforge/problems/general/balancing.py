"""Similarity transformations without rounding that make eigenvalues easier to compute."""

import math
from itertools import pairwise

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import fill, largest, norm, scale, unit_scale
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.schur import magnitude

# A scaling must shrink the row and column it touches by this factor, or the sweeps would not end.
_WORTHWHILE = 0.95
_MOST_SWEEPS = 200
# Scales stay within this factor of 1, so that they and their inverses are in range.
_LARGEST_SCALE = 2.0**1000
# A matrix is graded if its rows differ in size by more than this. Random ones hardly ever do.
_GRADED_FROM = 32.0


def permute(a: Array) -> tuple[Array | None, int, int]:
    """Move the eigenvalues that zeros isolate to the two ends, in place.

    Returns the new order of rows and columns (None if it is the old), and the range of the rest.
    """
    order = np.empty(len(a), np.int64)
    low, high = _isolate(a, order)
    if high - low == len(a):
        return None, low, high
    a[...] = a[np.ix_(order, order)]
    return order, low, high


@kernel_with(allocates=True)
def _isolate(a: Array, order: Array) -> tuple[int, int]:
    n = len(a)
    in_row, in_column = np.zeros(n, np.int64), np.zeros(n, np.int64)
    for i in range(n):
        count = 0
        for j in range(n):
            count += a[i, j] != 0
            in_column[j] += a[i, j] != 0
        in_row[i] = count - (a[i, i] != 0)
        in_column[i] -= a[i, i] != 0
    low, high, found = 0, n, True
    while found:
        found = False
        for i in range(n - 1, -1, -1):
            if in_row[i] == 0 or in_column[i] == 0:
                if in_row[i] == 0:
                    high -= 1
                    order[high] = i
                else:
                    order[low] = i
                    low += 1
                for j in range(n):
                    in_row[j] -= a[j, i] != 0
                    in_column[j] -= a[i, j] != 0
                in_row[i], in_column[i], found = -1, -1, True
    place = low
    for i in range(n):
        if in_row[i] > 0:
            order[place] = i
            place += 1
    return low, high


@kernel_with(allocates=True)
def equilibrate(
    a: Array, low: int, high: int, ceiling: float, scales: Array, sizes: Array
) -> tuple[bool, bool]:
    """a = D⁻¹ a D, with powers of two that even out the norms of rows and columns low:high.

    The norms include the diagonal, which avoids much harmful scaling (James, Langou and Lowery,
    2014). No entry outside that block grows beyond `ceiling`. `scales` must start as ones, and
    `sizes` gets the norm of each row plus its column's. Returns whether anything was scaled, and
    whether the result is graded.
    """
    column, scaled = np.empty(high - low, a.dtype), False
    least, most = math.inf, 0.0
    for _ in range(_MOST_SWEEPS):
        changed, least, most = False, math.inf, 0.0
        for i in range(low, high):
            for j in range(column.size):
                column[j] = a[low + j, i]
            down, across = norm(column), norm(a[i, low:high])
            sizes[i] = down + across
            least, most = min(least, sizes[i]), max(most, sizes[i])
            factor = _factor(down, across, scales[i])
            if factor != 1:
                diagonal, changed, scaled = a[i, i], True, True
                scales[i] *= factor
                scale(a.dtype.type(1 / factor), a[i, low:high], a[i, low:high])
                for j in range(low, high):
                    a[j, i] *= factor
                a[i, i] = diagonal
        if not changed:
            break
    if scaled:
        _scale_borders(a, low, high, ceiling, scales)
    return scaled, most > _GRADED_FROM * least


@inner
def _scale_borders(a: Array, low: int, high: int, ceiling: float, scales: Array) -> None:
    """The isolated rows and columns follow. Each end gets one scale, as near 1 as it can be."""
    n, above, beside = len(a), 0.0, 0.0
    for k in range(low, high):
        beside = max(beside, largest(a[k, high:]) / ceiling / scales[k])
        for i in range(low):
            above = max(above, magnitude(a[i, k]) / ceiling * scales[k])
    fill(scales[:low], 1 / unit_scale(above) if above > 1 else 1.0)
    fill(scales[high:], unit_scale(beside) if beside > 1 else 1.0)
    for i in range(high):
        for j in range(low if i < low else high, n):
            a[i, j] *= scales[j] / scales[i]


@inner
def _factor(column: float, row: float, so_far: float) -> float:
    if column == 0 or row == 0:
        return 1.0
    factor = 2.0 ** math.floor(0.5 * (math.log2(row) - math.log2(column)) + 0.5)
    factor = min(max(factor, 1 / _LARGEST_SCALE / so_far), _LARGEST_SCALE / so_far)
    return factor if column * factor + row / factor < _WORTHWHILE * (column + row) else 1.0


def downward_order(a: Array, low: int, high: int, sizes: Array) -> Array:
    """The order of rows and columns that puts the large ones first.

    Reflectors then disturb the small rows only in proportion, which keeps the small eigenvalues.
    Zeros that save the reduction from mixing rows at all are worth more: so the diagonal blocks of
    a block triangular matrix are sorted each by itself, and those in Hessenberg form not at all.
    """
    order, index = np.arange(len(a)), np.arange(high - low)
    # How far down the entries of each column, and of those before it, reach.
    lowest = index[-1] - (a[low:high, low:high] != 0)[::-1].argmax(axis=0)
    reach = np.maximum.accumulate(np.maximum(lowest, index))
    for start, stop in pairwise([0, *(np.flatnonzero(reach == index) + 1)]):
        if (reach - index)[start:stop].max() > 1:
            block = slice(low + start, low + stop)
            order[block] = low + start + np.argsort(-sizes[block], kind="stable")
    return order
