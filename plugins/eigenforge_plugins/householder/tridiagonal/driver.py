"""Blocked steps until the rest of the matrix fits in the cache, and fused steps from there."""

import math

import numpy as np

from eigenforge import Array, report_progress
from eigenforge.kernels.arrays import aligned_empty
from eigenforge.kernels.compiler import kernel_with, size_limit
from eigenforge.kernels.grading import drop_negligible
from eigenforge.kernels.reflectors import Reflectors
from eigenforge.kernels.threads import get_num_threads, run_team, solo
from eigenforge_plugins.householder.sums import SUM_SPACING
from eigenforge_plugins.householder.tridiagonal import blocked, fused
from eigenforge_plugins.householder.tridiagonal.product import BLOCK

# The size of triangle at which the two forms were about as fast, with 32 MB of last-level cache.
FUSED_BYTES = size_limit(16 * 2**20, 2**13)
# Columns in a panel, a multiple of BLOCK; 24 to 48 are within a few percent.
PANEL = 32
# A thread pays for its waiting when it has about this many rows of the trailing matrix.
ROWS_PER_THREAD = 80
# Columns × order² in one kernel call: under a tenth of a second, so that Ctrl-C is prompt.
CALL_WORK = 10**9
# Below this order, waking a thread and the calls from Python cost more than they save.
ONE_CALL_BELOW = size_limit(270, 60)
_PAGE = 4096


def tridiagonalize(a: Array) -> tuple[Array, Array, Reflectors]:
    """d, e and Q with a = Q T Qᴴ. The reflectors overwrite a."""
    n, real = len(a), a.real.dtype
    d, e, tau = np.empty(n, real), np.empty(n - 1, real), np.empty(n - 1, a.dtype)
    if n < ONE_CALL_BELOW:
        _reduce_small(a, d, e, tau)
        return d, e, Reflectors(a, tau, 1)
    threads = max(1, min(get_num_threads(), n // ROWS_PER_THREAD))
    first, floor = 0, drop_negligible(a)[0]
    if n > (fused_order := max(math.isqrt(2 * FUSED_BYTES // a.itemsize), 2 * PANEL)):
        work, sums = _vectors(4 * PANEL, a), _vectors(SUM_SPACING * threads, a)
        while n - first > fused_order:
            last = first + PANEL - (first - n) % BLOCK
            run_team(blocked.reduce_panel, threads, a, first, last, d, e, tau, work, sums, floor)
            first = last
            report_progress("reducing", n**3 - (n - first) ** 3, n**3)
    work, start = _vectors(fused.VECTOR_ROWS + SUM_SPACING * threads, a), first
    while start < n:
        stop = min(n, start + max(1, CALL_WORK // (n - start) ** 2))
        arguments = a, first, start, stop, d, e, tau, work, ROWS_PER_THREAD, floor
        run_team(fused.reduce_columns, threads, *arguments)
        start = stop
        report_progress("reducing", n**3 - (n - start) ** 3, n**3)
    return d, e, Reflectors(a, tau, 1)


def _vectors(count: int, a: Array) -> Array:
    """Rows of at least a page, placed so that entry len(a) of each starts a vector."""
    n = len(a)
    length, shift = max(n + -n % BLOCK, _PAGE // a.itemsize) + 2 * BLOCK, -n % BLOCK
    return aligned_empty((count * length + shift,), a.dtype)[shift:].reshape(count, length)


@kernel_with(allocates=True)
def _reduce_small(a: Array, d: Array, e: Array, tau: Array) -> None:
    n = a.shape[0]
    work = np.empty((fused.VECTOR_ROWS + SUM_SPACING, n), a.dtype)
    fused.reduce_columns(solo(), 0, a, 0, 0, n, d, e, tau, work, n, 0.0)
