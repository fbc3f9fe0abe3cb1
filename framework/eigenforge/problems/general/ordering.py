"""Moving chosen eigenvalues to the top of a Schur form, or of a generalized one.

A group of them climbs through a window on the diagonal while the swaps are gathered in small
matrices, which then update the rest (Kressner, 2006).
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from eigenforge._errors import ReorderingError
from eigenforge._progress import report_progress
from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.kernels import swaps
from eigenforge.kernels.arrays import aligned_empty
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.schur import read_eigenvalues
from eigenforge.kernels.threads import get_num_threads, parallel_for
from eigenforge.kernels.windows import Task, Windows, column_tasks, row_tasks, update_active
from eigenforge.problems.general import regions

# Rows that climb together, at least 3. The window is twice that: a whole number of micropanels.
GROUP = 48
# From this order a second thread gains more than waking it costs.
THREADED_FROM = 250

# Gets a window of each form followed by an identity for each basis, and which rows are chosen.
Lift = Callable[[Array, Array], bool]


def sort_schur_form(t: Array, z: Array, exponent: int, sort: Any) -> tuple[Array, int]:
    """Reorder t, which stands for 2^exponent t, in place. Returns Z and the number chosen."""
    chosen = regions.of_matrix(sort, _eigenvalues(t, exponent).astype(complex))
    zh = np.ascontiguousarray(z.T)
    sdim = reorder([t], [np.conjugate(zh, out=zh)], chosen, _lift_in_schur_form)
    with np.errstate(over="ignore", under="ignore"):
        sizes = np.ldexp([inputs.largest_part(t), 0], exponent)
    regions.confirm(sort, sdim, _eigenvalues(t, exponent), np.ones(len(t)), sizes)
    return np.conjugate(zh, out=zh).T, sdim


def _eigenvalues(t: Array, exponent: int) -> Array:
    w = np.empty(len(t), inputs.COMPLEX_OF[t.dtype])
    read_eigenvalues(t, w)
    return inputs.times_power_of_two(w, exponent, in_place=True)


def reorder(forms: Sequence[Array], bases: Sequence[Array], chosen: Array, lift: Lift) -> int:
    """Reorder in place, and return the number of chosen rows. Half of a pair brings the other.

    `forms` are T, or AA and BB, and `bases` are Zᴴ, or Qᴴ and Zᴴ.
    """
    t, chosen = forms[0], chosen.copy()
    first = np.flatnonzero(t.diagonal(-1))
    chosen[first] = chosen[first + 1] = chosen[first] | chosen[first + 1]
    placed, total = 0, int(np.count_nonzero(chosen))
    threads = get_num_threads() if len(t) >= THREADED_FROM else 1
    pending: list[Task] = []
    while placed < total:
        report_progress("reordering", placed, total)
        stop = placed + 1 + int(np.flatnonzero(chosen[placed:])[:GROUP][-1])
        stop += _cuts_a_pair(t, stop)
        # Swapping is serial, so the other threads finish the group before meanwhile.
        sides: list[list[Windows]] = [[] for _ in bases]
        climb = partial(_lift_group, forms, slice(placed, stop), chosen, lift, sides)
        _run([climb, *pending], threads)
        pending = []
        if sides[0]:
            _run([task for form in forms for task in row_tasks(form, sides[0], stop)], threads)
            for form, basis, side in zip(forms, bases, sides, strict=True):
                pending += row_tasks(basis, side) + column_tasks(form, sides[-1], 0, placed)
        placed = int(np.count_nonzero(chosen[:stop]))
    _run(pending, threads)
    return total


def _run(tasks: list[Task], threads: int) -> None:
    parallel_for(lambda task: task(), tasks, threads)


def _cuts_a_pair(t: Array, k: int) -> bool:
    return bool(k < len(t) and t[k, k - 1] != 0)


def _lift_group(
    forms: Sequence[Array], active: slice, chosen: Array, lift: Lift, sides: list[list[Windows]]
) -> None:
    """Bring the chosen rows of the active block to its top, and update only that block.

    The factors of each window are added to `sides`, which has a list for each basis.
    """
    start = stop = active.stop
    while start > active.start:
        start = max(active.start, stop - 2 * GROUP)
        start += start > active.start and _cuts_a_pair(forms[0], start)
        count = int(np.count_nonzero(chosen[start:stop]))
        if not chosen[start : start + count].all():
            factors = _reorder_window(forms, slice(start, stop), chosen, lift)
            span = np.array([[start, stop]])
            for side, factor in zip(sides, factors, strict=True):
                side.append(Windows(factor[None], span, active.start, active.stop - 1))
            for form in forms:
                update_active(form, sides[0][-1], sides[-1][-1], 0, 0, 1)
            chosen[start:stop] = np.arange(stop - start) < count
        stop = start + count


def _reorder_window(forms: Sequence[Array], rows: slice, chosen: Array, lift: Lift) -> Array:
    """Reorder one diagonal block of each form, and return the factors that did it."""
    size, count = rows.stop - rows.start, len(forms)
    # An odd number of cache lines in a row spreads the columns over the cache.
    window = aligned_empty((2 * count, size, (-(-size // 8) | 1) * 8), forms[0].dtype)
    window[...] = np.eye(*window.shape[1:], dtype=window.dtype)
    window[:count, :, :size] = [form[rows, rows] for form in forms]
    if not lift(window, chosen[rows]):
        raise ReorderingError(
            "sort separates eigenvalues that are too close or too ill-conditioned to change places "
            "stably; choose a region that keeps each cluster together"
        )
    for form, reordered in zip(forms, window, strict=False):
        form[rows, rows] = reordered[:, :size]
    return window[count:]


@kernel_with(from_python=False, allocates=True)
def exchanges(t: Array, chosen: Array) -> Array:
    """The swaps that bring the chosen blocks to the top: the row, and the orders of the two."""
    plan, passed = np.empty((len(t) ** 2 // 4, 3), np.int64), np.empty(len(t), np.int64)
    k = count = others = 0
    while k < len(t):
        size = _order_of_block(t, k)
        if chosen[k]:
            row = k
            for i in range(others - 1, -1, -1):
                row -= passed[i]
                plan[count, 0], plan[count, 1], plan[count, 2] = row, passed[i], size
                count += 1
        else:
            passed[others] = size
            others += 1
        k += size
    return plan[:count]


@inner
def _order_of_block(t: Array, k: int) -> int:
    return 2 if k + 1 < len(t) and t[k + 1, k] != 0 else 1


@kernel_with(allocates=True)
def _lift_in_schur_form(window: Array, chosen: Array) -> bool:
    """The `Lift` for T and Zᴴ."""
    plan, scratch = exchanges(window[0], chosen), np.empty(swaps.SCRATCH)
    for i in range(len(plan)):
        if not swaps.swap(window[0], window[1], plan[i, 0], plan[i, 1], plan[i, 2], scratch):
            return False
    return True
