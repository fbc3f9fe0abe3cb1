"""Left-looking QR, a micropanel of a few columns at a time.

A micropanel is packed, meets all the reflectors so far while it stays in the cache, and is then
factored itself. Threads take the micropanels in turn. Each needs its neighbour's reflectors only at
the very end, so none waits, and the result does not depend on their number.
"""

import math
from typing import Any

import numpy as np

from eigenforge._progress import report_progress
from eigenforge._types import Array
from eigenforge.kernels.arrays import aligned_empty, axpy, copy, fill, tiny, unit_scale
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.micropanel_reflectors import MicropanelReflectors
from eigenforge.kernels.micropanels import (
    MICROPANEL_BYTES,
    add_to_row,
    block_rows,
    blocks_shape,
    clear_rows,
    load_row,
    micropanel_width,
    plus_multiple,
    reflect_micropanel,
    seal_block,
    store_row,
    zero_row,
)
from eigenforge.kernels.pages import touched
from eigenforge.kernels.reflectors import make_reflector
from eigenforge.kernels.threads import end_turn, get_num_threads, next_turn, run_kernel
from eigenforge.kernels.vectors import conj, lanes, load, load_first, muladd, prefetch, splat, store

__all__ = ["factor_micropanels", "qr_by_micropanels", "reduce_columns"]

# Below this much work (rows × columns²), waking a thread costs more than it saves.
THREADED_FROM = 260**3
# Work in one kernel call: a fraction of a second, so that Ctrl-C is prompt.
CALL_WORK = 5 * 10**9
# Without Q, a matrix of more entries than this keeps under a third of its reflectors at a time.
IN_STAGES_FROM = 2**15
# A column is multiplied by a guess of its inverse length, so that its products with the others
# neither overflow nor underflow. A guess that is off by more than this factor is not used.
_SLACK = 2.0**10
# Rows whose products are summed apart, which keeps the rounding errors of long sums small.
_SUMMED_TOGETHER = 64
_ROWS_AHEAD = 16


def qr_by_micropanels(a: Array, keep_q: bool) -> MicropanelReflectors | None:
    """Overwrite the upper triangle of a with R."""
    (m, n), k, width = a.shape, min(a.shape), MICROPANEL_BYTES // a.itemsize
    threads = get_num_threads() if m * n * k >= THREADED_FROM else 1
    if keep_q:
        return reduce_columns(a, 0, k, threads)
    stage = k if a.size < IN_STAGES_FROM else max(k // (3 * width) - 1, 1) * width
    for first in range(0, k, stage):
        reduce_columns(a[first:], first, min(first + stage, k), threads)
    return None


def reduce_columns(a: Array, first: int, stop: int, threads: int) -> MicropanelReflectors:
    """The QR factorization of a[:, first:stop], whose Qᴴ is also applied to the later columns.

    There may be no more columns than rows in it. What remains below its R has no meaning.
    """
    (m, n), count, width = a.shape, stop - first, MICROPANEL_BYTES // a.itemsize
    blocks = touched(aligned_empty(blocks_shape(m, count, a.itemsize), a.dtype))
    step = (CALL_WORK // (m * count * width) + threads) * width
    for left in range(first, n, step):
        run_kernel(factor_micropanels, threads, a, first, stop, left, min(left + step, n), blocks)
        report_progress("columns", min(left + step, stop), min(m + first, n))
    return MicropanelReflectors(blocks, m, count)


@kernel_with(allocates=True)
def factor_micropanels(
    team: Array, rank: int, a: Array, first: int, stop: int, left: int, right: int, blocks: Array
) -> None:
    """The team kernel of `reduce_columns`, for the columns from `left` up to `right`."""
    length, width = len(a), micropanel_width(a)
    x, work = np.empty((length + 3, width), a.dtype), np.empty((4 * width, width), a.dtype)
    column, tau = np.empty(length, a.dtype), np.empty(width, a.dtype)
    every, ready = -(-(stop - first) // width), (left - first) // width
    micropanel = ready + next_turn(team)
    while first + micropanel * width < right:
        start = first + micropanel * width
        _gather(a, start, x)
        reflect_micropanel(blocks, length, 0, min(micropanel, every), True, x, work, team, ready)
        count = min(width, stop - start)
        if count > 0:
            _factor_micropanel(x[micropanel * width : length], count, tau, column, work)
            _keep_reflectors(x, length, micropanel, count, work[0], blocks)
            seal_block(blocks, length, micropanel, tau[:count], work)
            end_turn(team)
        finished = count == min(width, a.shape[1] - start)
        _scatter(x, min(length, (micropanel + 1) * width) if finished else length, start, a)
        micropanel = ready + next_turn(team)


@inner
def _gather(a: Array, left: int, x: Array) -> None:
    step, count = lanes(a), a.shape[1] - left
    for i in range(len(a)):
        for j in range(0, 3 * step, step):
            prefetch(a, (i + _ROWS_AHEAD, left + j))
            store(x, (0, 3 * step * i + j), load_first(a, (i, left + j), count - j))
    clear_rows(x, len(a), len(x))


@inner
def _scatter(x: Array, rows: int, left: int, a: Array) -> None:
    width = micropanel_width(x)
    for i in range(rows):
        if left + width <= a.shape[1]:
            store_row(a, i * a.shape[1] + left, load_row(x, i * width))
        else:
            copy(x[i, : a.shape[1] - left], a[i, left:])


@inner
def _factor_micropanel(x: Array, count: int, tau: Array, column: Array, work: Array) -> None:
    """Reflect the first columns of x, each in one pass that also prepares the next.

    R is left on and above the diagonal. Below it is each vector, still to be multiplied by its
    entry of work[0].
    """
    inverses, weights, sums = work[0], work[1], work[2]
    clear_rows(work, 0, 2)
    guess = 1.0
    _reflect_and_project(x, 0, 0, 0, guess, work)
    for k in range(count):
        head, tail = x[k, k] * guess, sums[k].real * guess
        squares = tail + (head.conjugate() * head).real
        if tail > 0 and 1 / _SLACK**2 < squares < _SLACK**2:
            beta = -math.copysign(math.sqrt(squares), head.real)
            ratio = 1 / (head - beta)
            tau[k], inverses[k], beta = (beta - head) / beta, ratio * guess, beta / guess
        else:
            beta, tau[k] = _reflect_apart(x, k, column)
            inverses[k] = 1
            fill(weights, 0.0)
            _reflect_and_project(x, k, k, k, 1.0, work)
            ratio = 1.0
        factor, share = -tau[k].conjugate(), x.dtype.type(ratio.conjugate())
        for j in range(micropanel_width(x)):
            weights[j] = factor * (x[k, j] + share * sums[j]) if j > k else 0
            x[k, j] += weights[j]
        x[k, k] = beta
        if k + 1 < len(x):
            if not 1 / _SLACK < (beta * guess) ** 2 < _SLACK:
                guess = min(max(unit_scale(abs(beta)), tiny(x) ** 0.5), tiny(x) ** -0.5)
            axpy(x[k + 1, k] * inverses[k], weights, x[k + 1])
            if k + 1 < micropanel_width(x):
                _reflect_and_project(x, k + 1, k, k + 1, guess, work)


@inner
def _reflect_apart(x: Array, k: int, column: Array) -> tuple[float, complex]:
    """Make the reflector of a column that is zero or far from its guessed length."""
    v = column[: len(x) - k]
    for i in range(v.size):
        v[i] = x[k + i, k]
    beta, tau = make_reflector(v)
    for i in range(1, v.size):
        x[k + i, k] = v[i]
    return beta, tau


@inner
def _reflect_and_project(x: Array, row: int, k: int, j: int, guess: float, work: Array) -> None:
    """Below `row`: add vector k times the weights, then sum guess × (column j)ᴴ x."""
    width, weights = micropanel_width(x), load_row(work, micropanel_width(x))
    inverse, weight, factor = splat(x, work[0, k]), splat(x, work[1, j]), splat(x, guess)
    clear_rows(work, 2, 3)
    for top in range(row + 1, len(x), _SUMMED_TOGETHER):
        sums = zero_row(x)
        for i in range(np.uint64(top), np.uint64(min(top + _SUMMED_TOGETHER, len(x)))):
            at: Any = np.int64(i) * width
            v = splat(x, x[i, np.uint64(k)]) * inverse
            # By the very operation that the row meets, since after cancellation every bit counts.
            entry = muladd(weight, v, splat(x, x[i, np.uint64(j)]))
            new = plus_multiple(x, load_row(x, at), weights, v)
            store_row(x, at, new)
            sums = plus_multiple(x, sums, new, conj(entry * factor))
        add_to_row(work, 2 * width, sums)


@inner
def _keep_reflectors(
    x: Array, length: int, micropanel: int, count: int, inverses: Array, blocks: Array
) -> None:
    width, (top, origin) = micropanel_width(x), block_rows(blocks, length, micropanel)
    packed, first = blocks[origin:], micropanel * width
    clear_rows(packed, top, first)
    for i in range(first, length):
        for j in range(0, width, lanes(x)):
            at = (0, i * width + j)
            store(packed, at, load(x, at) * load(inverses, j))
    clear_rows(packed, length, length + 3)
    for k in range(count):
        for i in range(k):
            packed[first + i, k] = 0
        packed[first + k, k] = 1
