"""Hessenberg form of a badly scaled matrix: one side after the other, and with pivoting.

The faster forms take both products of a reflector with the old matrix, which adds the rounding
errors of large entries to small ones. H and Q are the same, but for rounding and signs.
"""

import math

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import axpy, dot, fill, largest
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.reflectors import make_reflector
from eigenforge.kernels.schur import magnitude
from eigenforge_plugins.householder.permuted import UNEVEN_FROM

# Up to this order it adds less than half to the time of a Schur form, and Ctrl-C stays prompt.
LARGEST_ORDER = 512


@kernel_with(allocates=True)
def reduce_if_uneven(a: Array, v: Array, tau: Array, order: Array) -> bool:
    """H overwrites a, and the reflectors in v and tau are those of a[order][:, order]."""
    n = len(a)
    if not _is_uneven(a, np.zeros(n)):
        return False
    work = np.empty((2, n), a.dtype)
    for i in range(n):
        order[i] = i
    for k in range(n - 1):
        _bring_up_largest(a, k, v, order)
        u = v[k, k + 1 :]
        for i in range(u.size):
            u[i], a[k + 1 + i, k] = a[k + 1 + i, k], 0
        a[k + 1, k], tau[k] = make_reflector(u)
        if tau[k] != 0:
            _reflect(a, k + 1, u, tau[k], work[0, k + 1 :], work[1, k + 1 :])
    return True


@inner
def _is_uneven(a: Array, columns: Array) -> bool:
    """Whether the rows, or the columns, differ much in size. Those of zeros do not count."""
    least, most = math.inf, 0.0
    for i in range(len(a)):
        size = largest(a[i])
        least, most = min(least, size) if size > 0 else least, max(most, size)
        for j in range(columns.size):
            columns[j] += magnitude(a[i, j])
    widest = largest(columns)
    for size in columns:
        if 0 < UNEVEN_FROM * size < widest:
            return True
    return UNEVEN_FROM * least < most


@inner
def _bring_up_largest(a: Array, k: int, v: Array, order: Array) -> None:
    """Swap two rows and columns, so that a[k + 1, k] is the largest entry below the diagonal."""
    p = q = k + 1
    for i in range(p + 1, len(a)):
        q = i if magnitude(a[i, k]) > magnitude(a[q, k]) else q
    order[p], order[q] = order[q], order[p]
    for j in range(len(a)):
        a[p, j], a[q, j] = a[q, j], a[p, j]
    for i in range(len(a)):
        a[i, p], a[i, q] = a[i, q], a[i, p]
    for i in range(k):
        v[i, p], v[i, q] = v[i, q], v[i, p]


@inner
def _reflect(a: Array, start: int, u: Array, tau: complex, conjugate: Array, sums: Array) -> None:
    """The columns from `start` on, and then the rows."""
    for i in range(u.size):
        conjugate[i] = u[i].conjugate()
    fill(sums, 0.0)
    for i in range(len(a)):
        row = a[i, start:]
        axpy(-tau * dot(conjugate, row), conjugate, row)
        if i >= start:
            axpy(conjugate[i - start], row, sums)
    for i in range(u.size):
        axpy(-tau.conjugate() * u[i], sums, a[start + i, start:])
