"""The QR factorization of a narrow panel, transposed so that its columns are contiguous."""

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import axpy, dot, transpose
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.reflectors import make_reflector, reflect_rows, triangular_factor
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

__all__ = ["factor_panel"]

# Columns reflected one by one. Narrower matrix products than this are slower than plain loops.
_BASE = 32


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
        factor, rest = -tau[j].conjugate(), j + 1 + (stop - j - 1) % 4
        for later in range(j + 1, rest):
            axpy(factor * dot(x, v[later, k:]), x, v[later, k:])
        for later in range(rest, stop, 4):
            _reflect_four(v, j, later, k, factor)


@inner
def _reflect_four(v: Array, j: int, i: int, start: int, factor: complex) -> None:
    """Reflector j on the rows i:i+4, which share each load of it."""
    n, step = v.shape[1], lanes(v)
    whole = n - (n - start) % step
    x = load_first(v, (j, whole), n - whole)
    s0 = conj_muladd(x, load_first(v, (i, whole), n - whole), zero(v))
    s1 = conj_muladd(x, load_first(v, (i + 1, whole), n - whole), zero(v))
    s2 = conj_muladd(x, load_first(v, (i + 2, whole), n - whole), zero(v))
    s3 = conj_muladd(x, load_first(v, (i + 3, whole), n - whole), zero(v))
    for k in range(start, whole, step):
        x = load(v, (j, k))
        s0, s1 = conj_muladd(x, load(v, (i, k)), s0), conj_muladd(x, load(v, (i + 1, k)), s1)
        s2, s3 = conj_muladd(x, load(v, (i + 2, k)), s2), conj_muladd(x, load(v, (i + 3, k)), s3)
    w = factor * total(s0), factor * total(s1), factor * total(s2), factor * total(s3)
    s0, s1, s2, s3 = splat(v, w[0]), splat(v, w[1]), splat(v, w[2]), splat(v, w[3])
    for k in range(start, whole, step):
        x = load(v, (j, k))
        y0, y1 = muladd(x, s0, load(v, (i, k))), muladd(x, s1, load(v, (i + 1, k)))
        y2, y3 = muladd(x, s2, load(v, (i + 2, k))), muladd(x, s3, load(v, (i + 3, k)))
        store(v, (i, k), y0)
        store(v, (i + 1, k), y1)
        store(v, (i + 2, k), y2)
        store(v, (i + 3, k), y3)
    for k in range(whole, n):
        for row in range(4):
            v[i + row, k] += w[row] * v[j, k]
