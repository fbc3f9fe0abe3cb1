"""The QR factorization of a narrow panel, transposed so that its columns are contiguous."""

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import axpy, dot, transpose
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.reflectors import make_reflector, reflect_rows, triangular_factor

__all__ = ["factor_panel"]

# Columns reflected one by one. Narrower matrix products than this are slower than plain loops.
_BASE = 8


@kernel_with(allocates=True)
def factor_panel(a: Array, first: int, v: Array, tau: Array, r: Array) -> None:
    """Factor a[first:, first : first + len(v)], which is not wider than tall.

    The reflectors go to the rows of v, from column `first` on, and the triangle to
    r[first:, first:]. r may be a.

    This is the recursion of Elmroth and Gustavson (2000) as a loop: whenever a left half is
    complete, its reflectors are applied together to the right half.
    """
    count = v.shape[0]
    transpose(a[first:, first : first + count], v[:, first:])
    t, work = np.empty((count, count), v.dtype), np.empty((count, count), v.dtype)
    for done in range(_BASE, count + _BASE, _BASE):
        _factor_columns(v, first, done - _BASE, min(done, count), tau, r)
        if done < count:
            half = done & -done
            start, factor = first + done - half, t[:half, :half]
            triangular_factor(v, tau, done - half, start, factor)
            left, right = v[done - half : done, start:], v[done : done + half, start:]
            reflect_rows(left, factor, right, True, work)


@inner
def _factor_columns(v: Array, first: int, start: int, stop: int, tau: Array, r: Array) -> None:
    for j in range(start, stop):
        k = first + j
        for i in range(first, k):
            r[i, k], v[j, i] = v[j, i], 0
        x = v[j, k:]
        r[k, k], tau[j] = make_reflector(x)
        for later in range(j + 1, stop):
            y = v[later, k:]
            axpy(-tau[j].conjugate() * dot(x, y), x, y)
