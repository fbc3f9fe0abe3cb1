"""A matrix with rank-one updates held back: it stands for a - lefts[:count]ᵀ rights[:count].

Pivoted QR and the two-sided reductions need a product with the whole trailing matrix for every
column. Holding the updates of a panel back lets those products only read the matrix, and turns
the updates into one matrix product. Vectors are indexed like the rows or columns of a.
"""

from typing import NamedTuple

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import aligned_empty, axpy, copy
from eigenforge.kernels.blas import PLAIN, TRANSPOSE, gemm, gemv
from eigenforge.kernels.compiler import inner
from eigenforge.kernels.reflectors import make_reflector
from eigenforge.kernels.threads import get_num_threads

# Updates held back. More would multiply faster, but make every correction longer.
PANEL = 48
# A thread pays for its waiting when it has about this many entries of the trailing matrix.
ENTRIES_PER_THREAD = 150**2

Span = tuple[int, int]


class Deferred(NamedTuple):
    a: Array
    lefts: Array
    rights: Array
    scratch: Array
    """A row for each thread, as long as a row or a column and a panel."""
    sums: Array


def defer(a: Array) -> Deferred:
    m, n = a.shape
    threads = threads_for(m * n, get_num_threads()) if m * n >= 2 * ENTRIES_PER_THREAD else 1
    count = min(PANEL, 2 * min(m, n))
    lefts, rights = aligned_empty((count, m), a.dtype), aligned_empty((count, n), a.dtype)
    return Deferred(a, lefts, rights, *np.empty((2, threads, max(m, n, count) + 512), a.dtype))


def threads_for(entries: int, most: int) -> int:
    return max(1, min(most, entries // ENTRIES_PER_THREAD))


@inner
def column(m: Deferred, count: int, j: int, top: int, out: Array) -> None:
    """out[top:] = column j, from row `top`."""
    source, part = m.a[top:, j], out[top : m.a.shape[0]]
    for i in range(part.size):
        part[i] = source[i]
    gemv(-1.0, m.lefts[:count, top:], TRANSPOSE, m.rights[:count, j], 1.0, part)


@inner
def settle_row(m: Deferred, count: int, i: int, columns: Span) -> None:
    """Apply the updates to part of row i, which must take part in no more of them."""
    left, right = columns
    gemv(-1.0, m.rights[:count, left:right], TRANSPOSE, m.lefts[:count, i], 1.0, m.a[i, left:right])


@inner
def times(m: Deferred, count: int, rows: Span, left: int, x: Array, y: Array, part: int) -> None:
    """Some rows of y = M x, where x starts at column `left`."""
    (top, bottom), weights = rows, m.scratch[part, :count]
    gemv(1.0, m.a[top:bottom, left:], PLAIN, x[left:], 0.0, y[top:bottom])
    gemv(1.0, m.rights[:count, left:], PLAIN, x[left:], 0.0, weights)
    gemv(-1.0, m.lefts[:count, top:bottom], TRANSPOSE, weights, 1.0, y[top:bottom])


@inner
def start_transposed_times(m: Deferred, rows: Span, left: int, x: Array, part: int) -> None:
    """One thread's share of aᵀ x. Whole rows stream from memory faster than pieces of them."""
    top, bottom = rows
    gemv(
        1.0,
        m.a[top:bottom, left:],
        TRANSPOSE,
        x[top:bottom],
        0.0,
        m.sums[part, left : m.a.shape[1]],
    )


@inner
def finish_transposed_times(
    m: Deferred, count: int, top: int, columns: Span, x: Array, part: int, parts: int
) -> None:
    """Some entries of Mᵀ x, where x starts at row `top`, as the right factor of update `count`."""
    (left, right), weights = columns, m.scratch[part, :count]
    y = m.rights[count, left:right]
    copy(m.sums[0, left:right], y)
    for other in range(1, parts):
        axpy(y.dtype.type(1), m.sums[other, left:right], y)
    gemv(1.0, m.lefts[:count, top:], PLAIN, x[top:], 0.0, weights)
    gemv(-1.0, m.rights[:count, left:right], TRANSPOSE, weights, 1.0, y)


@inner
def settle(m: Deferred, count: int, rows: Span, columns: Span) -> None:
    """Apply the updates to a block."""
    (top, bottom), (left, right) = rows, columns
    lefts, rights = m.lefts[:count, top:bottom], m.rights[:count, left:right]
    gemm(-1.0, lefts, TRANSPOSE, rights, PLAIN, 1.0, m.a[top:bottom, left:right])


@inner
def reflect_from_left(m: Deferred, count: int, k: int, v: Array, tau: Array, probe: Array) -> None:
    """Make update `count` the reflector that clears column k below the diagonal.

    Its right factor is still to come: it is Mᵀ probe. The reflector is kept if v has a row for it.
    """
    x = m.lefts[count]
    column(m, count, k, k, x)
    m.a[k, k], tau[k] = make_reflector(x[k:])
    x, probe = x[k:], probe[k:]
    for i in range(x.size):
        probe[i] = (tau[k] * x[i]).conjugate()
    if k < len(v):
        copy(x, v[k, k:])
