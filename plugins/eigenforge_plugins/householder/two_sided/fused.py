"""One pass over a matrix that does all the work of a step of a two-sided reduction.

It subtracts the last step, v pᵀ + z qᵀ, and multiplies what is left by a vector from each side.
Reading the matrix is the limit, so that costs little more than any one of the three (Van Zee, van
de Geijn, Quintana-Ortí and Elizondo, 2012).

The matrix is a copy, padded with zeros to whole vectors and groups of four rows. Where it is
finished the vectors are zero, so no loop has a ragged end.
"""

from collections.abc import Callable
from typing import Any

from eigenforge import Array, report_progress
from eigenforge.kernels.arrays import aligned_empty, copy, fill
from eigenforge.kernels.compiler import inner, kernel_with, size_limit
from eigenforge.kernels.threads import get_num_threads, run_kernel, share_of
from eigenforge.kernels.vectors import VECTOR_BYTES, lanes, load, muladd, store, total, zero
from eigenforge_plugins.householder.sums import SUM_SPACING
from eigenforge_plugins.householder.tridiagonal.product import splat_four

# Up to this size it beat the blocked form: on Zen 4 with AVX-512, and on Zen 3 without.
FUSED_BYTES = size_limit((128 if VECTOR_BYTES == 64 else 24) * 2**20, 2**13)
# A thread pays for its waiting when it has about this many bytes of the trailing matrix, and for
# waking it when the whole has twice as many for each.
BYTES_PER_THREAD = 2**17
# Bytes × steps in one kernel call: a fraction of a second, so that Ctrl-C is prompt.
CALL_WORK = 4 * 10**9

# The rows of the workspace. V, Z, PROBE, COLUMN and DOTS go with the rows of the matrix, and the
# others with its columns. Each thread's sums take two rows, lest a prefetcher reach the next's.
V, Z, PROBE, COLUMN, DOTS, P, Q, U, SUMS = range(9)

_inline = kernel_with(from_python=False, inline=True)


def run(reduce: Callable[..., None], a: Array, *arguments: Any) -> None:
    """Take a step for each column of a, by a team kernel that does some of them in each call."""
    n, (matrix, work, threads) = a.shape[1], _workspace(a)
    count = CALL_WORK // a.nbytes + 1
    for start in range(0, n, count):
        stop = min(start + count, n)
        run_kernel(reduce, threads, start, stop, matrix, work, BYTES_PER_THREAD, *arguments)
        report_progress("reducing", stop, n)


def _workspace(a: Array) -> tuple[Array, Array, int]:
    """Room for the padded matrix, the vectors, and the number of threads."""
    (m, n), line = a.shape, 64 // a.itemsize
    threads = 1
    if a.nbytes >= 4 * BYTES_PER_THREAD:
        threads = min(get_num_threads(), a.nbytes // (2 * BYTES_PER_THREAD))
    # An odd number of cache lines, so that neighbouring rows do not compete for places in it.
    stride, length = (-(-n // line) | 1) * line, (-(-(max(m, n) + 4) // line) | 1) * line
    vectors = aligned_empty((SUMS + SUM_SPACING * threads, length + 2 * line), a.dtype)
    vectors.fill(0)
    return aligned_empty((m + -m % 4, stride), a.dtype), vectors, threads


@inner
def copy_in(a: Array, first: int, matrix: Array, part: int, parts: int) -> None:
    """One thread's share of matrix = a[first:, first:]."""
    top, bottom = share_of(0, len(matrix), part, parts)
    for i in range(top, bottom):
        if first + i < len(a):
            copy(a[first + i, first:], matrix[i])
        fill(matrix[i, a.shape[1] - first if first + i < len(a) else 0 :], 0.0)


@_inline
def team_size(work: Array) -> int:
    return (len(work) - SUMS) // SUM_SPACING


@_inline
def parts_for(work: Array, entries: int, least_bytes: int) -> int:
    return max(1, min(team_size(work), entries * work.itemsize // least_bytes))


@_inline
def groups_of(top: int, matrix: Array, part: int, parts: int) -> tuple[int, int]:
    """One thread's rows of those from `top` on, in whole groups."""
    low, high = share_of(top >> 2, len(matrix) >> 2, part, parts)
    return 4 * low, 4 * high


@inner
def start_sums(work: Array, part: int, left: int, n: int) -> None:
    fill(work[SUMS + SUM_SPACING * part, left & -lanes(work) : n], 0.0)


@_inline
def four_rows(
    a: Array, i: int, ahead: int, left: int, n: int, work: Array, part: int
) -> tuple[Any, Any, Any, Any]:
    """Update rows i:i+4 from column `left`, and add them times PROBE to this part's sums.

    Returns the products with U of the four rows that lie `ahead`.
    """
    v0, v1, v2, v3 = splat_four(work[V], i, -1)
    z0, z1, z2, z3 = splat_four(work[Z], i, -1)
    c0, c1, c2, c3 = splat_four(work[PROBE], i, 1)
    s0 = s1 = s2 = s3 = zero(a)
    j, sums = left & -lanes(a), SUMS + SUM_SPACING * part
    while j < n:
        p, q, u = load(work, (P, j)), load(work, (Q, j)), load(work, (U, j))
        a0 = muladd(q, z0, muladd(p, v0, load(a, (i, j))))
        a1 = muladd(q, z1, muladd(p, v1, load(a, (i + 1, j))))
        a2 = muladd(q, z2, muladd(p, v2, load(a, (i + 2, j))))
        a3 = muladd(q, z3, muladd(p, v3, load(a, (i + 3, j))))
        store(a, (i, j), a0)
        store(a, (i + 1, j), a1)
        store(a, (i + 2, j), a2)
        store(a, (i + 3, j), a3)
        y = muladd(a1, c1, muladd(a0, c0, load(work, (sums, j))))
        store(work, (sums, j), muladd(a3, c3, muladd(a2, c2, y)))
        if ahead:
            a0, a1 = load(a, (i + ahead, j)), load(a, (i + ahead + 1, j))
            a2, a3 = load(a, (i + ahead + 2, j)), load(a, (i + ahead + 3, j))
        s0, s1, s2, s3 = muladd(a0, u, s0), muladd(a1, u, s1), muladd(a2, u, s2), muladd(a3, u, s3)
        j += lanes(a)
    return total(s0), total(s1), total(s2), total(s3)
