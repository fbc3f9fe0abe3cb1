"""Divide and conquer for the SVD of an upper bidiagonal matrix.

The matrix gets a zero column, so that it has one more column than rows, and so have both halves
that are left when a row is taken out. They are divided until nothing is left but single columns.
Node i of level l has the columns from (n + 1) i / 2^l to (n + 1) (i + 1) / 2^l, rounded down.
"""

import numpy as np

from eigenforge import Array, Info, report_progress
from eigenforge.kernels.arrays import copy, fill
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles
from eigenforge_plugins.cuppen import deflation, merge, singular_merge
from eigenforge_plugins.cuppen.basis import rotate_basis
from eigenforge_plugins.cuppen.divide import THREADED_FROM, halves, subtree_level
from eigenforge_plugins.cuppen.merge import Merge, Tally
from eigenforge_plugins.cuppen.workspace import Block, Deflation, Workspace, allocate

_OWN = ("basis", "kept", "weights", "norms", "half_z", "deflated")


def solve(
    d: Array, e: Array, *, vectors: bool, max_iterations: int, info: Info
) -> tuple[Array, Array, Array]:
    n, cap = d.size, min(int(max_iterations), merge.LARGEST_CAP)
    threads = get_num_threads() if n >= THREADED_FROM else 1
    left, values, right = _divide_and_conquer(d, np.append(e, e.dtype.type(0)), cap, threads, info)
    if n < THREADED_FROM:
        return left.T, values[:n], right[:n, :n]
    vh = np.empty_like(left)  # The framework would make this copy on one thread.
    parallel_for(lambda rows: _crop(right, *rows, vh), tiles(0, n, n, threads), threads)
    return left.T, values[:n], vh


@kernel
def _crop(a: Array, top: int, bottom: int, corner: Array) -> None:
    for i in range(top, bottom):
        copy(a[i, : corner.shape[1]], corner[i])


def _divide_and_conquer(
    d: Array, e: Array, cap: int, threads: int, info: Info
) -> tuple[Array, Array, Array]:
    """The left vectors, the values and the right vectors, with those of the zero column last."""
    n = d.size
    right = allocate(np.empty((n + 1, n + 1), d.dtype), n // 2 + 2)
    other = allocate(np.empty((n, n), d.dtype), n // 2 + 2)
    left = right._replace(**{name: getattr(other, name) for name in _OWN})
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
        tallies += _merge_level(right, left, d, e, level, cap, threads)
    right.steps[n] = 0
    merge.report(info, right, tallies, cap)
    return left.basis, right.values, right.basis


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
    low, _, high = halves(d.size + 1, top, root)
    for row in range(low, high):
        fill(right.basis[row], 0.0)
        right.basis[row, row] = 1
        if row < d.size:
            fill(left.basis[row], 0.0)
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
    for work, block in (right, v_block), (left, u_block):
        deflation.keep_rows(work, block, 0, k)
        deflation.make_room(work, block, k)
    merge.roots(right, v_block, problem, 0, k, cap)
    merge.recompute_z(right, v_block, problem, 0, k)
    rotate_basis(right, v_block, problem, 0, k, tile)
    for_left = Deflation(*singular_merge.left_weights(right, left, u_block, problem))
    rotate_basis(left, u_block, for_left, 0, k, tile)
    singular_merge.set_full_row(left, u_block, k)
    return merge.combine(right, v_block, problem, True)


def _merge_level(
    right: Workspace, left: Workspace, d: Array, e: Array, level: int, cap: int, threads: int
) -> list[Tally]:
    """`_merge` for all the nodes of a level, on several threads."""
    for_v, for_u = [], []
    for node in range(1 << level):
        edges = halves(d.size + 1, level, node)
        v_block, u_block = map(Block._make, singular_merge.couple(right, d, e, *edges))
        problem = Deflation(*singular_merge.deflate(right, left, v_block, u_block))
        for_v.append(Merge(right, v_block, problem))
        for_u.append(Merge(left, u_block, problem))
    merge.roots_in_parallel(for_v, for_v + for_u, cap, True, threads)
    for_u = [u._replace(problem=Deflation(*singular_merge.left_weights(right, *u))) for u in for_u]
    for merges in (for_v, for_u):  # In turn, since together they would take twice the workspace.
        merge.rotate_in_parallel(merges, threads)
    for u in for_u:
        singular_merge.set_full_row(left, u.block, u.problem.size)
    return [merge.combine(*v, True) for v in for_v]
