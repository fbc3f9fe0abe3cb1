"""The residual of a least-squares problem, and its product with Aᴴ, in doubled precision."""

from collections.abc import Callable

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import is_complex, real_view
from eigenforge.kernels.compiler import kernel, kernel_with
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
    zero,
)

Rows = Callable[[int, int], tuple[Array, Array, Array]]

# Entries of A in one task.
_TILE_ENTRIES = 2**17
# Right-hand sides in one task, so that Ctrl-C is prompt.
_TILE_SIDES = 64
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
    if doubled.dtype.kind != "c":
        return np.ascontiguousarray(sums[:, 0, :n].T), squares
    # Row 2j is Aᴴ re(r_j) and row 2j + 1 is Aᴴ im(r_j). Their high parts cancel first, exactly.
    parts = sums.view(np.complex128)[:, :, :n].conj()
    combined = parts[::2] + 1j * parts[1::2]
    return np.ascontiguousarray((combined[:, 0] + combined[:, 1]).T), squares[::2] + squares[1::2]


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


@kernel_with(contract=False)
def _accumulate(a: Array, b: Array, weights: Array, x: Array, sums: Array, squares: Array) -> None:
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
