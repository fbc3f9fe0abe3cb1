"""Blocked QR in compact WY form, looking one panel ahead.

Factoring a panel cannot be shared out, so one thread updates and factors the next panel while the
others update the rest of the matrix with this one.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from eigenforge import Array, report_progress
from eigenforge.kernels.arrays import aligned_empty
from eigenforge.kernels.compiler import kernel, kernel_with
from eigenforge.kernels.panels import factor_panel
from eigenforge.kernels.reflectors import Reflectors, reflect_columns, triangular_factor
from eigenforge.kernels.threads import get_num_threads, parallel_for

# Below this much work (rows × columns²), waking a thread costs more than it saves.
THREADED_FROM = 200**3
# Each task packs the reflectors again, so narrower ones would be slow.
_LEAST_COLUMNS = 96
# Work in one task: a fraction of a second, so that Ctrl-C is prompt.
_TASK_WORK = 2 * 10**9


def panel_width(columns: int) -> int:
    """Wider panels multiply faster, but cost more to factor and more memory."""
    return 16 if columns < 200 else 32 if columns < 700 else 64 if columns < 2500 else 128


def factor(a: Array, keep_q: bool) -> Reflectors | None:
    """Overwrite the upper triangle of a with R."""
    m, n = a.shape
    k, width = min(m, n), panel_width(n)
    threads = get_num_threads() if m * n * k >= THREADED_FROM else 1
    # Without Q, two panels of reflectors are enough: the one in use and the one being made.
    v, tau = aligned_empty((k if keep_q else min(k, 2 * width), m), a.dtype), np.empty(k, a.dtype)
    t = np.empty((2, width, width), a.dtype)

    def block(first: int) -> tuple[Array, Array]:
        row = first % len(v)
        return v[row : row + min(width, k - first)], t[first // width % 2]

    def look_ahead(first: int, last: int) -> None:
        stop = min(last + width, k)
        if last > 0:
            _update(a, first, *block(first), last, stop)
        _factor_block(a, last, *block(last), tau[last:stop])

    # The workspaces of the updates must stay a small part of a matrix with few rows, too.
    longest = min(_TASK_WORK // (m * width), a.size // (4 * threads * min(width, k)))
    parallel_for(partial(look_ahead, 0), [0], 1)
    for first in range(0, k, width):
        last = min(first + width, k)
        tasks: list[Callable[[], None]] = [partial(look_ahead, first, last)] if last < k else []
        pieces = _shrinking(min(last + width, k), n, threads, longest)
        tasks += [partial(_update, a, first, *block(first), *piece) for piece in pieces]
        parallel_for(lambda task: task(), tasks, threads)
        report_progress("columns", last, k)
    return Reflectors(v, tau) if keep_q else None


def _shrinking(start: int, stop: int, threads: int, longest: int) -> Iterator[tuple[int, int]]:
    """Long pieces first and short ones last, so that the threads finish together."""
    while start < stop:
        end = start + max(min(-(-(stop - start) // threads), longest), _LEAST_COLUMNS)
        end = stop if stop - end < _LEAST_COLUMNS // 2 else end
        yield start, end
        start = end


@kernel
def _factor_block(a: Array, first: int, v: Array, t: Array, tau: Array) -> None:
    factor_panel(a, first, v, tau, a)
    if first + len(v) < a.shape[1]:
        triangular_factor(v, tau, 0, first, t[: len(v), : len(v)])


@kernel_with(allocates=True)
def _update(a: Array, first: int, v: Array, t: Array, left: int, right: int) -> None:
    work = np.empty((right - left, len(v)), a.dtype)
    reflect_columns(v[:, first:], t[: len(v), : len(v)], a[first:, left:right], work)
