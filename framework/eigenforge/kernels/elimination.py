"""Triangularizing a matrix by plane rotations, a batch at a time.

A batch (first, last, low, high) eliminates columns first:last from the pivot rows first:last and
the rows low:high. Those rows are packed into a narrow panel, and the batch's sequence of rotations
numbers them from 0. The same sequence is then applied to each later panel of columns.

            first  last
    first ┌ x x x │ later      panel
          │ 0 x x │ columns    x x x   the pivot rows
    last  │ 0 0 x │            0 x x
          │ 0 0 0 │     ->     0 0 x
    low   │ x x x │            x x x   the rows low:high
          │ x x x │            x x x
    high  └
"""

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.annihilation import annihilate
from eigenforge.kernels.arrays import copy, fill, largest
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.pivot_rotations import apply_to_panel, new_sequence
from eigenforge.kernels.sequences import PANEL_BYTES
from eigenforge.kernels.vectors import lanes, load, prefetch, store

__all__ = ["BATCH_ROWS", "Batch", "apply_batch", "eliminate", "triangularize_weighted"]

Batch = tuple[int, int, int, int]

# Rows in a batch: a panel and the sequence then fit in the second-level cache together.
BATCH_ROWS = 2**17 // PANEL_BYTES
# All the pivots meet this many rows before going on, which keeps those in the first-level cache.
_CHUNK_ROWS = 128


@kernel_with(from_python=False, inline=True)
def _transfer(z: Array, batch: Batch, left: int, right: int, panel: Array, packing: bool) -> None:
    """Copy columns left:right of the batch's rows into the panel, or back."""
    first, last, low, high = batch
    whole = right - left == panel.shape[1]
    for i in range(last - first + high - low):
        row = first + i if i < last - first else low + i - (last - first)
        if whole:
            if packing:  # The next panel: its rows lie too far apart for the hardware to foresee.
                prefetch(z, (row, right + 2 * lanes(z) - 1))
                prefetch(z, (row, right + 4 * lanes(z) - 1))
            for part in range(4):
                j = part * lanes(z)
                if packing:
                    store(panel, (i, j), load(z, (row, left + j)))
                else:
                    store(z, (row, left + j), load(panel, (i, j)))
        elif packing:
            fill(panel[i], 0.0)
            copy(z[row, left:right], panel[i])
        else:
            copy(panel[i, : right - left], z[row, left:right])


@kernel_with(allocates=True)
def apply_batch(z: Array, batch: Batch, runs: Array, factors: Array, left: int, right: int) -> None:
    """Apply the sequence of a batch to columns left:right."""
    width = PANEL_BYTES // z.itemsize
    panel = np.empty((batch[1] - batch[0] + batch[3] - batch[2], width), z.dtype)
    for start in range(left, right if len(runs) else left, width):
        _transfer(z, batch, start, min(start + width, right), panel, True)
        apply_to_panel(runs, factors, panel)
        _transfer(z, batch, start, min(start + width, right), panel, False)


@kernel_with(allocates=True)
def eliminate(
    z: Array, weights: Array, batch: Batch, gentleman: bool, runs: Array, factors: Array
) -> tuple[int, int, int]:
    """Record the sequence of a batch, and apply it to the panel that starts at its first column.

    Returns the rows used in `runs` and `factors`, and the batch's `high` without the last rows
    if they are already zero.
    """
    first, last, low, high = batch
    while high > low and largest(z[high - 1, first:last]) == 0:
        high -= 1
    pivots, width = last - first, PANEL_BYTES // z.itemsize
    count, right = pivots + high - low, min(first + width, z.shape[1])
    panel, local = np.empty((count, width), z.dtype), np.empty(count)
    _transfer(z, (first, last, low, high), first, right, panel, True)
    copy(weights[first:last], local[:pivots])
    copy(weights[low:high], local[pivots:])
    run_count = used = 0
    # The pivots' own triangle comes first, so that in the other chunks all meet the same rows.
    for edge in range(pivots - _CHUNK_ROWS, count, _CHUNK_ROWS):
        top, bottom = max(edge, 0), min(edge + _CHUNK_ROWS, count)
        for k in range(pivots):
            start, new_runs, new = max(top, k + 1), runs[run_count:], factors[used:]
            made, length = annihilate(
                panel[:, k], local, k, start, bottom, gentleman, new_runs, new
            )
            apply_to_panel(new_runs[:made], new, panel)
            run_count, used = run_count + made, used + length
    for i in range(pivots):  # Rounding error there would look like work to the next batch.
        fill(panel[i, :i], 0.0)
    copy(local[:pivots], weights[first:last])
    copy(local[pivots:], weights[low:high])
    _transfer(z, (first, last, low, high), first, right, panel, False)
    return run_count, used, high


@kernel_with(allocates=True)
def triangularize_weighted(z: Array, weights: Array, columns: int) -> None:
    """Gentleman's rotations on the first columns of diag(weights)^½ z, on this thread.

    Weights must lie in [2⁻¹⁶, 1]. What remains below the triangle in those columns has no meaning.
    """
    m, width = z.shape[0], PANEL_BYTES // z.itemsize
    runs, factors = new_sequence(width * min(m, width + BATCH_ROWS), z)
    for first in range(0, columns, width):
        last = min(first + width, columns)
        for low in range(last, max(m, last + 1), BATCH_ROWS):
            batch = first, last, low, min(low + BATCH_ROWS, m)
            made, _, high = eliminate(z, weights, batch, True, runs, factors)
            batch = first, last, low, high
            apply_batch(z, batch, runs[:made], factors, first + width, z.shape[1])
