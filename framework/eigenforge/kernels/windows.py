"""Applying the unitary factor of a window to the rest of the matrix, by matrix products.

The iteration needs only the active block to be up to date. What lies above it and to its right,
and the Schur vectors, are updated later, while the next iteration runs.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from eigenforge._types import Array
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.mixing import mix_columns, mix_rows
from eigenforge.kernels.threads import share_of, tiles

__all__: list[str] = []

# Rows or columns in one product, whole micropanels. They stay in the cache from window to window.
TILE = 192

Task = Callable[[], None]


class Windows(NamedTuple):
    """Window i covers spans[i] and has the adjoint factor in the corner of factors[i]."""

    factors: Array
    spans: Array
    first: int
    last: int
    """The active block when they were made."""


@kernel_with(allocates=True)
def update_active(
    h: Array, left: Windows, right: Windows, index: int, part: int, parts: int
) -> None:
    """One thread's share of the active block beside and above one window.

    `left` acts on rows and `right` on columns; in a similarity they are the same.
    """
    start, stop = left.spans[index, 0], left.spans[index, 1]
    above, beside = start - left.first, left.last + 1 - stop
    low, high = share_of(0, above + beside, part, parts)
    if low < above:
        top, bottom = left.first + low, left.first + min(high, above)
        mix_columns(right.factors[index], h, (start, stop), top, bottom)
    if high > above:
        begin, end = stop + max(low - above, 0), stop + high - above
        mix_rows(left.factors[index], h, (start, stop), (stop, stop), begin, end)


@kernel_with(allocates=True)
def _update_tile(a: Array, windows: Windows, low: int, high: int, from_left: bool) -> None:
    for index in range(len(windows.spans)):
        start, stop = windows.spans[index, 0], windows.spans[index, 1]
        if from_left:
            mix_rows(windows.factors[index], a, (start, stop), (stop, stop), low, high)
        else:
            mix_columns(windows.factors[index], a, (start, stop), low, high)


def row_tasks(a: Array, record: list[Windows], start: int = 0) -> list[Task]:
    """Independent tasks that apply all the factors from the left, in the columns from `start`."""

    def task(low: int, high: int) -> None:
        for windows in record:
            _update_tile(a, windows, low, high, True)

    return [partial(task, *tile) for tile in _whole_strips(start, a.shape[1])]


def column_tasks(a: Array, record: list[Windows], top: int, bottom: int) -> list[Task]:
    """The same from the right, in the rows top:bottom."""

    def task(low: int, high: int) -> None:
        for windows in record:
            _update_tile(a, windows, low, high, False)

    return [partial(task, *tile) for tile in tiles(top, bottom, TILE)]


def outside_tasks(h: Array, left: list[Windows], right: list[Windows]) -> list[Task]:
    """The updates of one iteration that lie above the active block and to its right."""

    def beside(low: int, high: int) -> None:
        for windows in left:
            _update_tile(h, windows, max(low, windows.last + 1), high, True)

    strips = _whole_strips(left[-1].last + 1, len(h))
    return column_tasks(h, right, 0, right[-1].first) + [partial(beside, *tile) for tile in strips]


def _whole_strips(start: int, stop: int) -> list[tuple[int, int]]:
    return [(left, min(left + TILE, stop)) for left in range(start, stop, TILE)]
