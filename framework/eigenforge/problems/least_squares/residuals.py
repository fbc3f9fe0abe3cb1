"""The residual of a least-squares problem, and its product with Aᴴ, in doubled precision."""

from collections.abc import Callable

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import is_complex, narrow, real_view
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.doubled import add_product, two_sum
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles
from eigenforge.kernels.vectors import (
    VECTOR_BYTES,
    lane,
    lanes,
    load,
    load_first,
    splat,
    store,
    total,
    zero,
)

Rows = Callable[[int, int], tuple[Array, Array, Array]]

# Entries of A in one task.
_TILE_ENTRIES = 2**17
# Right-hand sides in one task, so that Ctrl-C is prompt.
_TILE_SIDES = 64
# Rows of a small problem that are transposed at a time.
_TILE_ROWS = 64
# Up to this length, adding up the lanes of a row costs a good part of its product with x.
_SHORT_ROWS = 96
_PADDING = VECTOR_BYTES // 8


def normal_residual(rows: Rows, m: int, doubled: Array) -> tuple[Array, Array]:
    """Aᴴ W r and Σ w |r|² for r = b - A (high + low), each rounded only at the end.

    `doubled` is the pair high, low. `rows(start, stop)` gives those rows of A and b in double
    precision, and their weights.
    """
    n, x = doubled.shape[1], _as_real_rows(doubled)
    sums, squares = np.empty(x.shape), np.empty(len(x))
    for first in range(0, len(x), _TILE_SIDES):
        sides = slice(first, first + _TILE_SIDES)
        _sum_over_rows(rows, m, sides, x[sides], sums[sides], squares[sides])
    gradient, totals = np.empty((n, doubled.shape[2]), doubled.dtype), np.empty(doubled.shape[2])
    _from_real_rows(sums, squares, gradient, totals)
    return gradient, totals


@kernel_with(from_python=False, allocates=True)
def small_normal_residual(
    a: Array, b: Array, weights: Array, doubled: Array, gradient: Array, squares: Array
) -> None:
    """`normal_residual` inside a kernel. a and b are in their own dtype; `weights` may be empty."""
    parts = 2 if is_complex(a) else 1
    n, sides = parts * a.shape[1], parts * b.shape[1]
    x, sums, real_squares = np.zeros((sides, 2, n)), np.zeros((sides, 2, n)), np.zeros(sides)
    _fill_real_rows(doubled, x)
    if _fill_lanes(sides):
        _sum_with_sides_in_lanes(a, b, weights, x, sums, real_squares)
    else:
        _sum_with_rows_in_lanes(a, b, weights, x, sums, real_squares)
    _from_real_rows(sums, real_squares, gradient, squares)


@inner
def _fill_lanes(sides: int) -> bool:
    """Whether so many real sides leave at most a quarter of the lanes idle."""
    return 4 * sides >= 3 * (sides + -sides % _PADDING)


@kernel_with(from_python=False, allocates=True)
def _sum_with_sides_in_lanes(
    a: Array, b: Array, weights: Array, x: Array, sums: Array, squares: Array
) -> None:
    """`_accumulate` for many sides, and in any dtype.

    Each vector of sides has its own `work`: the high and low parts of -x, then those of the sums,
    then the squares.
    """
    n, sides = (2 if is_complex(a) else 1) * a.shape[1], len(x)
    groups, rows = -(-sides // _PADDING), min(_TILE_ROWS, len(a))
    work = np.zeros((groups, 4 * n + 1, _PADDING))
    a_tile, b_tile = np.empty((rows, n)), np.zeros((rows, groups * _PADDING))
    for side in range(sides):
        group, place = side // _PADDING, side % _PADDING
        for j in range(n):
            work[group, j, place], work[group, n + j, place] = -x[side, 0, j], -x[side, 1, j]
    for top in range(0, len(a), rows):
        _as_real(a[top : top + rows], a_tile)
        _as_real(b[top : top + rows], b_tile)
        for group in range(groups):
            _accumulate_sides(a_tile[: len(a) - top], b_tile, weights[top:], group, work[group])
    for side in range(sides):
        group, place = side // _PADDING, side % _PADDING
        squares[side] = work[group, 4 * n, place]
        for j in range(n):
            high, low = work[group, 2 * n + j, place], work[group, 3 * n + j, place]
            sums[side, 0, j], sums[side, 1, j] = two_sum(high, low)


@inner
def _as_real(a: Array, rows: Array) -> None:
    """Real and imaginary parts side by side, in double precision."""
    for i in range(len(a)):
        for j in range(a.shape[1]):
            if is_complex(a):
                rows[i, 2 * j], rows[i, 2 * j + 1] = a[i, j].real, a[i, j].imag
            else:
                rows[i, j] = a[i, j].real


@kernel_with(from_python=False, contract=False)
def _accumulate_sides(a: Array, b: Array, weights: Array, group: int, work: Array) -> None:
    n = a.shape[1]
    x_high, x_low, highs, lows = work[:n], work[n:], work[2 * n :], work[3 * n :]
    squares = load(work, (4 * n, 0))
    for i in range(len(a)):
        high, low = load(b, (i, group * _PADDING)), zero(b)
        for j in range(n):
            entry = splat(b, a[i, j])
            high, low = add_product(high, low, entry, load(x_high, (j, 0)), load(x_low, (j, 0)))
        high, low = two_sum(high, low)
        plain = high
        if weights.size and weights[i] != 1:
            high, low = add_product(zero(b), zero(b), splat(b, weights[i]), high, low)
        squares += plain * high
        for j in range(n):
            pair = add_product(
                load(highs, (j, 0)), load(lows, (j, 0)), splat(b, a[i, j]), high, low
            )
            store(highs, (j, 0), pair[0])
            store(lows, (j, 0), pair[1])
    store(work, (4 * n, 0), squares)


@kernel_with(from_python=False, allocates=True)
def _sum_with_rows_in_lanes(
    a: Array, b: Array, weights: Array, x: Array, sums: Array, squares: Array
) -> None:
    """The same for few sides."""
    sides, _, n = x.shape
    parts = np.zeros((sides, 2 * n + 1, _PADDING))
    tile = np.empty((n + sides + 1, min(_TILE_ROWS, len(a) + -len(a) % _PADDING)))
    for top in range(0, len(a), _TILE_ROWS):
        count = min(_TILE_ROWS, len(a) - top)
        _columns_as_rows(a[top : top + count], tile)
        _columns_as_rows(b[top : top + count], tile[n:])
        for i in range(tile.shape[1]):
            tile[n + sides, i] = 0.0 if i >= count else weights[top + i] if weights.size else 1.0
        for side in range(sides):
            _accumulate_lanes(tile[:n], tile[n + side], tile[n + sides], x[side], parts[side])
    for side in range(sides):
        squares[side] = _add_lanes(parts[side], sums[side])


@inner
def _columns_as_rows(a: Array, rows: Array) -> None:
    """Real and imaginary parts get rows of their own, which zeros fill up."""
    parts = 2 if is_complex(a) else 1
    for j in range(a.shape[1]):
        for i in range(len(a)):
            rows[parts * j, i] = a[i, j].real
            if is_complex(a):
                rows[2 * j + 1, i] = a[i, j].imag
        for i in range(len(a), rows.shape[1]):
            rows[parts * j, i] = rows[parts * (j + 1) - 1, i] = 0.0


@kernel_with(from_python=False, contract=False)
def _accumulate_lanes(columns: Array, b: Array, weights: Array, x: Array, sums: Array) -> None:
    """Add to `sums`: the high parts of Aᴴ W r, then its low parts, then the weighted squares."""
    n = len(columns)
    for i in range(0, b.size, lanes(b)):
        high, low, weight = load(b, i), zero(b), load(weights, i)
        for j in range(n):
            entries = load(columns, (j, i))
            high, low = add_product(high, low, entries, splat(b, -x[0, j]), splat(b, -x[1, j]))
        high, low = two_sum(high, low)
        store(sums, (2 * n, 0), load(sums, (2 * n, 0)) + weight * high * high)
        high, low = add_product(zero(b), zero(b), weight, high, low)
        for j in range(n):
            highs, lows = load(sums, (j, 0)), load(sums, (n + j, 0))
            highs, lows = add_product(highs, lows, load(columns, (j, i)), high, low)
            store(sums, (j, 0), highs)
            store(sums, (n + j, 0), lows)


@kernel_with(from_python=False, contract=False)
def _add_lanes(sums: Array, totals: Array) -> float:
    """The high and low `totals` of those sums. Returns that of the squares."""
    n = totals.shape[1]
    for j in range(n):
        high = low = 0.0
        for k in range(_PADDING):
            high, error = two_sum(high, sums[j, k])
            low += error + sums[n + j, k]
        totals[0, j], totals[1, j] = two_sum(high, low)
    return total(load(sums, (2 * n, 0)))


@kernel_with(contract=False)
def _from_real_rows(sums: Array, real_squares: Array, gradient: Array, squares: Array) -> None:
    """In the complex case row 2j is Aᴴ re(r_j), conjugated, and row 2j + 1 the same of im(r_j)."""
    for side in range(squares.size):
        if not is_complex(gradient):
            squares[side] = real_squares[side]
            for i in range(len(gradient)):
                gradient[i, side] = sums[side, 0, i] + sums[side, 1, i]
            continue
        squares[side] = real_squares[2 * side] + real_squares[2 * side + 1]
        first, second = sums[2 * side], sums[2 * side + 1]
        for i in range(len(gradient)):
            real = imaginary = 0.0
            for half in range(2):  # The high parts cancel first, exactly.
                real += first[half, 2 * i] + second[half, 2 * i + 1]
                imaginary += second[half, 2 * i] - first[half, 2 * i + 1]
            gradient[i, side] = narrow(gradient, complex(real, imaginary))


def _sum_over_rows(rows: Rows, m: int, sides: slice, x: Array, sums: Array, squares: Array) -> None:
    pieces = tiles(0, m, max(1, _TILE_ENTRIES // x.shape[2]))
    parts, tile_squares = np.zeros((len(pieces), *x.shape)), np.zeros((len(pieces), len(x)))

    def task(i: int) -> None:
        a, b, weights = rows(*pieces[i])
        b = np.array(real_view(b)[:, sides], order="C")
        _accumulate(real_view(a), b, weights, x, parts[i], tile_squares[i])

    if len(pieces) == 1:
        task(0)
    else:
        parallel_for(task, range(len(pieces)), get_num_threads())
    _add_up(parts, tile_squares, sums, squares)


def _as_real_rows(doubled: Array) -> Array:
    """Padded pairs of rows whose products with a row of A, taken as real, are the parts of A x."""
    (_, n, count), parts = doubled.shape, 2 if doubled.dtype.kind == "c" else 1
    rows = np.zeros((parts * count, 2, -(-parts * n // _PADDING) * _PADDING))
    _fill_real_rows(doubled, rows)
    return rows


@kernel
def _fill_real_rows(doubled: Array, rows: Array) -> None:
    (_, n, count), parts = doubled.shape, 2 if is_complex(doubled) else 1
    for side in range(count):
        for half in range(2):
            for i in range(n):
                entry, j = doubled[half, i, side], parts * side
                rows[j, half, parts * i] = entry.real
                if is_complex(doubled):
                    rows[j, half, 2 * i + 1] = -entry.imag
                    rows[j + 1, half, 2 * i], rows[j + 1, half, 2 * i + 1] = entry.imag, entry.real


@kernel_with(allocates=True)
def _accumulate(a: Array, b: Array, weights: Array, x: Array, sums: Array, squares: Array) -> None:
    """For real rows, fill the zeroed `sums` of Aᴴ W r, high and low, and the weighted `squares`."""
    if a.shape[1] <= _SHORT_ROWS and _fill_lanes(len(x)):
        _sum_with_sides_in_lanes(a, b, weights, x, sums, squares)
    else:
        _sum_along_rows(a, b, weights, x, sums, squares)


@kernel_with(from_python=False, contract=False)
def _sum_along_rows(
    a: Array, b: Array, weights: Array, x: Array, sums: Array, squares: Array
) -> None:
    n, step = a.shape[1], lanes(a)
    for i in range(a.shape[0]):
        for side in range(len(x)):
            highs, lows = zero(a), zero(a)
            for j in range(0, n, step):
                entries = load_first(a, (i, j), n - j)
                highs, lows = add_product(
                    highs, lows, entries, load(x, (side, 0, j)), load(x, (side, 1, j))
                )
            high, low = b[i, side], 0.0
            for k in range(step):
                high, error = two_sum(high, -lane(highs, k))
                low += error - lane(lows, k)
            high, low = two_sum(high, low)
            squares[side] += weights[i] * high * high
            if weights[i] != 1:
                high, low = add_product(0.0, 0.0, weights[i], high, low)
            r_high, r_low = splat(a, high), splat(a, low)
            for j in range(0, n, step):
                highs, lows = load(sums, (side, 0, j)), load(sums, (side, 1, j))
                highs, lows = add_product(highs, lows, load_first(a, (i, j), n - j), r_high, r_low)
                store(sums, (side, 0, j), highs)
                store(sums, (side, 1, j), lows)


@kernel_with(contract=False)
def _add_up(parts: Array, tile_squares: Array, sums: Array, squares: Array) -> None:
    """Add the tiles' sums, and leave each total with its low part below its last digit."""
    for side in range(sums.shape[0]):
        squares[side] = 0.0
        for i in range(len(parts)):
            squares[side] += tile_squares[i, side]
        for j in range(sums.shape[2]):
            high = low = 0.0
            for i in range(len(parts)):
                high, error = two_sum(high, parts[i, side, 0, j])
                low += error + parts[i, side, 1, j]
            sums[side, 0, j], sums[side, 1, j] = two_sum(high, low)
