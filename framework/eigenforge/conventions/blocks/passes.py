"""The compiled passes that find independent blocks, and copy to and from them."""

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import fill
from eigenforge.kernels.compiler import kernel, kernel_with

# Columns that one test in vector registers passes over.
_RUN = 128


@kernel_with(from_python=False, inline=True)
def _root(parents: Array, j: int) -> int:
    """The first column of the block of column j. The path to it is halved on the way."""
    while parents[j] != j:
        parents[j] = parents[parents[j]]
        j = parents[j]
    return j


@kernel_with(from_python=False, inline=True)
def _has_stranger(row: Array, parents: Array, root: int) -> bool:
    """Whether there is an entry in a column that is not yet known to have this root."""
    found = False
    for j in range(row.size):
        found |= (row[j] != 0) & (parents[j] != np.int32(root))
    return found


@kernel
def join_columns(pattern: Array, top: int, side: int, anchors: Array, parents: Array) -> int:
    """Union-find: put the columns that share a row into one block. Returns the number of blocks.

    `pattern` marks the entries of the rows from `top` on. Only those left of the diagonal count if
    `side` is negative, and only those right of it if it is positive. A row's anchor is a column of
    its block, or -1 while it has none. Afterwards each parent is the first column of its block.
    """
    for i in range(top, top + len(pattern)):
        root = _root(parents, anchors[i]) if anchors[i] >= 0 else -1
        start, stop = i if side > 0 else 0, i if side < 0 else parents.size
        for left in range(start, stop, _RUN):
            right = min(left + _RUN, stop)
            row = pattern[i - top, left:right]
            if _has_stranger(row, parents[left:right], root):
                for j in range(row.size):
                    if row[j]:
                        other = _root(parents, left + j)
                        root = other if root < 0 else root
                        parents[max(root, other)] = min(root, other)
                        parents[left + j] = root = min(root, other)
        anchors[i] = root
    blocks = 0
    for j in range(parents.size):
        parents[j] = parents[parents[j]]
        blocks += parents[j] == j
    return blocks


@kernel_with(strided=True)
def gather(a: Array, rows: Array, columns: Array, stack: Array) -> None:
    """Matrix b of the stack gets the entries of `a` in rows[b] and columns[b]."""
    for b in range(stack.shape[0]):
        for i in range(stack.shape[1]):
            row = np.uint64(rows[b, i])
            for j in range(stack.shape[2]):
                stack[b, i, j] = a[row, np.uint64(columns[b, j])]


@kernel
def scatter(stack: Array, places: Array, indices: Array, out: Array) -> None:
    """Row i of matrix b becomes row places[b, i] of `out`, if there is one.

    Its entries go to indices[b], and the rest of that row is cleared while it is in the cache.
    """
    for b in range(stack.shape[0]):
        for i in range(stack.shape[1]):
            if 0 <= places[b, i] < len(out):
                row = out[places[b, i]]
                fill(row, 0.0)
                for j in range(stack.shape[2]):
                    row[np.uint64(indices[b, j])] = stack[b, i, j]
