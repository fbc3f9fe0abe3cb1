"""The product of a partly reduced Hermitian matrix with a vector: half of the reduction's work.

The matrix is read once, by rows, from the diagonal to the right. Diagonal blocks of order
`ALIGNMENT` are kept whole, and vectors are padded with zeros, so that no loop has a ragged start.
"""

import math

from eigenforge import Array
from eigenforge.kernels.compiler import inner
from eigenforge.kernels.vectors import (
    conj_muladd,
    lanes,
    load,
    load_first,
    muladd,
    splat,
    store,
    total,
    zero,
)

# The most lanes that a vector has in any dtype.
ALIGNMENT = 8
# Vectors are padded to a multiple of this, for loops that take two steps at a time.
PADDING = 2 * ALIGNMENT
# Rows read together. With four, all the sums and factors stay in AVX2's sixteen registers.
_ROWS = 4


@inner
def triangle_cut(start: int, n: int, part: int, parts: int) -> int:
    """The first row of one of `parts` strips of equal area in the triangle from row `start`."""
    start -= start % ALIGNMENT
    if part == parts:
        return n
    row = int((n - start) * (1 - math.sqrt(1 - part / parts)))
    return start + row - row % ALIGNMENT


@inner
def add_strip_product(a: Array, top: int, bottom: int, v: Array, y: Array, upward: bool) -> None:
    """y += the share of A v that comes from rows top:bottom and from their mirror image."""
    n, step = a.shape[0], lanes(a)
    groups = (bottom - top + _ROWS - 1) // _ROWS
    for group in range(groups):
        i = top + _ROWS * (groups - 1 - group if upward else group)
        # Past the last row v is zero and y is padding, so any row may stand in.
        i1, i2, i3 = min(i + 1, n - 1), min(i + 2, n - 1), min(i + 3, n - 1)
        v0, v1, v2, v3 = splat(a, v[i]), splat(a, v[i + 1]), splat(a, v[i + 2]), splat(a, v[i + 3])
        s0, s1, s2, s3 = zero(a), zero(a), zero(a), zero(a)
        j = i - i % step
        while j < i + _ROWS:  # The diagonal block has no mirror image.
            x = load(v, j)
            s0 = muladd(load_first(a, (i, j), n - j), x, s0)
            s1 = muladd(load_first(a, (i1, j), n - j), x, s1)
            s2 = muladd(load_first(a, (i2, j), n - j), x, s2)
            s3 = muladd(load_first(a, (i3, j), n - j), x, s3)
            j += step
        while j < n:
            if j + step <= n:
                a0, a1 = load(a, (i, j)), load(a, (i1, j))
                a2, a3 = load(a, (i2, j)), load(a, (i3, j))
            else:
                a0, a1 = load_first(a, (i, j), n - j), load_first(a, (i1, j), n - j)
                a2, a3 = load_first(a, (i2, j), n - j), load_first(a, (i3, j), n - j)
            x = load(v, j)
            s0, s1 = muladd(a0, x, s0), muladd(a1, x, s1)
            s2, s3 = muladd(a2, x, s2), muladd(a3, x, s3)
            mirrored = conj_muladd(a1, v1, conj_muladd(a0, v0, load(y, j)))
            store(y, j, conj_muladd(a3, v3, conj_muladd(a2, v2, mirrored)))
            j += step
        y[i] += total(s0)
        y[i + 1] += total(s1)
        y[i + 2] += total(s2)
        y[i + 3] += total(s3)


@inner
def subtract_pending(
    pairs: Array, first: int, last: int, row: int, x: Array, y: Array, column: Array
) -> None:
    """With P = Σ v wᴴ + w vᴴ over pairs first:last, do y -= P x and column -= P[:, row]."""
    stop, step = x.size, lanes(x)
    start = row - row % (2 * step)
    for pair in range(first, last):
        v, w = 2 * pair, 2 * pair + 1
        vx, wx, vx_odd, wx_odd = zero(x), zero(x), zero(x), zero(x)
        j = start
        while j < stop:
            even, odd = load(x, j), load(x, j + step)
            vx = conj_muladd(load(pairs, (v, j)), even, vx)
            wx = conj_muladd(load(pairs, (w, j)), even, wx)
            vx_odd = conj_muladd(load(pairs, (v, j + step)), odd, vx_odd)
            wx_odd = conj_muladd(load(pairs, (w, j + step)), odd, wx_odd)
            j += 2 * step
        vx, wx = splat(x, -total(vx + vx_odd)), splat(x, -total(wx + wx_odd))
        v_row, w_row = splat(x, -pairs[v, row].conjugate()), splat(x, -pairs[w, row].conjugate())
        j = start
        while j < stop:
            vj, wj = load(pairs, (v, j)), load(pairs, (w, j))
            store(y, j, muladd(vj, wx, muladd(wj, vx, load(y, j))))
            store(column, j, muladd(vj, w_row, muladd(wj, v_row, load(column, j))))
            j += step
