"""Forward substitution with Rᴴ and back substitution with R, for a triangle that fits the cache.

Three vectors of each row of the right-hand sides are copied out, in the order of elimination. Four
rows at a time then stay in registers while all the solved ones are subtracted from them.
"""

from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import copy, fill
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.vectors import lanes, load, muladd, splat, store

# Three vectors.
Row = tuple[Any, Any, Any]

_inline = kernel_with(from_python=False, inline=True)


@kernel_with(from_python=False, allocates=True)
def substitute(
    r: Array, adjoint: bool, top: int, bottom: int, x: Array, left: int, right: int
) -> None:
    """Multiply x[top:bottom, left:right] by the inverse of that block of R, or of Rᴴ."""
    m, width = bottom - top, 3 * lanes(x)
    packed = np.empty((m + 3, width), x.dtype)
    for p in range(m, m + 3):
        fill(packed[p], 0.0)
    first, direction = (top, 1) if adjoint else (bottom - 1, -1)
    for j in range(left, right, width):
        for p in range(m):
            if j + width <= right:
                _store(packed, p, 0, _load(x, first + direction * p, j))
            else:
                fill(packed[p], 0.0)
                copy(x[first + direction * p, j:right], packed[p])
        if adjoint:
            _solve_packed(r, True, first, 1, m, packed)
        else:
            _solve_packed(r, False, first, -1, m, packed)
        for p in range(m):
            if j + width <= right:
                _store(x, first + direction * p, j, _load(packed, p, 0))
            else:
                copy(packed[p, : right - j], x[first + direction * p, j:right])


@_inline
def _solve_packed(r: Array, adjoint: bool, first: int, direction: int, m: int, x: Array) -> None:
    """Row p of x goes with row first + direction p of R. Those from m on are only padding."""
    for p in range(0, m, 4):
        i0, i1 = first + direction * p, first + direction * min(p + 1, m - 1)
        i2, i3 = first + direction * min(p + 2, m - 1), first + direction * min(p + 3, m - 1)
        s0, s1, s2, s3 = _load(x, p, 0), _load(x, p + 1, 0), _load(x, p + 2, 0), _load(x, p + 3, 0)
        for q in range(p):
            solved, k = _load(x, q, 0), first + direction * q
            s0, s1 = _less(s0, r, adjoint, i0, k, solved), _less(s1, r, adjoint, i1, k, solved)
            s2, s3 = _less(s2, r, adjoint, i2, k, solved), _less(s3, r, adjoint, i3, k, solved)
        s0 = _divided(s0, r, i0)
        s1 = _divided(_less(s1, r, adjoint, i1, i0, s0), r, i1)
        s2, s3 = _less(s2, r, adjoint, i2, i0, s0), _less(s3, r, adjoint, i3, i0, s0)
        s2 = _divided(_less(s2, r, adjoint, i2, i1, s1), r, i2)
        s3 = _divided(_less(_less(s3, r, adjoint, i3, i1, s1), r, adjoint, i3, i2, s2), r, i3)
        _store(x, p, 0, s0)
        _store(x, p + 1, 0, s1)
        _store(x, p + 2, 0, s2)
        _store(x, p + 3, 0, s3)


@_inline
def _load(x: Array, i: int, j: int) -> Row:
    return load(x, (i, j)), load(x, (i, j + lanes(x))), load(x, (i, j + 2 * lanes(x)))


@_inline
def _store(x: Array, i: int, j: int, row: Row) -> None:
    store(x, (i, j), row[0])
    store(x, (i, j + lanes(x)), row[1])
    store(x, (i, j + 2 * lanes(x)), row[2])


@_inline
def _less(row: Row, r: Array, adjoint: bool, i: int, k: int, solved: Row) -> Row:
    """`row` less entry (i, k) of R or Rᴴ times `solved`."""
    at = np.uint64(i), np.uint64(k)  # Unsigned, so that it needs no test for counting from the end.
    factor = splat(r, -(r[at[1], at[0]].conjugate() if adjoint else r[at]))
    x, y, z = solved
    return muladd(x, factor, row[0]), muladd(y, factor, row[1]), muladd(z, factor, row[2])


@_inline
def _divided(row: Row, r: Array, i: int) -> Row:
    factor = splat(r, r.dtype.type(1 / r[i, i].real))
    return row[0] * factor, row[1] * factor, row[2] * factor
