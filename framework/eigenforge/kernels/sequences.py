"""Accumulating long sequences of real rotations between neighbouring rows.

One rotation at a time would stream two whole rows through the cache for six flops an entry. Here
the matrix is packed in panels a few vectors wide. A panel stays in the cache for many sweeps, and
the row that two successive rotations share stays in registers.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import aligned_empty, copy, fill
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import tiles
from eigenforge.kernels.vectors import VECTOR_BYTES, lanes, load, muladd, splat, store

__all__ = ["RotatedRows"]

# Vectors across a panel: four independent chains hide the latency of a multiply-add.
_VECTORS = 4
_PANELS_PER_TASK = 4


class RotatedRows:
    """A real matrix that starts as the identity of order n and has its rows rotated.

    A sweep (start, end) rotates rows (i, i ± 1) for i from start towards end, as
    `rotations.rotate` does. `sweeps` is an int64 array of such pairs, and `rotations` has a row
    (c, s) for each of their rotations in turn, in the dtype of the matrix.
    """

    def __init__(self, n: int, dtype: np.dtype[Any]) -> None:
        width = _VECTORS * VECTOR_BYTES // dtype.itemsize
        count = -(-n // width)
        self._panels = aligned_empty((count, n, width), dtype)
        self._spans = np.empty((count, 2), np.int64)
        _pack_identity(self._panels, self._spans)

    def apply(self, sweeps: Array, rotations: Array) -> None:
        """Apply the sweeps on this thread."""
        _apply(self._panels, self._spans, sweeps, rotations, 0, len(self._spans))

    def tasks(self, sweeps: Array, rotations: Array, threads: int) -> list[Callable[[], None]]:
        """`apply`, cut into independent tasks."""
        pieces = tiles(0, len(self._spans), _PANELS_PER_TASK, threads)
        return [partial(_apply, self._panels, self._spans, sweeps, rotations, *p) for p in pieces]

    def rows(self) -> Array:
        """The matrix, unpacked."""
        n = self._panels.shape[1]
        matrix = np.empty((n, n), self._panels.dtype)
        _unpack(self._panels, matrix)
        return matrix


@kernel
def _pack_identity(panels: Array, spans: Array) -> None:
    count, n, width = panels.shape
    for p in range(count):
        spans[p, 0], spans[p, 1] = p * width, min((p + 1) * width, n) - 1
        for i in range(n):
            fill(panels[p, i], 0.0)
            if i // width == p:
                panels[p, i, i - p * width] = 1


@kernel
def _unpack(panels: Array, matrix: Array) -> None:
    count, n, width = panels.shape
    for i in range(n):
        for p in range(count):
            row = matrix[i, p * width : (p + 1) * width]
            copy(panels[p, i, : row.size], row)


@kernel
def _apply(
    panels: Array, spans: Array, sweeps: Array, rotations: Array, first: int, last: int
) -> None:
    """Rows of a panel outside its span are still zero, and a sweep skips them."""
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
    step, w = (1 if start < end else -1), lanes(panel)
    x0, x1 = load(panel, (start, 0)), load(panel, (start, w))
    x2, x3 = load(panel, (start, 2 * w)), load(panel, (start, 3 * w))
    i = start
    for k in range(np.uint64(first), np.uint64(first + abs(end - start))):
        c, s = splat(panel, rotations[k, 0]), splat(panel, rotations[k, 1])
        minus_s = splat(panel, -rotations[k, 1])
        j = i + step
        y0, y1 = load(panel, (j, 0)), load(panel, (j, w))
        y2, y3 = load(panel, (j, 2 * w)), load(panel, (j, 3 * w))
        store(panel, (i, 0), muladd(c, x0, s * y0))
        store(panel, (i, w), muladd(c, x1, s * y1))
        store(panel, (i, 2 * w), muladd(c, x2, s * y2))
        store(panel, (i, 3 * w), muladd(c, x3, s * y3))
        x0, x1 = muladd(minus_s, x0, c * y0), muladd(minus_s, x1, c * y1)
        x2, x3 = muladd(minus_s, x2, c * y2), muladd(minus_s, x3, c * y3)
        i = j
    store(panel, (end, 0), x0)
    store(panel, (end, w), x1)
    store(panel, (end, 2 * w), x2)
    store(panel, (end, 3 * w), x3)
