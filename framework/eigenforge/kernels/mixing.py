"""Multiplying a few rows or columns of a large matrix by a small one, in place.

At these sizes BLAS spends a third of its time on packing, and needs a copy besides. Here one
micropanel of the right factor is packed at a time, and the zeros at the corners of the small
matrix, which gathered rotations leave, are skipped. All arrays are C-ordered, and all is for use in
kernels.
"""

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import conjugate_transpose, copy
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.micropanels import (
    Row,
    load_row,
    micropanel_width,
    plus_real_multiple,
    real_parts,
    store_row,
    store_weights,
    zero_row,
)
from eigenforge.kernels.vectors import as_real, broadcast, lanes, load_first, prefetch

__all__ = ["mix_columns", "mix_rows"]

# Rows that are copied aside together; they and a micropanel stay in the first-level cache.
_ROWS_ASIDE = 24

Span = tuple[int, int]


@kernel_with(from_python=False, allocates=True)
def mix_rows(g: Array, a: Array, upper: Span, lower: Span, left: int, right: int) -> None:
    """Multiply two spans of rows of a, taken together, by the leading block of g from the left."""
    split, width = upper[1] - upper[0], micropanel_width(a)
    size = split + lower[1] - lower[0]
    micropanel, reach = (
        np.empty((real_parts(a) * size + 4, width), a.dtype),
        np.empty((size, 2), np.int64),
    )
    _find_reach(g, size, reach)
    for j in range(left, right, width):
        columns = j, min(j + width, right)
        _pack(a, upper, columns, 0, micropanel)
        _pack(a, lower, columns, split, micropanel)
        for i in range(0, split, 4):
            rows = i, min(i + 4, split)
            _four_rows(g, rows, _joint(reach, rows), micropanel, a, upper[0] + i, columns)
        for i in range(split, size, 4):
            rows = i, min(i + 4, size)
            _four_rows(g, rows, _joint(reach, rows), micropanel, a, lower[0] + i - split, columns)


@kernel_with(from_python=False, allocates=True)
def mix_columns(g: Array, a: Array, columns: Span, top: int, bottom: int) -> None:
    """Multiply some columns of a by the adjoint of the leading block of g, from the right."""
    (left, right), width = columns, micropanel_width(a)
    size = right - left
    adjoint, reach = np.empty((size, size), a.dtype), np.empty((size, 2), np.int64)
    micropanels = np.empty((-(-size // width), real_parts(a) * size + 4, width), a.dtype)
    _find_reach(g, size, reach)
    conjugate_transpose(g[:size, :size], adjoint)
    for s in range(len(micropanels)):
        _pack(adjoint, (0, size), (s * width, min((s + 1) * width, size)), 0, micropanels[s])
    old = np.empty((_ROWS_ASIDE, size), a.dtype)
    for low in range(top, bottom, _ROWS_ASIDE):
        count = min(_ROWS_ASIDE, bottom - low)
        for i in range(count):
            copy(a[low + i, left:right], old[i])
            for j in range(left, right, 2 * lanes(a)):
                prefetch(a, (low + _ROWS_ASIDE + i, j))
        for s in range(len(micropanels)):
            first, stop = s * width, min((s + 1) * width, size)
            depth, target = _joint(reach, (first, stop)), (left + first, left + stop)
            for i in range(0, count, 4):
                _four_rows(old, (i, min(i + 4, count)), depth, micropanels[s], a, low + i, target)


@inner
def _find_reach(g: Array, size: int, reach: Array) -> None:
    """The span of each row outside which it is zero."""
    for i in range(size):
        low, high = 0, size
        while low < high and g[i, low] == 0:
            low += 1
        while low < high and g[i, high - 1] == 0:
            high -= 1
        reach[i, 0], reach[i, 1] = low, high


@kernel_with(from_python=False, inline=True)
def _joint(reach: Array, rows: Span) -> Span:
    low, high = len(reach), 0
    for i in range(np.uint64(rows[0]), np.uint64(rows[1])):
        low, high = min(low, reach[i, 0]), max(high, reach[i, 1])
    return low, high


@inner
def _pack(a: Array, rows: Span, columns: Span, first: int, micropanel: Array) -> None:
    left, count, step = columns[0], columns[1] - columns[0], lanes(a)
    for i in range(rows[0], rows[1]):
        prefetch(a, (i, left + 4 * step))
        prefetch(a, (i, left + 6 * step - 1))
        row = (
            as_real(load_first(a, (i, left), count)),
            as_real(load_first(a, (i, left + step), count - step)),
            as_real(load_first(a, (i, left + 2 * step), count - 2 * step)),
        )
        store_weights(micropanel, first + i - rows[0], row)


@inner
def _four_rows(
    g: Array, rows: Span, depth: Span, micropanel: Array, a: Array, top: int, columns: Span
) -> None:
    """a[top:, columns] = g[rows, depth] micropanel[depth], for up to four rows."""
    (i, stop), width, parts = rows, micropanel_width(a), real_parts(a)
    second, third, fourth = min(i + 1, stop - 1), min(i + 2, stop - 1), stop - 1
    x0 = x1 = x2 = x3 = zero_row(a)
    k = parts * depth[0]
    while k < parts * depth[1]:
        row = load_row(micropanel, k * width)
        x0 = plus_real_multiple(x0, row, broadcast(g, (i, 0), k))
        x1 = plus_real_multiple(x1, row, broadcast(g, (second, 0), k))
        x2 = plus_real_multiple(x2, row, broadcast(g, (third, 0), k))
        x3 = plus_real_multiple(x3, row, broadcast(g, (fourth, 0), k))
        k += 1
    if stop - i == 4 and columns[1] - columns[0] == width:
        _store_four(a, top * a.shape[1] + columns[0], a.shape[1], x0, x1, x2, x3)
        return
    spare = len(micropanel) - 4
    _store_four(micropanel, spare * width, width, x0, x1, x2, x3)
    for r in range(stop - i):
        copy(micropanel[spare + r, : columns[1] - columns[0]], a[top + r, columns[0] :])


@kernel_with(from_python=False, inline=True)
def _store_four(a: Array, at: int, stride: int, x0: Row, x1: Row, x2: Row, x3: Row) -> None:
    store_row(a, at, x0)
    store_row(a, at + stride, x1)
    store_row(a, at + 2 * stride, x2)
    store_row(a, at + 3 * stride, x3)
