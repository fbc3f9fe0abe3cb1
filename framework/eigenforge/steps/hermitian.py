"""The first and the last step of a `SmallKernel` for `eigh`. Only kernels call them."""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.passes import UNROLLED, clearly_differ, mirror
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.steps.common import argsort, copy_with_sign, factor_for, safe_factor, tie_ratio

__all__ = ["finish_eigenpairs", "load_hermitian"]


@kernel_with(from_python=False, inline=True)
def load_hermitian(a: Array, upper: bool, compare: bool, columns: Array) -> float:
    """Copy the matrix that a triangle of a stands for, scaled, with its columns as rows.

    The rows of `columns` may be longer, if they end in zeros. Returns the factor that it was
    scaled by; or 0 to decline it, and they are then all zero.
    """
    if len(a) == UNROLLED:
        size, mismatch, finite = mirror(a, columns, UNROLLED, upper, True)
    else:
        size, mismatch, finite = mirror(a, columns, len(a), upper, True)
    if compare:
        ordinary = finite and not clearly_differ(size, mismatch, a)
    else:
        ordinary = finite or safe_factor(columns) != 0
    factor = factor_for(size, columns) if ordinary else 0.0
    if factor != 1:
        _rescale(columns, factor)
    return factor


@inner
def _rescale(columns: Array, factor: float) -> None:
    for i in range(len(columns)):
        for j in range(len(columns)):
            columns[i, j] = columns[i, j] * factor if factor != 0 else 0.0


@kernel_with(from_python=False, inline=True)
def finish_eigenpairs(
    values: Array, rows: Array, factor: float, order: Array, w: Array, vt: Array, index: int
) -> bool:
    """Unscale, sort and fix the signs, into ``w[index]`` and, unless it is empty, ``vt[index]``.

    `rows` holds the vectors, and may be padded. `order` is room for n integers. False if something
    is not finite.
    """
    if values.size == UNROLLED:
        return _sorted(values, rows, factor, UNROLLED, order, w[index], vt, index)
    return _sorted(values, rows, factor, values.size, order, w[index], vt, index)


@kernel_with(from_python=False, inline=True)
def _sorted(
    values: Array, rows: Array, factor: float, n: int, order: Array, w: Array, vt: Array, index: int
) -> bool:
    finite, inverse, tie = True, 1 / factor, tie_ratio(vt)
    for i in range(n):
        w[i] = values[i] * inverse
        finite &= abs(w[i]) < math.inf
    if not finite:
        return False
    argsort(values, order, n)
    for i in range(n):
        old = np.uint64(order[i])
        w[i] = values[old] * inverse
        if len(vt):
            finite &= copy_with_sign(rows[old], vt[np.uint64(index), i], n, tie) != 0
    return finite
