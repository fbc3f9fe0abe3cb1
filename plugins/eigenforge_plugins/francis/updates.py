"""Applying the unitary factor of a window to the rest of the matrix, by matrix products.

The iteration needs only the active block to be up to date. What lies above it and to its right,
and the Schur vectors, are updated later, while the next iteration runs.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from eigenforge import Array
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.mixing import mix_columns, mix_rows
from eigenforge.kernels.threads import share_of, tiles

# Rows or columns in one product, whole micropanels. They stay in the cache from window to window.
TILE = 192


class Windows(NamedTuple):
    """Window i covers spans[i] and has the adjoint factor in the corner of factors[i]."""

    factors: Array
    spans: Array
    first: int
    last: int
    """The active block when they were made."""


@kernel_with(allocates=True)
def update_active(h: Array, windows: Windows, index: int, part: int, parts: int) -> None:
    """One thread's share of the active block beside and above one window."""
    start, stop, uh = windows.spans[index, 0], windows.spans[index, 1], windows.factors[index]
    above, beside = start - windows.first, windows.last + 1 - stop
    low, high = share_of(0, above + beside, part, parts)
    if low < above:
        mix_columns(uh, h, (start, stop), windows.first + low, windows.first + min(high, above))
    if high > above:
        mix_rows(
            uh, h, (start, stop), (stop, stop), stop + max(low - above, 0), stop + high - above
        )


@kernel_with(allocates=True)
def _update_tile(a: Array, windows: Windows, low: int, high: int, from_left: bool) -> None:
    for index in range(len(windows.spans)):
        start, stop = windows.spans[index, 0], windows.spans[index, 1]
        if from_left:
            mix_rows(windows.factors[index], a, (start, stop), (stop, stop), low, high)
        else:
            mix_columns(windows.factors[index], a, (start, stop), low, high)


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
        *(partial(whole, zh, True, *tile) for tile in _whole_strips(0, n)),
        *(partial(whole, h, False, *tile) for tile in tiles(0, first, TILE)),
        *(partial(beside, *tile) for tile in _whole_strips(last + 1, n)),
    ]


def _whole_strips(start: int, stop: int) -> list[tuple[int, int]]:
    return [(left, min(left + TILE, stop)) for left in range(start, stop, TILE)]
