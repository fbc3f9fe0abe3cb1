"""Reductions and rotations of matrices so small that the ends of their loops are most of the work.

A matrix is held in double precision with its columns as rows, and each row is padded with zeros to
whole vectors. The vector of a reflector has zeros before its leading 1. So no loop has a remainder,
and each may start at the multiple of `lanes` before its first entry. With four lanes and order 5:

    0 1 v v | v 0 0 0       row 0, once it holds the first reflector of a tridiagonalization
    . a a a | a 0 0 0       a later row; what is left of the active block is never used again

All these are steps that only kernels call.
"""

import math
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import copy, dot, fill, is_complex, scale
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.reflectors import make_reflector
from eigenforge.kernels.vectors import (
    VECTOR_BYTES,
    as_dtype,
    as_real,
    broadcast,
    conj_muladd,
    lanes,
    load,
    muladd,
    splat,
    store,
    total,
    zero,
)

__all__ = ["bidiagonalize", "complete", "form_rows", "new_rows", "rotate_rows", "tridiagonalize"]

# Rows whose length is a multiple of this would all fall into the same few sets of the cache.
_COLLIDING_BYTES = 1024
# Longer inner products are summed in blocks of this length, or their rounding errors would grow
# in proportion to the rows of a tall matrix.
_SUM_BLOCK = 512
# From this sum of squares, those that underflowed do not matter.
_LEAST_SQUARES = 2.0**-900


@kernel_with(from_python=False, allocates=True)
def new_rows(count: int, length: int, stack: Array) -> Array:
    """Padded rows of zeros in double precision: complex, if the stack of matrices is."""
    step = VECTOR_BYTES // (16 if is_complex(stack) else 8)
    width = length + -length % step
    if width * VECTOR_BYTES // step % _COLLIDING_BYTES == 0:
        width += step
    rows = np.empty((count, width), type(stack[0, 0, 0] * 1.0))
    for i in range(count):
        for j in range(0, width, step):
            store(rows, (i, j), zero(rows))
    return rows


@kernel_with(from_python=False, inline=True)
def _aligned(rows: Array, first: int) -> int:
    return first & -lanes(rows)


@inner
def _long_dot(x: Array, y: Array) -> Any:
    result = x.dtype.type(0)
    for i in range(0, x.size, _SUM_BLOCK):
        result += dot(x[i : i + _SUM_BLOCK], y[i : i + _SUM_BLOCK])
    return result


@inner
def _reflector(v: Array, first: int, length: int) -> tuple[float, Any]:
    """`make_reflector` from entry `first` on, with zeros before it."""
    fill(v[_aligned(v, first) : first], 0.0)
    tail = v[first + 1 : length]
    squares = _long_dot(tail, tail).real if tail.size > _SUM_BLOCK else 0.0
    if squares < _LEAST_SQUARES:
        return make_reflector(v[first:length])
    # The tail counts only by its norm, which can stand in for it.
    entry, norm = tail[0], math.sqrt(squares)
    tail[0] = norm
    beta, tau = make_reflector(v[first : first + 2])
    factor, tail[0] = tail[0] / norm, entry
    scale(factor, tail, tail)
    return beta, tau


@inner
def _reflect_each(rows: Array, v: Array, tau: Any, first: int) -> None:
    """Multiply each row, as a column vector, by I - tau v vᴴ, where v starts at `first`."""
    start, step = _aligned(rows, first), lanes(rows)
    for i in range(len(rows) if tau != 0 else 0):
        if v.size > _SUM_BLOCK:
            product = _long_dot(v[start:], rows[i, start:])
        else:
            sums = zero(rows)
            for j in range(start, v.size, step):
                sums = conj_muladd(load(v, j), load(rows, (i, j)), sums)
            product = total(sums)
        factor = splat(rows, -tau * product)
        for j in range(start, v.size, step):
            store(rows, (i, j), muladd(load(v, j), factor, load(rows, (i, j))))


@kernel_with(from_python=False, inline=True)
def _combination(rows: Array, weights: Array, top: int, j: int, conjugate: bool) -> Any:
    """The vector at column j of the weighted sum of the rows from `top` on."""
    latest, other = zero(rows), zero(rows)  # Two sums in turn, so that neither waits.
    for i in range(np.uint64(top), np.uint64(len(rows))):
        weight = splat(rows, weights[i].conjugate() if conjugate else weights[i])
        latest, other = muladd(load(rows, (i, j)), weight, other), latest
    return latest + other


@inner
def tridiagonalize(a: Array, d: Array, e: Array, tau: Array, w: Array) -> None:
    """Householder's reduction of a Hermitian matrix, to Q T Qᴴ. Row k of a becomes reflector k.

    That reflector turns A into A - v wᴴ - w vᴴ; `w` is one padded row of workspace.
    """
    n, width, step = len(a), a.shape[1], lanes(a)
    for k in range(n - 1):
        v, start = a[k], _aligned(a, k + 1)
        d[k] = v[k].real
        e[k], tau[k] = _reflector(v, k + 1, n)
        if tau[k] == 0:
            continue
        factor, sums = splat(a, tau[k]), zero(a)
        for j in range(start, width, step):  # w = tau A v - ½ |tau|² (vᴴ A v) v
            image = _combination(a, v, k + 1, j, False) * factor
            sums = conj_muladd(image, load(v, j), sums)
            store(w, j, image)
        factor = splat(a, -0.5 * tau[k] * total(sums))
        for j in range(start, width, step):
            store(w, j, muladd(load(v, j), factor, load(w, j)))
        for j in range(start, width, step):
            minus_v, minus_w = zero(a) - load(v, j), zero(a) - load(w, j)
            for i in range(np.uint64(k + 1), np.uint64(n)):
                entries = muladd(minus_v, splat(a, w[i].conjugate()), load(a, (i, j)))
                store(a, (i, j), muladd(minus_w, splat(a, v[i].conjugate()), entries))
    d[n - 1] = a[n - 1, n - 1].real


@inner
def bidiagonalize(a: Array, m: int, d: Array, e: Array, right: Array, tau: Array) -> None:
    """Golub and Kahan's reduction of a tall matrix with columns of length m, to U B Vᴴ.

    Row k of a becomes reflector k of U, and that of `right` reflector k of conj(V). Their factors
    go to the two rows of tau.
    """
    n = len(a)
    for k in range(n):
        d[k], tau[0, k] = _reflector(a[k], k, m)
        if k + 1 == n:
            break
        _reflect_each(a[k + 1 :], a[k], tau[0, k].conjugate(), k)
        v = right[k]
        for i in range(np.uint64(k + 1), np.uint64(n)):
            v[i] = a[i, np.uint64(k)]
        e[k], tau[1, k] = _reflector(v, k + 1, n)
        if tau[1, k] == 0:
            continue
        factor = splat(a, -tau[1, k].conjugate())
        for j in range(_aligned(a, k + 1), a.shape[1], lanes(a)):
            image = _combination(a, v, k + 1, j, True) * factor
            for i in range(np.uint64(k + 1), np.uint64(n)):
                store(a, (i, j), muladd(image, splat(a, v[i]), load(a, (i, j))))


@inner
def form_rows(reflectors: Array, tau: Array, offset: int, rows: Array) -> None:
    """The first columns of H₀ H₁ ..., as rows. Reflector k starts at entry k + offset."""
    for i in range(len(rows)):
        fill(rows[i], 0.0)
        rows[i, i] = 1
    for k in range(len(reflectors) - offset - 1, -1, -1):
        _reflect_each(rows[k + offset :], reflectors[k], tau[k], k + offset)


@inner
def complete(rows: Array, length: int, sizes: Array, reflectors: Array, tau: Array) -> None:
    """Replace the rows whose size is 0, and those beyond the sizes, to make all orthonormal.

    The others must be so already. `reflectors` and tau are room for their QR factorization.
    """
    rank = 0
    for i in range(sizes.size):
        if sizes[i] > 0:
            copy(rows[i], reflectors[rank])
            rank += 1
    if rank == len(rows):
        return
    for k in range(rank):
        tau[k] = _reflector(reflectors[k], k, length)[1]
        _reflect_each(reflectors[k + 1 : rank], reflectors[k], tau[k].conjugate(), k)
    column = rank
    for i in range(len(rows)):
        if i >= sizes.size or not sizes[i] > 0:
            fill(rows[i], 0.0)
            rows[i, column], column = 1, column + 1
            for k in range(rank - 1, -1, -1):
                _reflect_each(rows[i : i + 1], reflectors[k], tau[k], k)


@inner
def rotate_rows(rows: Array, sweeps: Array, rotations: Array) -> None:
    """Apply real sweeps as `sequences.apply_sweeps` does, recorded in double precision."""
    width, step = rows.shape[1], lanes(rows)
    for j in range(0, width, 2 * step):
        k = min(j + step, width - step)  # A last, odd vector is done twice over.
        used = 0
        for sweep in range(len(sweeps)):
            i, end = sweeps[sweep, 0], sweeps[sweep, 1]
            direction = 1 if i < end else -1
            x0, x1 = as_real(load(rows, (i, j))), as_real(load(rows, (i, k)))
            while i != end:
                c, s = broadcast(rotations, (used, 0), 0), broadcast(rotations, (used, 0), 1)
                y0 = as_real(load(rows, (i + direction, j)))
                y1 = as_real(load(rows, (i + direction, k)))
                store(rows, (i, j), as_dtype(rows, muladd(c, x0, s * y0)))
                store(rows, (i, k), as_dtype(rows, muladd(c, x1, s * y1)))
                minus_s = zero(rotations) - s
                x0, x1 = muladd(minus_s, x0, c * y0), muladd(minus_s, x1, c * y1)
                i, used = i + direction, used + 1
            store(rows, (end, j), as_dtype(rows, x0))
            store(rows, (end, k), as_dtype(rows, x1))
