"""The blocked Hessenberg-triangular reduction (Kågström, Kressner and Quintana-Ortí, 2008).

Rotations of rows clear a column of A from the bottom up, and rotations of columns keep B
triangular. Within a panel only B is kept up to date; a column of A is formed when its turn comes.
Afterwards the panel's rotations are gathered in small matrices, which update everything else.

`turns[s, i]` is the (c, s) that acts on rows or columns i - 1 and i, for column s of the panel.
"""

from functools import partial

import numpy as np

from eigenforge import Array, report_progress
from eigenforge.kernels.arrays import aligned_empty, fill
from eigenforge.kernels.blas import PLAIN, gemv
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.pencils import Pencil
from eigenforge.kernels.rotations import givens
from eigenforge.kernels.threads import parallel_for
from eigenforge.kernels.vectors import VECTOR_BYTES
from eigenforge.kernels.windows import Task, Windows, column_tasks, row_tasks
from eigenforge_plugins.moler_stewart import small, triangle

# Below this order rotating whole rows and columns at once is faster.
BLOCKED_FROM = 64
# Columns in a panel: its gathered rotations are then a whole number of micropanels wide.
PANEL = 24
# Entries of A that one call may read, so that Ctrl-C is prompt.
_CALL_WORK = 10**8


def reduce(p: Pencil, low: int, threads: int) -> None:
    """Make A upper Hessenberg, as it already is before column `low`."""
    a, n = p.a, len(p.a)
    if n - low < BLOCKED_FROM:
        return small.reduce(p, low, n)
    band = 2 * VECTOR_BYTES // a.itemsize
    b = _padded(p.b, band)
    pending: list[Task] = []
    for start in range(low, n - 2, PANEL):
        report_progress("reduction", start, n)
        count, top = min(PANEL, n - 2 - start), (start + 1) // band * band
        columns, (left, right) = (
            np.empty((count + 1, n), a.dtype),
            np.empty((2, count, n, 2), a.dtype),
        )
        # The panel is serial, so the other threads finish the one before meanwhile.
        for steps in _pieces(count, n - start):
            panel = partial(_reduce_panel, a, b, start, *steps, top, columns, left, right)
            _run([partial(panel, aligned_empty((2 * band, band), a.dtype)), *pending], threads)
            pending = []
        lefts, rights = _gathered(left, start, band), _gathered(right, start, band)
        _run(column_tasks(a, rights, start + 1, n), threads)
        _run(row_tasks(a, lefts, start + count), threads)
        a[start + 1 :, start : start + count] = columns[:-1, start + 1 :].T
        pending = row_tasks(p.qh, lefts) + row_tasks(p.zh, rights)
        pending += column_tasks(a, rights, 0, start + 1) + column_tasks(b, rights, 0, top)
    _run(pending, threads)
    p.b[...] = b[:n, :n]


def _run(tasks: list[Task], threads: int) -> None:
    parallel_for(lambda task: task(), tasks, threads)


def _pieces(count: int, order: int) -> list[tuple[int, int]]:
    step = max(1, _CALL_WORK // order**2)
    return [(first, min(first + step, count)) for first in range(0, count, step)]


def _padded(b: Array, band: int) -> Array:
    """To whole tiles, and an odd number of them in a row so that rows share no cache sets."""
    tiles = -(-len(b) // band)
    padded = aligned_empty((tiles * band, (tiles | 1) * band), b.dtype)
    padded[len(b) :] = padded[:, len(b) :] = 0
    padded[: len(b), : len(b)] = b
    return padded


@kernel
def _reduce_panel(
    a: Array,
    b: Array,
    start: int,
    first: int,
    stop: int,
    top: int,
    columns: Array,
    left: Array,
    right: Array,
    ring: Array,
) -> None:
    """Reduce columns first:stop of the panel into `columns`, and update B from row `top` down.

    The last row of `columns` is workspace.
    """
    n = len(a)
    for step in range(first, stop):
        j, x = start + step, columns[step]
        _current_column(a, start, step, left, right, columns[-1], x)
        below = x[n - 1] * 1.0
        for i in range(n - 1, j + 1, -1):
            left[step, i, 0], left[step, i, 1], length = givens(x[i - 1] * 1.0, below)
            x[i], below = 0, length
        x[j + 1] = below
        triangle.restore(b, n, top, j + 2, left[step], right[step], ring)


@inner
def _current_column(
    a: Array, start: int, step: int, left: Array, right: Array, z: Array, x: Array
) -> None:
    """Column start + step of A, after the rotations of the panel's earlier columns."""
    n, low = len(a), start + 1
    if step == 0:
        for i in range(low, n):
            x[i] = a[i, start]
        return
    fill(z, 0.0)
    z[start + step] = 1
    for s in range(step - 1, -1, -1):
        turns, tail = right[s, low + s + 1 :], z[low + s :]
        carried = tail[0]
        for i in range(len(turns)):
            cosine, sine, y = turns[i, 0], turns[i, 1], tail[np.uint64(i + 1)]
            tail[i] = cosine.conjugate() * carried - sine * y
            carried = sine.conjugate() * carried + cosine * y
        z[n - 1] = carried
    gemv(1.0, a[low:, low:], PLAIN, z[low:], 0.0, x[low:])
    for s in range(step):
        carried = x[n - 1]
        for k in range(n - 1, low + s, -1):
            at = np.uint64(k)
            cosine, sine, y = left[s, at, 0], left[s, at, 1], x[np.uint64(k - 1)]
            x[at] = cosine.conjugate() * carried - sine.conjugate() * y
            carried = sine * carried + cosine * y
        x[low + s] = carried


def _gathered(turns: Array, start: int, band: int) -> list[Windows]:
    """The rotations as overlapping blocks, from the bottom up."""
    count, n, _ = turns.shape
    tops = np.arange(start + 1, n - 1, PANEL)[::-1]
    spans = np.stack([tops, np.minimum(tops + PANEL + count, n)], axis=1)
    width = -(-2 * PANEL // band) * band
    factors = aligned_empty((len(tops), 2 * PANEL, width), turns.dtype)
    _gather(turns, spans, factors)
    return [Windows(factors, spans, 0, n - 1)]


@kernel
def _gather(turns: Array, spans: Array, factors: Array) -> None:
    """A block takes a run of rotations of each column, each run one row below the one before."""
    run = factors.shape[1] // 2
    for index in range(len(spans)):
        top, g = spans[index, 0], factors[index]
        small.set_identity(g)
        for s in range(len(turns)):
            lowest = min(s + run, spans[index, 1] - top - 1)
            triangle.rotate_upward(g, s + 1, lowest, lowest + 1, turns[s, top:])
