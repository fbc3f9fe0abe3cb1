"""Similarity transformations without rounding that make eigenvalues easier to compute."""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.inputs import SAFE_SIZE
from eigenforge.conventions.rectangular_passes import in_tiles
from eigenforge.kernels.arrays import fill, largest, norm, real_view, scale, unit_scale
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.schur import magnitude

# How far scaling may raise an entry of an isolated row or column.
CEILING = {dtype: size**3 for dtype, size in SAFE_SIZE.items()}
# A scaling must shrink the row and column it touches by this factor, or the sweeps would not end.
_WORTHWHILE = 0.95
_MOST_SWEEPS = 200
# Scales stay within this factor of 1, so that they and their inverses are in range.
_LARGEST_SCALE = 2.0**1000
# A matrix is graded if its rows differ in size by more than this. Random ones hardly ever do.
_GRADED_FROM = 32.0
# A sum of squares above this has lost nothing to underflow.
_LEAST_SQUARE = 2.0**-900


def isolating_order(a: Array) -> tuple[Array | None, int, int]:
    """The order of rows and columns that moves the eigenvalues that zeros isolate to the two ends.

    It is None if they are there already. The range of the other rows follows.
    """
    order = np.empty(len(a), np.int64)
    low, high = isolate(a, order)
    is_kept = high - low == len(a) or (order[1:] > order[:-1]).all()
    return None if is_kept else order, low, high


def reordered(a: Array, rows: Array | None, columns: Array | None) -> Array:
    """A copy with its rows and its columns in these orders; None keeps one."""
    new = np.empty(a.shape, a.dtype)

    def fill_in(tile: slice) -> None:
        source = a[tile] if rows is None else a[rows[tile]]
        if columns is None:
            new[tile] = source
        else:
            source.take(columns, 1, new[tile], "clip")  # Any other mode goes through a buffer.

    in_tiles(fill_in, new)
    return new


def reorder(a: Array, order: Array | None) -> None:
    """Put the rows and the columns in this order, in place."""
    if order is not None:
        new = reordered(a, order, order)
        in_tiles(lambda tile: np.copyto(a[tile], new[tile]), a)


@inner
def has_isolated(a: Array) -> bool:
    """Whether a row or a column is zero but for its diagonal entry. It is quick to say no."""
    n = len(a)
    for i in range(n):
        in_row = in_column = False
        for j in range(i + 1, i + n):
            other = j if j < n else j - n
            in_row, in_column = in_row | (a[i, other] != 0), in_column | (a[other, i] != 0)
            if in_row and in_column:
                break
        if not (in_row and in_column):
            return True
    return False


@kernel_with(allocates=True)
def isolate(a: Array, order: Array) -> tuple[int, int]:
    """The range for `isolating_order`. Unless that is everything, it fills `order` too."""
    n = len(a)
    if not has_isolated(a):
        return 0, n
    in_row, in_column = np.zeros(n, np.int64), np.zeros(n, np.int64)
    pattern = np.empty((n, n), np.bool_)  # Unlike a's, its columns can be read within the cache.
    for i in range(n):
        count = 0
        for j in range(n):
            nonzero = (a[i, j] != 0) & (j != i)
            pattern[i, j] = nonzero
            count += nonzero
            in_column[j] += nonzero
        in_row[i] = count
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
                for j in range(n if in_column[i] else 0):
                    in_row[j] -= pattern[j, i]
                for j in range(n if in_row[i] else 0):
                    in_column[j] -= pattern[i, j]
                in_row[i], in_column[i], found = -1, -1, True
    place = low
    for i in range(n):
        if in_row[i] > 0:
            order[place] = i
            place += 1
    return low, high


def is_even(a: Array) -> bool:
    """Whether `equilibrate` would surely find nothing. Unlike it, this runs on all threads."""
    across, shares = np.empty(len(a)), {}

    def add_up(tile: slice) -> None:
        with np.errstate(under="ignore"):
            squares = np.square(real_view(a[tile]), dtype=np.float64)
        across[tile], shares[tile.start] = squares.sum(axis=1), squares.sum(axis=0)

    in_tiles(add_up, a)
    down = np.sum([shares[top] for top in sorted(shares)], axis=0).reshape(len(a), -1).sum(axis=1)
    least, most = np.minimum(down, across), np.maximum(down, across)
    is_level = least.min() > _LEAST_SQUARE and most.max() < _GRADED_FROM**2 * least.min()
    return bool(is_level and (most < 4 * least).all())


@kernel
def equilibrate(
    a: Array, low: int, high: int, ceiling: float, scales: Array, sizes: Array, work: Array
) -> tuple[bool, bool]:
    """a = D⁻¹ a D, with powers of two that even out the norms of rows and columns low:high.

    The norms include the diagonal, which avoids much harmful scaling (James, Langou and Lowery,
    2014). No entry outside that block grows beyond `ceiling`. `scales` must start as ones, and
    `sizes` gets the norm of each row plus its column's; `work` has room for a column. Returns
    whether anything was scaled, and whether the result is graded.
    """
    column, scaled = work[: high - low], False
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
    if scaled and high - low < len(a):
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
    """The power of two that brings the two norms within a factor 2, if that is worth it."""
    if column == 0 or row == 0 or max(column, row) < 2 * min(column, row):
        return 1.0
    factor = 1.0
    while row / factor >= 2 * (column * factor) and factor * so_far < _LARGEST_SCALE:
        factor *= 2
    while 2 * (row / factor) < column * factor and factor * so_far > 1 / _LARGEST_SCALE:
        factor /= 2
    return factor if column * factor + row / factor < _WORTHWHILE * (column + row) else 1.0


@kernel
def downward_order(a: Array, low: int, high: int, sizes: Array, order: Array) -> None:
    """Fill in the order of rows and columns that puts the large ones first.

    Reflectors then disturb the small rows only in proportion, which keeps the small eigenvalues.
    Zeros that save the reduction from mixing rows at all are worth more: so the diagonal blocks of
    a block triangular matrix are sorted each by itself, and those in Hessenberg form not at all.
    """
    for i in range(len(a)):
        order[i] = i
    # `reach` is how far down the entries of the columns so far go.
    start, reach, is_hessenberg = low, low, True
    for j in range(low, high):
        lowest = high - 1
        while lowest > j and a[lowest, j] == 0:
            lowest -= 1
        reach = max(reach, lowest)
        is_hessenberg &= reach <= j + 1
        if reach == j:
            for i in range(start + 1, start if is_hessenberg else j + 1):
                place = i
                while place > start and sizes[order[place - 1]] < sizes[i]:
                    order[place], place = order[place - 1], place - 1
                order[place] = i
            start, is_hessenberg = j + 1, True
