"""Cuppen's divide and conquer for a real symmetric tridiagonal matrix (Cuppen, 1981).

Tearing out an off-diagonal entry leaves two halves plus a matrix of rank one. The halves are torn
in turn, down to order 2 or 1, and then merged level by level. Node i of level l has the rows from
n i / 2^l to n (i + 1) / 2^l, rounded down.

Without vectors, a merge needs only the first and last component of each old vector. The basis
then has just those two columns, and memory is O(n).
"""

import math

import numpy as np

from eigenforge import Array, Info, report_progress
from eigenforge.kernels.arrays import copy, fill
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.rotations import jacobi
from eigenforge.kernels.threads import get_num_threads, parallel_for
from eigenforge_plugins.cuppen.deflation import merge_runs
from eigenforge_plugins.cuppen.merge import (
    LARGEST_CAP,
    Tally,
    add,
    deflated,
    merge,
    merge_in_parallel,
    report,
)
from eigenforge_plugins.cuppen.workspace import LEFT, RIGHT, Block, Fields, Workspace, allocate

# A subtree up to this order is one task; above it, a merge is worth splitting between threads.
SUBTREE = 512
# A smaller one takes less time than a level of merges takes in Python.
_LEAST_SUBTREE = 96
# From this order a second thread gains more than waking it costs.
THREADED_FROM = 240
# Without vectors the products are thin, and their coefficients should stay in the cache.
ROWS_WITHOUT_VECTORS = 16
# Up to this order no product is large enough for BLAS to start threads of its own.
DIRECT_UP_TO = 64


def solve(
    d: Array, e: Array, *, vectors: bool, max_iterations: int, info: Info
) -> tuple[Array, Array | None]:
    n, cap = d.size, min(int(max_iterations), LARGEST_CAP)
    work = allocate(np.empty((n, n if vectors else 2), d.dtype), (n + 1) // 2 if vectors else n)
    threads = get_num_threads() if n >= THREADED_FROM else 1
    depth = max((n - 1).bit_length() - 1, 0)
    top = subtree_level(n, depth, threads)
    tallies = []

    def subtree(node: int) -> None:
        order = (n >> top) + 1
        # A product takes the poles of one half, and deflation never adds to their number.
        tile = np.empty((order if vectors else ROWS_WITHOUT_VECTORS, (order + 1) // 2), d.dtype)
        tallies.append(_solve_subtree(work, d, e, top, node, depth, cap, vectors, tile))

    if n <= DIRECT_UP_TO and top == 0:
        subtree(0)
    else:
        parallel_for(subtree, range(1 << top), threads)
    for level in reversed(range(top)):
        report_progress("merging", top - level - 1, top)
        coupled = (_couple(work, e, level, node, vectors) for node in range(1 << level))
        merges = [deflated(work, Block(*fields), rho) for fields, rho in coupled]
        tallies += merge_in_parallel(merges, cap, vectors or level > 0, threads)
    report(info, work, tallies, cap)
    return work.values, work.basis.T if vectors else None


def subtree_level(n: int, deepest: int, threads: int) -> int:
    """The level whose nodes are solved as independent tasks."""
    tasks = max(-(-n // SUBTREE), min(threads, n // _LEAST_SUBTREE))
    return min(deepest, (tasks - 1).bit_length())


@kernel
def halves(n: int, level: int, node: int) -> tuple[int, int, int]:
    """Where a node starts, is divided and ends."""
    return (n * node) >> level, (n * (2 * node + 1)) >> (level + 1), (n * (node + 1)) >> level


@kernel
def _solve_subtree(
    work: Workspace,
    d: Array,
    e: Array,
    top: int,
    root: int,
    depth: int,
    cap: int,
    vectors: bool,
    tile: Array,
) -> Tally:
    n = d.size
    for node in range(root << (depth - top), (root + 1) << (depth - top)):
        _solve_leaf(work, d, e, (n * node) >> depth, (n * (node + 1)) >> depth, vectors)
    tally = (0, 0, 0)
    for level in range(depth - 1, top - 1, -1):
        for node in range(root << (level - top), (root + 1) << (level - top)):
            fields, rho = _couple(work, e, level, node, vectors)
            tally = add(tally, merge(work, Block(*fields), rho, cap, vectors or level > 0, tile))
    return tally


@inner
def _solve_leaf(work: Workspace, d: Array, e: Array, low: int, high: int, vectors: bool) -> None:
    """Tear a block of order 1 or 2 from its neighbours and diagonalize it."""
    above = abs(e[low - 1]) * 1.0 if low > 0 else 0.0
    below = abs(e[high - 1]) * 1.0 if high < d.size else 0.0
    basis, values, last = work.basis, work.values, high - 1
    left, right = (low, last) if vectors else (0, 1)
    work.steps[low] = work.steps[last] = 0
    for row in range(low, high):
        fill(basis[row], 0.0)
    if last == low:
        values[low], work.order[low] = d[low] - above - below, low
        basis[low, left] = basis[low, right] = 1
        return
    c, s, values[low], values[last] = jacobi(d[low] - above, e[low] * 1.0, d[last] - below)
    basis[low, left], basis[low, right], basis[last, left], basis[last, right] = c, s, -s, c
    work.order[low], work.order[last] = (low, last) if values[low] <= values[last] else (last, low)


@kernel
def _couple(
    work: Workspace, e: Array, level: int, node: int, vectors: bool
) -> tuple[Fields, float]:
    """The rank-one problem that joins the two solved halves of a node."""
    (low, middle, high), basis = halves(e.size + 1, level, node), work.basis
    coupling = e[middle - 1] * 1.0
    for row in range(low, high):
        if row < middle:
            column, factor, work.support[row] = middle - 1, math.sqrt(0.5), LEFT
        else:
            column, factor, work.support[row] = (
                middle,
                math.copysign(math.sqrt(0.5), coupling),
                RIGHT,
            )
        if vectors:
            work.z[row] = factor * basis[row, column]
        else:  # The component next to the tear is no longer at an end of the vector.
            column = 1 if row < middle else 0
            work.z[row], basis[row, column] = factor * basis[row, column], 0
    merge_runs(work.values, work.order[low:middle], work.order[middle:high], work.active[low:high])
    copy(work.active[low:high], work.order[low:high])
    block = (low, high, low, middle, high, 0) if vectors else (low, high, 0, 1, 2, low)
    return block, 2 * abs(coupling)
