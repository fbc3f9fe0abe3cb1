"""A reduction tree over the row blocks of Dask arrays.

Its shape depends only on the chunks, so the result does not depend on which worker does what,
nor on whether one is lost.
"""

import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

import dask.array as da
import numpy as np
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.distributed import _arrays
from eigenforge.distributed._threads import one_thread

S = TypeVar("S")

# Summaries that one step joins. More make a smaller graph, but have to be in memory together.
FAN_IN = 16
# A block is read in slabs of about this size, which bounds the working copies. Dask's workers give
# freed memory straight back to the system, and smaller copies are not in huge pages: at 2 MB, page
# faults nearly doubled the time.
SLAB_BYTES = 2**24
# Rows in a slab for each column, at least, so that joining their triangles adds little work.
_LEAST_SHORTENING = 16


class Reduction(Protocol[S]):
    """How rows are summed up in little memory."""

    def summarize(self, *slabs: Array) -> S:
        """Of the same rows of each array."""

    def join(self, summaries: list[S]) -> S:
        """Of all their rows."""


@dataclass
class _Node:
    rows: int
    summary: Any
    fault: Exception | None = None
    """The first bad entry. Only the root knows its row, since blocks can have unknown sizes."""
    aligned: bool = True
    """Whether the blocks of all arrays had the same rows."""


def tall_matrix(name: str, value: Any) -> da.Array:
    """A Dask matrix with a known number of columns."""
    array = _arrays.as_dask(name, value)
    if array.ndim != 2:
        hint = "; for a stack use map_stack" if array.ndim > 2 else ""
        raise ValueError(f"{name} must be a matrix, but has shape {array.shape}{hint}")
    return array if _arrays.is_known(array.shape[1:]) else _arrays.with_known_sizes(array)


def reduce_rows(reduction: Reduction[S], **arrays: da.Array) -> tuple[S, int]:
    """The summary of all rows, and their number. The first array's blocks are the leaves."""
    first = next(iter(arrays.values()))
    # Arrays that were filtered alike have blocks of the same, unknown, sizes.
    alike = all(x.numblocks[0] == first.numblocks[0] for x in arrays.values())
    unknown = not any(_arrays.is_known(x.shape[:1]) for x in arrays.values())
    root = _compute(reduction, arrays) if alike and unknown else None
    if root is None or not root.aligned:
        root = _compute(reduction, _aligned(arrays))
    if root.fault:
        raise root.fault
    return root.summary, root.rows


def _aligned(arrays: dict[str, da.Array]) -> dict[str, da.Array]:
    """The arrays, all with the row chunks of the first."""
    (leader, first), *others = ((name, _arrays.with_known_sizes(x)) for name, x in arrays.items())
    for name, x in others:
        if len(x) != len(first):
            raise ValueError(
                f"{name} of shape {x.shape} does not fit {leader} of shape {first.shape}"
            )
    return {leader: first} | {name: _arrays.rechunked(x, first.chunks[:1]) for name, x in others}


def _compute(reduction: Reduction[S], arrays: dict[str, da.Array]) -> _Node:
    token, leaf = uuid.uuid4().hex, partial(_leaf, reduction, list(arrays))
    block_rows = zip(*(x.__dask_keys__() for x in arrays.values()), strict=True)
    level: dict[Any, Any] = {
        (f"summarize-{token}", i): (leaf, *(k if isinstance(k, list) else [k] for k in keys))
        for i, keys in enumerate(block_rows)
    }
    tasks, join = dict(level), partial(_join, reduction)
    while len(level) > 1:
        below = list(level)
        level = {
            (f"join-{token}", len(tasks) + i): (join, below[i * FAN_IN : (i + 1) * FAN_IN])
            for i in range(-(-len(below) // FAN_IN))
        }
        tasks |= level
    (root,) = level
    graph = HighLevelGraph.from_collections(token, tasks, list(arrays.values()))
    # This fuses the making of a block with its leaf, so that the block is never stored.
    return Delayed(root, dict(da.optimize(graph, [root]))).compute()


@one_thread()
def _leaf(reduction: Reduction[S], names: list[str], *block_rows: list[Any]) -> _Node:
    """Each array comes as the list of its blocks that lie side by side."""
    if len({blocks[0].shape[0] for blocks in block_rows}) > 1:
        return _Node(0, None, aligned=False)
    nodes: list[_Node] = []
    for rows in _slabs(block_rows):
        try:
            slabs = [_read(*named, rows) for named in zip(names, block_rows, strict=True)]
            nodes.append(_Node(len(slabs[0]), reduction.summarize(*slabs)))
        except (TypeError, ValueError) as error:
            if not _arrays.names_an_entry(error):
                raise
            return _Node(0, None, _arrays.shifted(error, [rows.start]))
        if len(nodes) == FAN_IN:
            nodes = [_join(reduction, nodes)]
    return _join(reduction, nodes)


def _slabs(block_rows: tuple[list[Any], ...]) -> Iterator[slice]:
    m = block_rows[0][0].shape[0]
    n = sum(x.shape[1] if x.ndim == 2 else 1 for blocks in block_rows for x in blocks)
    longest = max(SLAB_BYTES // (8 * max(n, 1)), _LEAST_SHORTENING * n)
    count = max(-(-m // longest), 1)
    return (slice(m * i // count, m * (i + 1) // count) for i in range(count))


def _read(name: str, blocks: list[Any], rows: slice) -> Array:
    parts: list[Array] = []
    for block in blocks:
        with _arrays.starting_at([0, sum(part.shape[1] for part in parts)]):
            parts.append(inputs.as_array(name, block[rows]))
    return parts[0] if len(parts) == 1 else np.hstack(parts)


@one_thread()
def _join(reduction: Reduction[S], nodes: list[_Node]) -> _Node:
    if len(nodes) == 1:
        return nodes[0]
    if not all(node.aligned for node in nodes):
        return _Node(0, None, aligned=False)
    rows = 0
    for node in nodes:
        if node.fault:
            return _Node(0, None, _arrays.shifted(node.fault, [rows]))
        rows += node.rows
    return _Node(rows, reduction.join([node.summary for node in nodes]))
