"""QR of a tall matrix by a reduction tree (Demmel, Grigori, Hoemmen and Langou, 2012).

Leaves of rows that fit in the cache are factored independently. Their triangles, stacked, are a
much shorter matrix with the same R.
"""

from collections.abc import Sequence

import numpy as np

from eigenforge import Array, Operator
from eigenforge.kernels.arrays import aligned_empty, copy
from eigenforge.kernels.compiler import kernel_with, size_limit
from eigenforge.kernels.micropanel_qr import factor_micropanels
from eigenforge.kernels.micropanel_reflectors import MicropanelReflectors
from eigenforge.kernels.micropanels import blocks_shape
from eigenforge.kernels.threads import get_num_threads, parallel_for, solo, tiles

# A leaf has about this size, half a second-level cache, but at least 8 rows for each column.
LEAF_BYTES = size_limit(2**18, 2**9)
_LEAST_SHORTENING = 8
# Beyond this many columns the blocked factorization is as fast.
_MOST_COLUMNS = 256
_LEAVES_PER_TASK = 16


def leaf_edges(a: Array) -> Array | None:
    """The rows at which leaves start and end; None if the matrix is not tall enough for a tree."""
    m, n = a.shape
    leaves = m // max(LEAF_BYTES // (n * a.itemsize), _LEAST_SHORTENING * n)
    return np.arange(leaves + 1) * m // leaves if leaves >= 2 and n <= _MOST_COLUMNS else None


def shorten(a: Array, edges: Array, keep_q: bool) -> tuple[Array, list[Operator]]:
    """The stacked triangles of the leaves and, if wanted, their reflectors."""
    n, leaves, threads = a.shape[1], len(edges) - 1, get_num_threads()
    triangles = np.zeros((leaves * n, n), a.dtype)
    shape = blocks_shape(int(np.diff(edges).max()), n, a.itemsize)
    blocks = aligned_empty((leaves * keep_q, *shape), a.dtype)

    def task(piece: tuple[int, int]) -> None:
        room = blocks[slice(*piece)] if keep_q else aligned_empty((1, *shape), a.dtype)
        _factor_leaves(a, edges, *piece, room, triangles)

    parallel_for(task, tiles(0, leaves, _LEAVES_PER_TASK, threads), threads)
    lengths = np.diff(edges).tolist()
    return triangles, [MicropanelReflectors(room, lengths[i], n) for i, room in enumerate(blocks)]


@kernel_with(allocates=True)
def _factor_leaves(
    a: Array, edges: Array, start: int, stop: int, blocks: Array, triangles: Array
) -> None:
    """`blocks` has room for the reflectors of each leaf, or of just one at a time."""
    n = a.shape[1]
    for i in range(start, stop):
        leaf = a[edges[i] : edges[i + 1]]
        factor_micropanels(solo(), 0, leaf, 0, n, 0, n, blocks[(i - start) % len(blocks)])
        for k in range(n):
            copy(leaf[k, k:], triangles[i * n + k, k:])


class Stacked(Operator):
    """diag(leaves) times a root that acts on the first rows of every leaf."""

    def __init__(self, leaves: Sequence[Operator], root: Operator) -> None:
        self._leaves, self._root = leaves, root
        self._edges = np.cumsum([0, *(leaf.shape[0] for leaf in leaves)])
        self._heads = (self._edges[:-1, None] + np.arange(root.shape[0] // len(leaves))).ravel()
        self.shape, self.dtype = (int(self._edges[-1]),) * 2, root.dtype

    def apply_to_rows(self, rows: Array, adjoint: bool = False) -> Array:
        def by_leaf(i: int) -> None:
            part = rows[:, self._edges[i] : self._edges[i + 1]]
            part[...] = self._leaves[i].apply_to_rows(np.ascontiguousarray(part), adjoint)

        if adjoint:
            parallel_for(by_leaf, range(len(self._leaves)), get_num_threads())
        rows[:, self._heads] = self._root.apply_to_rows(rows.take(self._heads, axis=1), adjoint)
        if not adjoint:
            parallel_for(by_leaf, range(len(self._leaves)), get_num_threads())
        return rows
