"""Similarity transformations without rounding that make eigenvalues easier to compute."""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import norm, scale
from eigenforge.kernels.compiler import inner, kernel_with

# A scaling must shrink the row and column it touches by this factor, or the sweeps would not end.
_WORTHWHILE = 0.95
_MOST_SWEEPS = 200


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
def equilibrate(a: Array, low: int, high: int, limit: float, scales: Array) -> bool:
    """a = D⁻¹ a D, with powers of two within a factor `limit` of 1 that even out the norms.

    The norms include the diagonal, which avoids much harmful scaling (James, Langou and Lowery,
    2014). `scales` must start as ones. Returns whether anything was scaled.
    """
    column = np.empty(high - low, a.dtype)
    for sweep in range(_MOST_SWEEPS):
        changed = False
        for i in range(low, high):
            for j in range(column.size):
                column[j] = a[low + j, i]
            factor = _factor(norm(column), norm(a[i, low:high]), scales[i], limit)
            if factor != 1:
                diagonal, changed = a[i, i], True
                scales[i] *= factor
                scale(a.dtype.type(1 / factor), a[i], a[i])
                for j in range(high):
                    a[j, i] *= factor
                a[i, i] = diagonal
        if not changed:
            return sweep > 0
    return True


@inner
def _factor(column: float, row: float, so_far: float, limit: float) -> float:
    if column == 0 or row == 0:
        return 1.0
    factor = 2.0 ** math.floor(0.5 * (math.log2(row) - math.log2(column)) + 0.5)
    factor = min(max(factor * so_far, 1 / limit), limit) / so_far
    return factor if column * factor + row / factor < _WORTHWHILE * (column + row) else 1.0
