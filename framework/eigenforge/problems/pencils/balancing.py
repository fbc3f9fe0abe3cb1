"""Equivalences without rounding that make a pencil's eigenvalues easier to compute."""

import math
from typing import NamedTuple

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import inputs

# Rows and columns whose sizes are within this factor of each other are left as they are.
_EVEN = 16.0
_MOST_SWEEPS = 100
# The sweeps end when no factor moves by more than this. Sparse pencils creep to their balance.
_SETTLED = 1.05


class Isolation(NamedTuple):
    """In this order of rows and columns, the pencil is triangular but for the block `core`."""

    rows: Array
    columns: Array
    core: slice


class Scaling(NamedTuple):
    """The powers of two for each row and column, and then for each matrix as a whole."""

    rows: Array
    columns: Array
    exponents: tuple[int, int]


def isolate(a: Array, b: Array) -> Isolation | None:
    """Find the eigenvalues that zeros isolate; None if there are none."""
    n, pattern = len(a), (a != 0) | (b != 0)
    counts = np.array([pattern.sum(axis=1), pattern.sum(axis=0)])
    if n and counts.min() > 1:
        return None
    free, order, low, high = np.ones((2, n), bool), np.empty((2, n), np.intp), 0, n
    while low < high:
        rows, columns = (np.flatnonzero(free[axis] & (counts[axis] <= 1)) for axis in (0, 1))
        if rows.size:
            high = place = high - 1
            i, j = rows[-1], _partner(pattern[rows[-1]], free[1])
        elif columns.size:
            place, low = low, low + 1
            i, j = _partner(pattern[:, columns[0]], free[0]), columns[0]
        else:
            break
        order[:, place], free[0, i], free[1, j] = (i, j), False, False
        counts -= pattern[:, j], pattern[i]
    order[:, low:high] = [np.flatnonzero(side) for side in free]
    return Isolation(order[0], order[1], slice(low, high))


def _partner(entries: Array, free: Array) -> int:
    """Where the one entry lies. In a singular pencil there may be none, and any place will do."""
    return int(np.flatnonzero(entries & free if (entries & free).any() else free)[-1])


def equilibrate(a: Array, b: Array) -> Scaling | None:
    """Even out the rows and columns of |A| + |B| in place (Lemonnier and Van Dooren, 2006).

    The matrices must be of size about 1, and stay so. None if they are about even already.
    """
    first, second = np.abs(a), np.abs(b)
    if all(_is_even(sizes.sum(axis=axis)) for sizes in (first, second) for axis in (0, 1)):
        return None
    # Unlike a norm, the typical entry weighs A against B in the same way however they were scaled.
    gap = _typical_exponent(first) - _typical_exponent(second)
    inputs.times_power_of_two(first if gap > 0 else second, -abs(gap), in_place=True)
    first += second
    del second
    rows, columns = _sinkhorn(first)
    del first
    if _is_even(rows) and _is_even(columns):
        return None
    rows, columns = (np.rint(np.log2(x / x.max() ** 0.5)).astype(np.intc) for x in (rows, columns))
    exponents = _scale(a, rows, columns), _scale(b, rows, columns)
    return Scaling(rows, columns, exponents)


def _is_even(sizes: Array) -> bool:
    return bool(sizes.max() <= _EVEN * sizes.min())


def _typical_exponent(sizes: Array) -> int:
    total = sum(int(np.frexp(row)[1].sum()) for row in sizes)
    return total // max(int(np.count_nonzero(sizes)), 1)


def _sinkhorn(weights: Array) -> tuple[Array, Array]:
    """Factors from 1 upward that give all rows, and all columns, about equal sums."""
    reach = 2.0 ** (np.finfo(weights.dtype).maxexp // 2 - 4)

    def evening(sums: Array) -> Array:
        most = float(sums.max()) or 1.0
        return 1 / np.where(sums > 0, np.maximum(sums / most, 1 / reach), 1)

    rows = columns = np.ones(len(weights))
    for _ in range(_MOST_SWEEPS):  # BLAS would wake threads of its own.
        rows, before = evening(np.einsum("ij,j->i", weights, columns)), columns
        columns = evening(np.einsum("ij,i->j", weights, rows))
        if (columns / before).max() <= _SETTLED * (columns / before).min():
            break
    return rows, columns


def _scale(m: Array, rows: Array, columns: Array) -> int:
    """Returns the power of two by which the result was divided to bring it back to about 1."""
    inputs.times_power_of_two(m, rows[:, None] + columns, in_place=True)
    exponent = math.frexp(inputs.largest_part(m))[1]
    inputs.times_power_of_two(m, -exponent, in_place=True)
    return exponent
