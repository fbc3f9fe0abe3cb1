"""One sweep of rotations through the rows of B, and the sweep of its columns that answers it.

B is read once, in square tiles two vectors wide, by bands from the bottom up and within a band from
right to left. A tile has its rows rotated, and is transposed so that its columns are vectors too.
Rotations of columns reach from one tile into the next, so a ring holds two transposed tiles.
"""

import numpy as np

from eigenforge import Array
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.rotations import givens
from eigenforge.kernels.vectors import lanes, load, muladd, prefetch, splat, store, transpose_tile

_inline = kernel_with(from_python=False, inline=True)


@inner
def restore(b: Array, n: int, top: int, low: int, left: Array, right: Array, ring: Array) -> None:
    """Apply left[low:n], and find and apply right[low:n], in the rows from `top` on."""
    band = 2 * lanes(b)
    mask = 2 * band - 1
    for row in range((n - 1) & -band, top - 1, -band):
        least = max(row, low)
        end = (least - 1) & -band
        for column in range((n - 1) & -band, end - band - 1, -band):
            if column >= end:
                _chain(b, least, min(row + band, n) - 1, column, -1, left, False)
                _transpose(b[row:, column:], ring[column & mask :])
                k = min(column + band, n - 1)
                stop = max(column + 1, least, row + band)
                _chain(ring, stop, k, 0, mask, right, True)
                for i in range(min(k, row + band - 1), max(column, least - 1), -1):
                    fill_in, diagonal = ring[(i - 1) & mask, i - row], ring[i & mask, i - row]
                    right[i, 0], right[i, 1], _ = givens(diagonal, -fill_in)
                    _chain(ring, i, i, 0, mask, right, True)
                    ring[(i - 1) & mask, i - row] = 0
            if column + band < n:
                _transpose(ring[(column + band) & mask :], b[row:, column + band :])


@_inline
def _transpose(source: Array, target: Array) -> None:
    for i in (0, lanes(source)):
        transpose_tile(source, (i, 0), target)
        transpose_tile(source, (i, lanes(source)), target)


@_inline
def _chain(
    a: Array, low: int, high: int, column: int, mask: int, turns: Array, conjugate: bool
) -> None:
    """Rotations high down to low on two vectors of each row. The shared row stays in registers."""
    if high < low:
        return
    other = column + lanes(a)
    y0, y1 = load(a, (high & mask, column)), load(a, (high & mask, other))
    for i in range(high, low - 1, -1):
        c, s = turns[np.uint64(i), 0], turns[np.uint64(i), 1]
        if conjugate:
            c, s = c.conjugate(), s.conjugate()
        else:
            prefetch(a, (i - 2 * lanes(a), column))
            prefetch(a, (i - 2 * lanes(a), other))
        p, q, r, t = splat(a, c), splat(a, s), splat(a, s.conjugate()), splat(a, c.conjugate())
        x0, x1 = load(a, ((i - 1) & mask, column)), load(a, ((i - 1) & mask, other))
        store(a, (i & mask, column), y0 * t - x0 * r)
        store(a, (i & mask, other), y1 * t - x1 * r)
        y0, y1 = muladd(y0, q, x0 * p), muladd(y1, q, x1 * p)
    store(a, ((low - 1) & mask, column), y0)
    store(a, ((low - 1) & mask, other), y1)


@inner
def rotate_upward(a: Array, low: int, high: int, width: int, turns: Array) -> None:
    """Rotations high down to low, on rows that are padded to whole tiles and zero from `width`."""
    for column in range(0, width, 2 * lanes(a)):
        _chain(a, low, high, column, -1, turns, False)
