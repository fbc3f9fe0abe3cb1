"""Unblocked Householder QR of the matrices of a stack, one after another.

The columns of a matrix are held as rows, which zeros fill up to whole vectors.
"""

import math

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import (
    aligned_empty,
    axpy,
    copy,
    dot,
    epsilon,
    norm,
    scale,
    tiny,
    transpose,
)
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.reflectors import make_reflector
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
from eigenforge_plugins.householder.qr.driver import _small_rows_come_early


def factor(a: Array, q: Array, r: Array, order: Array, declined: Array) -> int:
    """As `small.qr`. It declines what must be scaled or, for pivoting, have its rows sorted."""
    _, m, n = a.shape
    length = m + -m % (VECTOR_BYTES // a.itemsize)
    work = aligned_empty((n + (q.shape[2] if len(q) else 0), length), a.dtype)
    return _factor(a, q, r, order, declined, work, np.empty(n, a.dtype), np.empty(m))


@kernel
def _factor(
    a: Array,
    q: Array,
    r: Array,
    order: Array,
    declined: Array,
    work: Array,
    tau: Array,
    signs: Array,
) -> int:
    count, m, n = a.shape
    columns, basis, pivoting, number = work[:n], work[n:], len(order) > 0, 0
    _clear(columns)
    for s in range(count):
        _transpose(a[s], columns)
        ordinary = _squares(columns) < math.inf
        if ordinary and pivoting:
            ordinary = not _small_rows_come_early(a[s], signs)
        pivots = order[s : s + 1]
        if not (ordinary and _triangularize(columns, m, tau, signs, r[s], pivots)):
            declined[s], number = True, number + 1
        elif len(q):
            _form_q(columns, tau, signs[: min(m, n)], basis)
            _transpose(basis[:, :m], q[s])
    return number


@kernel
def extend(a: Array, leading: tuple[Array, Array, Array], r: Array, declined: Array) -> int:
    """The R of wide matrices, from Q and R of their leading squares and which of those failed."""
    (q, triangles, unfactored), m, number = leading, a.shape[1], 0
    for s in range(len(a)):
        ordinary = not unfactored[s]
        for i in range(m if ordinary else 0):
            copy(triangles[s, i], r[s, i, :m])
            rest = r[s, i, m:]
            scale(q[s, 0, i].conjugate(), a[s, 0, m:], rest)
            for k in range(1, m):
                axpy(q[s, k, i].conjugate(), a[s, k, m:], rest)
            ordinary &= dot(rest, rest).real < math.inf
        if not ordinary:
            declined[s], number = True, number + 1
    return number


@kernel_with(from_python=False, strided=True)
def _transpose(a: Array, b: Array) -> None:
    """Too narrow for a tile, a matrix is better read down its columns."""
    if a.shape[1] >= lanes(a):
        transpose(a, b)
        return
    for j in range(a.shape[1]):
        for i in range(len(a)):
            b[j, i] = a[i, j]


@inner
def _clear(rows: Array) -> None:
    for j in range(len(rows)):
        for i in range(0, rows.shape[1], lanes(rows)):
            store(rows, (j, i), zero(rows))


@inner
def _squares(rows: Array) -> float:
    sums = zero(rows)
    for i in range(0, rows.size, lanes(rows)):
        sums = conj_muladd(load(rows, (0, i)), load(rows, (0, i)), sums)
    return total(sums).real * 1.0


@inner
def _triangularize(
    columns: Array, m: int, tau: Array, signs: Array, r: Array, order: Array
) -> bool:
    """Leave reflector k in column k. False if a pivot is too near underflow to keep its digits."""
    n = r.shape[1]
    for j in range(order.size):  # It has one row, or without pivoting none.
        order[0, j] = j
    for k in range(n):
        if k < m and order.size:
            _bring_forward(columns, m, k, order[0])
        column = columns[k]
        for i in range(min(k, m)):
            r[i, k], column[i] = signs[i] * column[i], 0
        for i in range(k + 1, len(r)):
            r[i, k] = 0
        if k < m:
            beta, tau[k] = _make_reflector(column[k:m])
            if 0 < abs(beta) < tiny(r) / epsilon(r):
                return False
            r[k, k], signs[k] = abs(beta), -1.0 if beta < 0 else 1.0
            _reflect(column, tau[k].conjugate(), k, columns[k + 1 :])
    return True


@inner
def _summed_together(x: Array) -> int:
    """The entries whose products are summed apart, which keeps the errors of long sums small."""
    return (64 + x.size // 2**13) * lanes(x)


@inner
def _make_reflector(x: Array) -> tuple[float, complex]:
    """`make_reflector`, to which the tail of a long vector is given as its norm."""
    piece = _summed_together(x)
    if x.size <= piece:
        return make_reflector(x)
    second, length = x[1], 0.0
    for i in range(1, x.size, piece):
        length = math.hypot(length, norm(x[i : i + piece]))
    x[1] = length
    length = x[1].real * 1.0
    beta, tau = make_reflector(x[:2])
    ratio, x[1] = x.dtype.type(x[1] / length if length > 0 else 0), second
    scale(ratio, x[1:], x[1:])
    return beta, tau


@inner
def _bring_forward(columns: Array, m: int, k: int, order: Array) -> None:
    """Swap the longest remaining column into place k."""
    best, longest = k, 0.0
    for j in range(k, order.size):
        length = norm(columns[j, k:m])
        if length > longest:
            best, longest = j, length
    order[k], order[best] = order[best], order[k]
    for i in range(0, m, lanes(columns)):
        first, second = load(columns, (k, i)), load(columns, (best, i))
        store(columns, (k, i), second)
        store(columns, (best, i), first)


@inner
def _form_q(reflectors: Array, tau: Array, signs: Array, basis: Array) -> None:
    """The first columns of H₀ H₁ ... diag(signs), as the rows of `basis`."""
    _clear(basis)
    for j in range(len(basis)):
        basis[j, j] = signs[j] if j < signs.size else 1.0
    for k in range(signs.size - 1, -1, -1):
        _reflect(reflectors[k], tau[k], k, basis[k:])


@inner
def _reflect(v: Array, tau: complex, k: int, x: Array) -> None:
    """Multiply the vectors in x by I - tau v vᴴ, where v is zero before entry k.

    They go four at a time, and the last one makes up the number.
    """
    step, last = lanes(x), len(x) - 1
    for j0 in range(0, len(x) if tau != 0 else 0, 4):
        j1, j2, j3 = min(j0 + 1, last), min(j0 + 2, last), min(j0 + 3, last)
        t0 = t1 = t2 = t3 = zero(x)
        i = k & -step
        while i < v.size:
            s0 = s1 = s2 = s3 = zero(x)
            end = min(i + _summed_together(v), v.size)
            while i < end:
                part = load(v, i)
                s0 = conj_muladd(load(x, (j0, i)), part, s0)
                s1 = conj_muladd(load(x, (j1, i)), part, s1)
                s2 = conj_muladd(load(x, (j2, i)), part, s2)
                s3 = conj_muladd(load(x, (j3, i)), part, s3)
                i += step
            t0, t1, t2, t3 = t0 + s0, t1 + s1, t2 + s2, t3 + s3
        w0, w1 = splat(x, -tau * total(t0).conjugate()), splat(x, -tau * total(t1).conjugate())
        w2, w3 = splat(x, -tau * total(t2).conjugate()), splat(x, -tau * total(t3).conjugate())
        i = k & -step
        while i < v.size:
            part = load(v, i)
            x0, x1, x2, x3 = load(x, (j0, i)), load(x, (j1, i)), load(x, (j2, i)), load(x, (j3, i))
            store(x, (j0, i), muladd(part, w0, x0))
            store(x, (j1, i), muladd(part, w1, x1))
            store(x, (j2, i), muladd(part, w2, x2))
            store(x, (j3, i), muladd(part, w3, x3))
            i += step
