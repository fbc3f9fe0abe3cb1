"""Eigenvalues of a real symmetric tridiagonal matrix T by Sturm counts.

The number of negative pivots of x I - T is that of the eigenvalues above x. One count is a chain of
divisions that each wait for the last, so a pass takes a count in every lane of two vectors. While
fewer intervals than lanes are open, each is cut at several points (Lo, Philippe and Sameh, 1987).
"""

from typing import NamedTuple

import numpy as np

from eigenforge import Array, report_progress
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.threads import parallel_for, tiles
from eigenforge.kernels.vectors import VECTOR_BYTES, lanes, load, splat, store, where_greater, zero

# Counts in one pass: two vectors keep the divider busy.
SHIFTS = 2 * VECTOR_BYTES // 8
EPSILON = float(np.finfo(float).eps)
# The squares of smaller entries underflow, so the counts say nothing of smaller eigenvalues.
_SMALLEST = 2.0**-500


class Tridiagonal(NamedTuple):
    """In double precision, with no row sum above 1. e[i] joins rows i - 1 and i; its ends are 0."""

    d: Array
    e: Array

    def row_sums(self) -> Array:
        return np.abs(self.d) + np.abs(self.e[:-1]) + np.abs(self.e[1:])


def indices_between(t: Tridiagonal, low: float, high: float) -> tuple[int, int]:
    """The first index of the eigenvalues in (low, high], and the one after the last."""
    shifts, counts = np.zeros((2, SHIFTS))
    shifts[:2] += np.clip([low, high], -2, 2)  # The sum turns -0 into 0.
    _count(t.d, t.e, shifts, counts)
    return int(counts[0]), int(max(counts[:2]))


def eigenvalues(t: Tridiagonal, first: int, stop: int, threads: int) -> Array:
    """Those with the indices first:stop, ascending."""
    sizes, w = np.append(np.abs(t.d), t.row_sums()), np.empty(stop - first)
    # The small entries of a graded matrix may determine eigenvalues far below ε ‖T‖.
    width = EPSILON / 16 * max(float(sizes[sizes > 0].min()), _SMALLEST)

    def task(piece: tuple[int, int]) -> None:
        _enclose(t.d, t.e, first + piece[0], width, w[piece[0] : piece[1]])
        report_progress("values", piece[1], w.size)

    parallel_for(task, tiles(0, w.size, SHIFTS, threads), threads)
    return np.sort(w)


@kernel
def _count(d: Array, e: Array, shifts: Array, counts: Array) -> None:
    """The number of eigenvalues up to each shift, which must not be -0.

    A zero pivot makes the next one -∞, and the count stays right (Demmel, Dhillon and Ren, 1995).
    """
    x, y = load(shifts, 0), load(shifts, lanes(d))
    nothing, one = zero(d), splat(d, 1.0)
    x_pivot = y_pivot = one
    x_count = y_count = splat(d, float(d.size))
    for i in range(d.size):
        square = e[i] * e[i]
        if square == 0:  # The matrix splits here, and 0 / 0 must not arise.
            x_pivot = y_pivot = one
        x_pivot = (x - splat(d, d[i])) - splat(d, square) / x_pivot
        y_pivot = (y - splat(d, d[i])) - splat(d, square) / y_pivot
        x_count = x_count - where_greater(nothing, x_pivot, one, nothing)
        y_count = y_count - where_greater(nothing, y_pivot, one, nothing)
    store(counts, 0, x_count)
    store(counts, lanes(d), y_count)


@kernel_with(allocates=True)
def _enclose(d: Array, e: Array, first: int, width: float, high: Array) -> None:
    """Shrink an interval (low, high] round each of at most SHIFTS eigenvalues from `first` on."""
    work = np.empty((3, SHIFTS))
    low, shifts, counts = work[0], work[1], work[2]
    for j in range(high.size):
        low[j], high[j] = -2.0, 2.0
    while _place_shifts(low, high, width, shifts):
        _count(d, e, shifts, counts)
        for j in range(high.size):
            for s in range(SHIFTS):
                if low[j] < shifts[s] < high[j]:
                    if counts[s] > first + j:
                        high[j] = shifts[s]
                    else:
                        low[j] = shifts[s]
    for j in range(high.size):
        if low[j] < 0 < high[j]:
            high[j] = 0.0


@inner
def _place_shifts(low: Array, high: Array, width: float, shifts: Array) -> bool:
    """Share the shifts among the intervals that can still shrink. False if there is none."""
    remaining = 0
    for j in range(high.size):
        remaining += _is_open(low, high, j, width)
    used = 0
    for j in range(high.size):
        if _is_open(low, high, j, width):
            share = (SHIFTS - used) // remaining
            for s in range(share):
                shifts[used + s] = low[j] + (high[j] - low[j]) * ((s + 1) / (share + 1))
            used, remaining = used + share, remaining - 1
    return used > 0


@inner
def _is_open(low: Array, high: Array, j: int, width: float) -> bool:
    """Whether interval j is wide, has a number inside, and differs from the one before."""
    is_new = j == 0 or low[j] != low[j - 1] or high[j] != high[j - 1]
    return is_new and high[j] - low[j] > width and low[j] < (low[j] + high[j]) / 2 < high[j]
