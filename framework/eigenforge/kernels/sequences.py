"""Accumulating long sequences of real rotations between neighbouring rows.

One rotation at a time would stream two whole rows through the cache for six flops an entry. Here
the matrix is packed in panels a few vectors wide. A panel stays in the cache for many sweeps, and
the row that two successive rotations share stays in registers. `panels[p, i]` is piece p, of
`PANEL_BYTES`, of row i. If two entries made a piece:

    matrix        panels[0]  panels[1]
    a b c           a b        c 0
    d e f    ->     d e        f 0
    g h i           g h        i 0
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels._panel_rows import load_four, store_four
from eigenforge.kernels.arrays import aligned_empty, copy, fill
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles
from eigenforge.kernels.vectors import VECTOR_BYTES, muladd, splat

__all__ = ["PANEL_BYTES", "accumulate", "apply_sweeps", "pack_identity", "unpack"]

# The width of a panel: four independent chains hide the latency of a multiply-add.
PANEL_BYTES = 4 * VECTOR_BYTES
_PANELS_PER_TASK = 4
# From this order a second thread gains more than waking it costs.
_THREADED_FROM = 100


def accumulate(
    next_batch: Callable[[], tuple[Array, Array]], n: int, dtype: np.dtype[Any], count: int
) -> list[Array]:
    """`count` identity matrices of order n, their rows rotated by batch after batch.

    `next_batch()` gives `sweeps` as for `apply_sweeps`, none at the end, and `rotations` for each
    matrix. It cannot be shared out, so one thread makes a batch while the rest apply the last.
    """
    width = PANEL_BYTES // dtype.itemsize
    panels = [aligned_empty((-(-n // width), n, width), dtype) for _ in range(count)]
    spans = np.empty((count, -(-n // width), 2), np.int64)
    for i in range(count):
        pack_identity(panels[i], spans[i])
    threads = get_num_threads() if count and n >= _THREADED_FROM else 1
    pieces = tiles(0, spans.shape[1], _PANELS_PER_TASK, threads)
    batches = [next_batch()]
    while len(batches[0][0]):
        sweeps, rotations = batches.pop()
        tasks: list[Callable[[], None]] = [lambda: batches.append(next_batch())]
        tasks += [
            partial(apply_sweeps, panels[i], spans[i], sweeps, rotations[i], *piece)
            for i in range(count)
            for piece in pieces
        ]
        parallel_for(lambda task: task(), tasks, threads)
        tasks.clear()  # They would keep the panels alive.
    matrices = []
    while panels:
        matrices.append(np.empty((n, n), dtype))
        unpack(panels.pop(0), matrices[-1])
    return matrices


@kernel
def pack_identity(panels: Array, spans: Array) -> None:
    """Start from the identity. `spans[p]` is the first and last row of panel p that is not zero."""
    count, n, width = panels.shape
    for p in range(count):
        spans[p, 0], spans[p, 1] = p * width, min((p + 1) * width, n) - 1
        for i in range(n):
            fill(panels[p, i], 0.0)
        for i in range(spans[p, 0], spans[p, 1] + 1):
            panels[p, i, i - p * width] = 1


@kernel
def unpack(panels: Array, matrix: Array) -> None:
    """Copy the panels into an ordinary square matrix."""
    count, n, width = panels.shape
    for i in range(n):
        for p in range(count):
            row = matrix[i, p * width : (p + 1) * width]
            copy(panels[p, i, : row.size], row)


@kernel
def apply_sweeps(
    panels: Array, spans: Array, sweeps: Array, rotations: Array, first: int, last: int
) -> None:
    """Apply sweeps to panels first:last, skipping the rows that are still zero.

    A row (start, end) of `sweeps` rotates rows (i, i ± 1) for i from start towards end, as
    `rotations.rotate` does. `rotations` has a row (c, s) for each rotation in turn.
    """
    for p in range(first, last):
        low, high = spans[p, 0], spans[p, 1]
        used = 0
        for k in range(len(sweeps)):
            start, end = sweeps[k, 0], sweeps[k, 1]
            if min(start, end) <= high and max(start, end) >= low:
                begin = max(start, low - 1) if start < end else min(start, high + 1)
                _sweep(panels[p], begin, end, rotations, used + abs(begin - start))
                low, high = min(low, begin, end), max(high, begin, end)
            used += abs(end - start)
        spans[p, 0], spans[p, 1] = low, high


@inner
def _sweep(panel: Array, start: int, end: int, rotations: Array, first: int) -> None:
    step, i = (1 if start < end else -1), start
    x0, x1, x2, x3 = load_four(panel, start)
    for k in range(np.uint64(first), np.uint64(first + abs(end - start))):
        c, s = splat(panel, rotations[k, 0]), splat(panel, rotations[k, 1])
        minus_s = splat(panel, -rotations[k, 1])
        y0, y1, y2, y3 = load_four(panel, i + step)
        z0, z1 = muladd(c, x0, s * y0), muladd(c, x1, s * y1)
        z2, z3 = muladd(c, x2, s * y2), muladd(c, x3, s * y3)
        store_four(panel, i, z0, z1, z2, z3)
        x0, x1 = muladd(minus_s, x0, c * y0), muladd(minus_s, x1, c * y1)
        x2, x3 = muladd(minus_s, x2, c * y2), muladd(minus_s, x3, c * y3)
        i += step
    store_four(panel, end, x0, x1, x2, x3)
