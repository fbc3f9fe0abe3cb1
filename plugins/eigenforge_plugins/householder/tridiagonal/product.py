"""One pass over the upper triangle of a Hermitian matrix: A -= v wᴴ + w vᴴ, then y += A u.

Rows are cut into blocks of `BLOCK`, counted from the last, so that every vector loop ends exactly
at the end of a row. Diagonal blocks are kept whole, and u, v and w are zero above the rows that
are still active, so that no loop has a ragged start either.
"""

import math
from typing import Any

import numpy as np

from eigenforge import Array
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.vectors import (
    VECTOR_BYTES,
    conj_muladd,
    lanes,
    load,
    muladd,
    splat,
    store,
    total,
    zero,
)

# The most lanes that a vector has in any dtype.
BLOCK = VECTOR_BYTES // 4
# Rows read together: enough independent sums to hide the latency of a multiply-add.
_ROWS = 4


@kernel_with(from_python=False, inline=True)
def block_start(row: int, n: int, size: int) -> int:
    """The first row of the block that holds `row`; `size` is a power of two."""
    return max(row - ((row - n) & (size - 1)), 0)


@inner
def block_row(start: int, n: int, part: int, parts: int) -> tuple[int, int]:
    """The rows of one of `parts` block rows of equal area in the triangle from row `start`."""
    if parts == 1:
        return start, n
    top = n - int((n - start) * math.sqrt(1 - part / parts))
    bottom = n - int((n - start) * math.sqrt(1 - (part + 1) / parts))
    return max(block_start(top, n, BLOCK), start), max(block_start(bottom, n, BLOCK), start)


@kernel_with(from_python=False, inline=True)
def sweep_block_row(
    a: Array,
    top: int,
    bottom: int,
    update: bool,
    v: Array,
    w: Array,
    u: Array,
    y: Array,
    upward: bool,
) -> None:
    """Rows top:bottom and their mirror image. v and w are not read unless `update`."""
    n, step = a.shape[0], lanes(a)
    if top >= bottom:
        return
    for i in range(top, min(n % BLOCK, bottom)):  # Rows above the first whole block.
        for j in range(i, n):
            if update:
                a[i, j] -= v[i] * w[j].conjugate() + w[i] * v[j].conjugate()
            y[i] += a[i, j] * u[j]
            if j > i:
                y[j] += a[i, j].conjugate() * u[i]
    top = block_start(max(top, n % BLOCK), n, _ROWS)
    groups = (bottom - top) // _ROWS
    for group in range(groups):
        i = top + _ROWS * (groups - 1 - group if upward else group)
        start = block_start(i, n, step)
        middle = start + max(step, _ROWS)
        s = zero(a), zero(a), zero(a), zero(a)
        s = _four_rows(a, i, start, middle, update, False, v, w, u, y, s)
        s0, s1, s2, s3 = _four_rows(a, i, middle, n, update, True, v, w, u, y, s)
        sums = y[i : i + _ROWS]
        sums[0] += total(s0)
        sums[1] += total(s1)
        sums[2] += total(s2)
        sums[3] += total(s3)


@kernel_with(from_python=False, inline=True)
def _four_rows(
    a: Array,
    i: int,
    j: int,
    stop: int,
    update: bool,
    mirror: bool,
    v: Array,
    w: Array,
    u: Array,
    y: Array,
    sums: tuple[Any, Any, Any, Any],
) -> tuple[Any, Any, Any, Any]:
    """Columns j:stop of rows i:i+4. The diagonal block is whole, so it has no `mirror` image."""
    u0, u1, u2, u3 = splat_four(u, i, 1)
    v0, v1, v2, v3 = splat_four(v, i, -1)
    w0, w1, w2, w3 = splat_four(w, i, -1)
    s0, s1, s2, s3 = sums
    while j < stop:
        a0, a1 = load(a, (i, j)), load(a, (i + 1, j))
        a2, a3 = load(a, (i + 2, j)), load(a, (i + 3, j))
        if update:
            vj, wj = load(v, j), load(w, j)
            a0 = conj_muladd(vj, w0, conj_muladd(wj, v0, a0))
            a1 = conj_muladd(vj, w1, conj_muladd(wj, v1, a1))
            a2 = conj_muladd(vj, w2, conj_muladd(wj, v2, a2))
            a3 = conj_muladd(vj, w3, conj_muladd(wj, v3, a3))
            store(a, (i, j), a0)
            store(a, (i + 1, j), a1)
            store(a, (i + 2, j), a2)
            store(a, (i + 3, j), a3)
        uj = load(u, j)
        s0, s1 = muladd(a0, uj, s0), muladd(a1, uj, s1)
        s2, s3 = muladd(a2, uj, s2), muladd(a3, uj, s3)
        if mirror:
            mirrored = conj_muladd(a1, u1, conj_muladd(a0, u0, load(y, j)))
            store(y, j, conj_muladd(a3, u3, conj_muladd(a2, u2, mirrored)))
        j += lanes(a)
    return s0, s1, s2, s3


@kernel_with(from_python=False, inline=True)
def splat_four(x: Array, i: int, sign: int) -> tuple[Any, Any, Any, Any]:
    k = np.uint64(i)  # Unsigned, so that it needs no test for counting from the end.
    p, q, r, s = x[k], x[k + np.uint64(1)], x[k + np.uint64(2)], x[k + np.uint64(3)]
    if sign < 0:
        p, q, r, s = -p, -q, -r, -s
    return splat(x, p), splat(x, q), splat(x, r), splat(x, s)
