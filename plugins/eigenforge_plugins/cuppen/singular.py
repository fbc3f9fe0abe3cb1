"""Divide and conquer for the SVD of an upper bidiagonal matrix.

The matrix gets a zero column, so that it has one more column than rows, and so have both halves
that are left when a row is taken out. They are divided until nothing is left but single columns.
Node i of level l has the columns from (n + 1) i / 2^l to (n + 1) (i + 1) / 2^l, rounded down.
"""

import numpy as np

from eigenforge import Array, Info, report_progress
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import get_num_threads, parallel_for
from eigenforge_plugins.cuppen import merge, singular_merge
from eigenforge_plugins.cuppen.basis import rotate_basis
from eigenforge_plugins.cuppen.divide import THREADED_FROM, halves, subtree_level
from eigenforge_plugins.cuppen.merge import Tally
from eigenforge_plugins.cuppen.workspace import Block, Deflation, Workspace, allocate

_OWN = ("basis", "kept", "weights", "norms", "half_z", "deflated")


def solve(
    d: Array, e: Array, *, vectors: bool, max_iterations: int, info: Info
) -> tuple[Array, Array, Array]:
    n, cap = d.size, min(int(max_iterations), merge.LARGEST_CAP)
    e = np.append(e, e.dtype.type(0))
    right = allocate(np.eye(n + 1, dtype=d.dtype), n // 2 + 2)
    other = allocate(np.zeros((n, n), d.dtype), n // 2 + 2)
    left = right._replace(**{name: getattr(other, name) for name in _OWN})
    threads = get_num_threads() if n >= THREADED_FROM else 1
    depth = n.bit_length()
    top = subtree_level(n, depth - 1, threads)
    tallies = []

    def subtree(node: int) -> None:
        order = (n >> top) + 2
        tile = np.empty((order, order // 2 + 2), d.dtype)
        tallies.append(_solve_subtree(right, left, d, e, top, node, depth, cap, tile))

    parallel_for(subtree, range(1 << top), threads)
    for level in reversed(range(top)):
        report_progress("merging", top - level - 1, top)
        for node in range(1 << level):
            edges = halves(n + 1, level, node)
            tallies.append(_merge_in_parallel(right, left, d, e, edges, cap, threads))
    right.steps[n] = 0
    merge.report(info, right, tallies, cap)
    return left.basis.T, right.values[:n], right.basis[:n, :n]


@kernel
def _solve_subtree(
    right: Workspace,
    left: Workspace,
    d: Array,
    e: Array,
    top: int,
    root: int,
    depth: int,
    cap: int,
    tile: Array,
) -> Tally:
    tally = (0, 0, 0)
    for level in range(depth - 1, top - 1, -1):
        for node in range(root << (level - top), (root + 1) << (level - top)):
            low, middle, high = halves(d.size + 1, level, node)
            if low < middle < high:
                tally = merge.add(tally, _merge(right, left, d, e, (low, middle, high), cap, tile))
    return tally


@inner
def _merge(
    right: Workspace,
    left: Workspace,
    d: Array,
    e: Array,
    edges: tuple[int, int, int],
    cap: int,
    tile: Array,
) -> Tally:
    for_v, for_u = singular_merge.couple(right, d, e, *edges)
    v_block, u_block = Block(*for_v), Block(*for_u)
    problem = Deflation(*singular_merge.deflate(right, left, v_block, u_block))
    k = problem.size
    merge.roots(right, v_block, problem, 0, k, cap)
    merge.recompute_z(right, v_block, problem, 0, k)
    rotate_basis(right, v_block, problem, 0, k, tile)
    for_left = Deflation(*singular_merge.left_weights(right, left, u_block, problem))
    rotate_basis(left, u_block, for_left, 0, k, tile)
    singular_merge.set_full_row(left, u_block, k)
    return merge.combine(right, v_block, problem, True)


def _merge_in_parallel(
    right: Workspace,
    left: Workspace,
    d: Array,
    e: Array,
    edges: tuple[int, int, int],
    cap: int,
    threads: int,
) -> Tally:
    v_block, u_block = map(Block._make, singular_merge.couple(right, d, e, *edges))
    problem = Deflation(*singular_merge.deflate(right, left, v_block, u_block))
    merge.roots_in_parallel(right, v_block, problem, cap, True, threads)
    merge.rotate_in_parallel(right, v_block, problem, threads)
    for_left = Deflation(*singular_merge.left_weights(right, left, u_block, problem))
    merge.rotate_in_parallel(left, u_block, for_left, threads)
    singular_merge.set_full_row(left, u_block, problem.size)
    return merge.combine(right, v_block, problem, True)
