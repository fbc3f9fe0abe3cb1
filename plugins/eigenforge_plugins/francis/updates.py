"""Applying the unitary factor of a window to the rest of the matrix, by matrix products.

The iteration needs only the active block to be up to date. What lies above it and to its right,
and the Schur vectors, are updated later, while the next iteration runs.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import copy
from eigenforge.kernels.blas import ADJOINT, PLAIN, gemm
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.threads import share_of, tiles

# Rows or columns in one product. They stay in the cache from one window to the next.
TILE = 192


class Windows(NamedTuple):
    """Window i covers spans[i] and has the adjoint factor in the corner of factors[i]."""

    factors: Array
    spans: Array
    first: int
    last: int
    """The active block when they were made."""


@kernel_with(from_python=False, allocates=True)
def _update_rows(a: Array, start: int, uh: Array, left: int, right: int, work: Array) -> None:
    size = len(uh)
    for j in range(left, right, TILE):
        stop = min(j + TILE, right)
        old = work[: size * (stop - j)].reshape(size, stop - j)
        for i in range(size):
            copy(a[start + i, j:stop], old[i])
        gemm(1.0, uh, PLAIN, old, PLAIN, 0.0, a[start : start + size, j:stop])


@kernel_with(from_python=False, allocates=True)
def _update_columns(a: Array, start: int, uh: Array, top: int, bottom: int, work: Array) -> None:
    size = len(uh)
    for i in range(top, bottom, TILE):
        stop = min(i + TILE, bottom)
        old = work[: size * (stop - i)].reshape(stop - i, size)
        for row in range(i, stop):
            copy(a[row, start : start + size], old[row - i])
        gemm(1.0, old, PLAIN, uh, ADJOINT, 0.0, a[i:stop, start : start + size])


@kernel_with(allocates=True)
def update_active(h: Array, windows: Windows, index: int, part: int, parts: int) -> None:
    """One thread's share of the active block beside and above one window."""
    start, stop = windows.spans[index, 0], windows.spans[index, 1]
    uh, work = (
        windows.factors[index, : stop - start, : stop - start],
        np.empty((stop - start) * TILE, h.dtype),
    )
    above, beside = start - windows.first, windows.last + 1 - stop
    low, high = share_of(0, above + beside, part, parts)
    _update_columns(h, start, uh, windows.first + low, windows.first + min(high, above), work)
    _update_rows(h, start, uh, stop + max(low - above, 0), stop + high - above, work)


@kernel_with(allocates=True)
def _update_tile(a: Array, windows: Windows, low: int, high: int, from_left: bool) -> None:
    work = np.empty(windows.factors.shape[1] * TILE, a.dtype)
    for index in range(len(windows.spans)):
        start, stop = windows.spans[index, 0], windows.spans[index, 1]
        uh = windows.factors[index, : stop - start, : stop - start]
        if from_left:
            _update_rows(a, start, uh, low, high, work)
        else:
            _update_columns(a, start, uh, low, high, work)


def remaining_tasks(h: Array, zh: Array, record: list[Windows]) -> list[Callable[[], None]]:
    """Independent tasks for all the other updates of one iteration."""

    def beside(low: int, high: int) -> None:
        for windows in record:
            _update_tile(h, windows, max(low, windows.last + 1), high, True)

    def whole(a: Array, from_left: bool, low: int, high: int) -> None:
        for windows in record:
            _update_tile(a, windows, low, high, from_left)

    n, first, last = len(h), record[-1].first, record[-1].last
    return [
        *(partial(whole, zh, True, *tile) for tile in tiles(0, n, TILE)),
        *(partial(whole, h, False, *tile) for tile in tiles(0, first, TILE)),
        *(partial(beside, *tile) for tile in tiles(last + 1, n, TILE)),
    ]
