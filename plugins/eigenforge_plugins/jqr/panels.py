"""The ordinary QR of a panel of columns, for the rows of each sign apart.

Each form returns its inverse, as a function that acts on the rows of Q from a given column on.
"""

import math
from collections.abc import Callable

import numpy as np

from eigenforge import Array
from eigenforge.kernels.annihilation import annihilate
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.micropanel_qr import reduce_columns
from eigenforge.kernels.micropanel_reflectors import longest_micropanel
from eigenforge.kernels.panels import factor_panel
from eigenforge.kernels.pivot_rotations import adjoint_sequence, apply_to_rows, new_sequence
from eigenforge.kernels.reflectors import reflect_columns, reflect_rows, triangular_factor
from eigenforge.kernels.threads import parallel_for, tiles

Span = tuple[int, int]
Inverse = Callable[[Array, int], None]

# Columns in one task of a blocked update.
_TASK_COLUMNS = 512
# Rows that are rotated into one. Its error grows with the root of their number.
_GROUP_ROWS = 512


def by_rotations(g: Array, spans: list[Span], left: int, count: int, threads: int) -> Inverse:
    sequences = []
    for top, bottom in spans:
        for i in range(min(count, bottom - top - 1)):
            for rows in _two_level_tree(top + i, bottom):
                part = np.ascontiguousarray(g[rows])
                runs, factors = new_sequence(len(part), g)
                made, used = _rotate(part, left + i, runs, factors)
                g[rows] = part  # Free where it is the same memory.
                sequences.append((rows, runs[:made].copy(), factors[:used].copy()))

    def inverse(q: Array, first: int) -> None:
        for rows, runs, factors in reversed(sequences):
            part = np.ascontiguousarray(q[rows])
            apply_to_rows(*adjoint_sequence(runs, factors), part, first, q.shape[1], False)
            q[rows] = part

    return inverse


def _two_level_tree(top: int, bottom: int) -> list[slice]:
    """Groups of rows, each to be rotated into its first; and then those first rows."""
    size = max(_GROUP_ROWS, math.isqrt(bottom - top))
    groups = [slice(start, min(start + size, bottom)) for start in range(top, bottom - 1, size)]
    return [*groups, slice(top, bottom, size)] if bottom - top > size else groups


@kernel_with(allocates=True)
def _rotate(rows: Array, k: int, runs: Array, factors: Array) -> tuple[int, int]:
    made, used = annihilate(rows[:, k], np.empty(len(rows)), 0, 1, len(rows), False, runs, factors)
    apply_to_rows(runs[:made], factors, rows, k, rows.shape[1], False)
    return made, used


def by_block_reflectors(
    g: Array, spans: list[Span], left: int, count: int, threads: int
) -> Inverse:
    """The same reflectors as `by_reflectors`, in the form that is fastest for many of them."""
    if max(bottom - top for top, bottom in spans) > longest_micropanel():
        return by_reflectors(g, spans, left, count, threads)
    share, factors = _threads_for_each(spans, threads), {}

    def reduce(span: Span) -> None:
        rows = g[slice(*span)]
        if len(rows) > 1:
            factors[span] = reduce_columns(rows, left, left + min(count, len(rows) - 1), share)

    def inverse(q: Array, first: int) -> None:
        for (top, _), factor in factors.items():
            factor.apply_within(q.T[first:], top)

    parallel_for(reduce, spans, threads // share)
    return inverse


def _threads_for_each(spans: list[Span], threads: int) -> int:
    """One, if there is a thread for each sign and they have about equal work."""
    sizes = [bottom - top for top, bottom in spans]
    return 1 if len(sizes) == threads and 4 * min(sizes) > 3 * max(sizes) else threads


def by_reflectors(g: Array, spans: list[Span], left: int, count: int, threads: int) -> Inverse:
    panels = []
    for top, bottom in spans:
        if (width := min(count, bottom - top - 1)) > 0:
            v, t = np.empty((width, bottom - top), g.dtype), np.empty((width, width), g.dtype)
            panels.append((top, bottom, v, t))
    parallel_for(lambda p: _factor(g[p[0] : p[1]], left, p[2], p[3]), panels, threads)
    share = _threads_for_each(spans, threads)
    tasks = [
        (g[top:bottom], v, t, *piece)
        for top, bottom, v, t in panels
        for piece in tiles(left + len(v), g.shape[1], _TASK_COLUMNS, share)
    ]
    parallel_for(lambda task: _update(*task), tasks, threads)

    def inverse(q: Array, first: int) -> None:
        parallel_for(lambda p: _undo(q.T[first:], *p), panels, threads)

    return inverse


@kernel_with(allocates=True)
def _factor(rows: Array, left: int, v: Array, t: Array) -> None:
    tau = np.empty(len(v), v.dtype)
    factor_panel(rows[:, left:], 0, v, tau, rows[:, left:])
    triangular_factor(v, tau, 0, 0, t)


@kernel_with(allocates=True)
def _update(rows: Array, v: Array, t: Array, left: int, right: int) -> None:
    reflect_columns(v, t, rows[:, left:right], np.empty((right - left, len(v)), v.dtype))


@kernel_with(allocates=True)
def _undo(columns: Array, top: int, bottom: int, v: Array, t: Array) -> None:
    work = np.empty((len(columns), len(v)), v.dtype)
    reflect_rows(v, t, columns[:, top:bottom], False, work)
