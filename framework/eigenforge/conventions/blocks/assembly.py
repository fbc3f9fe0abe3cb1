"""Joining the results of the blocks into those of the whole matrix."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.blocks.search import passes
from eigenforge.conventions.blocks.solving import Solved

# From this size of a result, a second thread gains more than waking it costs.
_THREADED_BYTES = 2**21


class Rows(NamedTuple):
    """A stack of vectors. Vector i of matrix b is row places[b, i], and is 0 outside indices[b]."""

    stack: Array
    places: Array
    indices: Array


def ascending(values: Array) -> Array:
    """Their order, with ties left as they are."""
    return np.argsort(values, kind="stable")


def ranked(solved: list[Solved], order_of: Callable[[Array], Array]) -> tuple[Array, list[Array]]:
    """All the values in order, and for each part the places that its own have got.

    `order_of` sees them block after block, in the order of the blocks' first columns.
    """
    values = np.concatenate([part.values.ravel() for part in solved])
    firsts = [part.group.columns[:, 0].repeat(part.values.shape[1]) for part in solved]
    by_block = ascending(np.concatenate(firsts))
    order = by_block[order_of(values[by_block])]
    ranks, places, start = np.empty(order.size, np.int64), [], 0
    ranks[order] = np.arange(order.size)
    for part in solved:
        places.append(ranks[start : start + part.values.size].reshape(part.values.shape))
        start += part.values.size
    return values[order], places


def rows_of(solved: list[Solved], which: int, places: list[Array], by_rows: bool) -> list[Rows]:
    """One kind of the parts' vectors, whose entries belong to their rows or to their columns."""
    return [
        Rows(part.vectors[which], own, part.group.rows if by_rows else part.group.columns)
        for part, own in zip(solved, places, strict=True)
    ]


def assembled(parts: Sequence[Rows], wanted: range, length: int, dtype: np.dtype[Any]) -> Array:
    """The wanted rows, each of which some part must have. Every entry is written in one pass."""
    from eigenforge.kernels.arrays import real_view
    from eigenforge.kernels.threads import get_num_threads, parallel_for

    out = np.empty((len(wanted), length), dtype)

    def task(part: Rows) -> None:
        stack, indices = np.ascontiguousarray(part.stack), np.ascontiguousarray(part.indices)
        if dtype.kind == "c":  # As pairs of reals, of which a real block has the first.
            halves = np.arange(2 if stack.dtype.kind == "c" else 1)
            indices = (2 * indices[..., None] + halves).reshape(len(indices), -1)
        passes.scatter(real_view(stack), part.places - wanted.start, indices, real_view(out))

    if out.nbytes >= _THREADED_BYTES and len(parts) > 1:
        parallel_for(task, parts, get_num_threads())
    else:
        for part in parts:
            task(part)
    return out
