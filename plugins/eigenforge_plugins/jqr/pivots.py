"""Symmetric elimination with 1 × 1 and 2 × 2 pivots.

The pivots are those of Bunch and Parlett (1971) or of Bunch and Kaufman (1977).
It factors a Hermitian matrix, and it plans the pivots of a JQR from the J-products of the columns.
The upper triangle is packed by rows, in double precision, and turns into R.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import aligned_empty, is_complex, scale
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.rotations import jacobi, rotate
from eigenforge.kernels.threads import get_num_threads, my_parts, run_kernel
from eigenforge_plugins.jqr.triangle import (
    DIAGONAL,
    LEADERS,
    OFF_DIAGONAL,
    leader,
    row,
    swap_between,
    sweep,
)

# It makes the bound on growth the same for one 2 × 2 step as for two 1 × 1 steps.
_ALPHA = (1 + math.sqrt(17)) / 8
# A 2 × 2 pivot this many times below the rest of its columns makes R² as many times larger.
_ROOK_FROM = 2.0
# A pivot below this has lost digits to underflow, and counts as zero. Callers scale accordingly.
_SMALLEST_PIVOT = 2.0**-900
# Entries updated in one kernel call, so that Ctrl-C is prompt.
_CALL_WORK = 3 * 10**8
# Each thread needs this many remaining rows, or meeting in each step costs more than it saves.
_THREAD_ROWS = 128
# Entries of `_State.rows`: the rows done; the order of the latest pivot, which is 0 once there is
# none; and the rows that it came from.
_DONE, _LATEST, _FROM = range(3)
# Rows of `Elimination.scales`. An entry a_ij may have lost up to about ε SINCE_i SINCE_j to
# cancellation here; BASE is where SINCE started.
SINCE, BASE = range(2)


class Elimination(NamedTuple):
    packed: Array
    below: Array
    """The entry of R below the diagonal, in the first column of a 2 × 2 block."""
    scales: Array
    order: Array
    blocks: Array
    """The order of the block that starts at each row."""
    signs: Array
    keeps_r: bool
    """False if only the pivots are wanted, so that finished rows need not follow the swaps."""


class _Rule(NamedTuple):
    """The arguments of `eliminate`, with the rows where it started and where this call stops."""

    first: int
    stop: int
    complete: bool
    slack: float


class _State(NamedTuple):
    """What the threads tell each other from step to step."""

    rows: Array
    trust: Array
    leaders: Array
    """A row for each thread, which `triangle.sweep` fills in."""


def start(n: int, dtype: np.dtype[np.generic], keeps_r: bool = True) -> Elimination:
    packed, below = aligned_empty((n * (n + 1) // 2,), dtype), np.zeros(n, dtype)
    blocks, signs = np.zeros((2, n), np.int64)
    return Elimination(packed, below, np.zeros((2, n)), np.arange(n), blocks, signs, keeps_r)


def eliminate(work: Elimination, done: int, complete: bool, trust: float, slack: float) -> int:
    """Go on from row `done` while each pivot exceeds `trust` times its scales.

    The first pivot is taken in any case, and lowers `trust` to `slack` times its own ratio. Returns
    the rows done.
    """
    n, first = len(work.order), done
    trusted = np.array([trust], np.float64)
    while done < n:
        stop = min(n, done + 2 + 2 * _CALL_WORK // (n - done) ** 2)
        threads = (n - done) // _THREAD_ROWS
        threads = min(threads, get_num_threads()) if threads > 1 else 1
        if threads > 1:  # The team shrinks with the matrix.
            stop = min(stop, n - threads * _THREAD_ROWS + 1)
        state = _State(np.array([done, 1, 0, 0]), trusted, np.empty((threads, LEADERS)))
        rule = _Rule(first, stop, complete, slack)
        run_kernel(_eliminate, threads, threads, work, rule, state, stop - done)
        if (done := int(state.rows[_DONE])) < stop:
            break
    return done


@kernel
def clear_noise(work: Elimination, done: int, left: Array, right: Array) -> None:
    """Zero each remaining a_ij that is at most left_i right_j + right_i left_j."""
    n = work.order.size
    for i in range(done, n):
        entries = row(work.packed, n, i)
        for j in range(entries.size):
            noise = left[i] * right[i + j] + right[i] * left[i + j]
            if abs(entries[j].real) + abs(entries[j].imag) <= noise:
                entries[j] = 0


@kernel
def clear_noisy_columns(work: Elimination, left: Array, right: Array, alive: Array) -> None:
    """Zero each row and column that has no entry above that level. `alive` starts all False."""
    n = work.order.size
    for i in range(n):
        entries = row(work.packed, n, i)
        for j in range(entries.size):
            noise = left[i] * right[i + j] + right[i] * left[i + j]
            if abs(entries[j].real) + abs(entries[j].imag) > noise:
                alive[i] = alive[i + j] = True
        if alive.all():
            return
    for i in range(n):
        entries = row(work.packed, n, i)
        for j in range(entries.size):
            if not (alive[i] and alive[i + j]):
                entries[j] = 0


@kernel
def _eliminate(
    team: Array, rank: int, parts: int, work: Elimination, rule: _Rule, state: _State, rounds: int
) -> None:
    """Take up to `rounds` steps. The result does not depend on the number of threads.

    One thread chooses the pivot and makes the rows of R. Each swaps and updates its own rows.
    """
    n, packed, rows = work.order.size, work.packed, state.rows
    for part in my_parts(team, rank, parts):
        sweep(packed, work.signs, rows[_DONE], 0, (part, parts), 1, state.leaders[part])
    for step in range(rounds):
        for _ in my_parts(team, rank, 1):
            if rows[_LATEST]:
                rows[_LATEST] = _choose_pivot(work, rule, state)
        for part in my_parts(team, rank, parts):
            if rows[_LATEST]:
                swap_between(packed, n, rows[_DONE], rows[_FROM], (part, parts))
        for _ in my_parts(team, rank, 1):
            k, count = rows[_DONE], rows[_LATEST]
            for i in range(count):
                if i:  # A second row is rare, and its swap has to follow the first.
                    swap_between(packed, n, k + i, rows[_FROM + i], (0, 1))
                _swap_the_rest(work, 0 if work.keeps_r else k, k + i, rows[_FROM + i])
            if count:
                _make_rows(work, k, count)
            rows[_DONE] = k + count
        for part in my_parts(team, rank, parts):
            if rows[_LATEST]:
                done, count, own = rows[_DONE], rows[_LATEST], state.leaders[part]
                sweep(packed, work.signs, done, count, (part, parts), step % 2, own)


@inner
def _choose_pivot(work: Elimination, rule: _Rule, state: _State) -> int:
    """Note the rows of the next pivot. Returns its order, or 0 if it cannot be trusted."""
    n, k = work.order.size, state.rows[_DONE]
    if k >= rule.stop:
        return 0
    if rule.complete:
        p, q = _complete_pivot(work, k, state.leaders)
    else:
        p, q = _partial_pivot(work, k, state.leaders)
    size = abs(row(work.packed, n, min(p, q))[abs(p - q)])
    ratio = size / work.scales[SINCE, p] / work.scales[SINCE, q]
    if size < _SMALLEST_PIVOT or (k > rule.first and not ratio > state.trust[0]):
        return 0
    if k == rule.first:
        state.trust[0] = min(state.trust[0], rule.slack * ratio)
    state.rows[_FROM], state.rows[_FROM + 1] = min(p, q), max(p, q)
    work.blocks[k] = 1 if p == q else 2
    return work.blocks[k]


@inner
def _largest_beside(work: Elimination, k: int, i: int) -> tuple[int, float]:
    """The largest off-diagonal entry of the active part of row and column i."""
    n, best, size = work.order.size, i, 0.0
    for j in range(k, n):
        entry = abs(row(work.packed, n, min(i, j))[abs(i - j)])
        if j != i and entry > size:
            best, size = j, entry
    return best, size


@inner
def _complete_pivot(work: Elimination, k: int, leaders: Array) -> tuple[int, int]:
    (p, peak), (best, diagonal) = leader(leaders, OFF_DIAGONAL), leader(leaders, DIAGONAL)
    if diagonal >= _ALPHA * peak and not is_complex(work.packed):  # A real peak is a modulus.
        return best, best
    q, off_diagonal = _largest_beside(work, k, p)
    return (best, best) if diagonal >= _ALPHA * off_diagonal else (p, q)


@inner
def _partial_pivot(work: Elimination, k: int, leaders: Array) -> tuple[int, int]:
    """Starting from the largest diagonal entry or, if all are zero, from a column that is not.

    A 2 × 2 pivot far below the rest of its second column would give two huge rows of R that cancel.
    So the search then goes on from that column, as in rook pivoting.
    """
    p, diagonal = leader(leaders, DIAGONAL)
    q, beside = _largest_beside(work, k, p)
    following = k
    while max(diagonal, beside) < _SMALLEST_PIVOT and following < work.order.size:
        p, following = following, following + 1
        q, beside = _largest_beside(work, k, p)
    while True:
        diagonal = abs(row(work.packed, work.order.size, p)[0].real)
        usable = diagonal >= _SMALLEST_PIVOT
        if q == p or (usable and diagonal >= _ALPHA * beside):
            return p, p
        r, further = _largest_beside(work, k, q)
        if usable and diagonal >= _ALPHA * beside * (beside / further):
            return p, p
        if not further > _ROOK_FROM * beside:
            return p, q
        p, q, beside = q, r, further


@inner
def _swap_the_rest(work: Elimination, top: int, p: int, q: int) -> None:
    """Exchange the indices p ≤ q, in the rows from `top` on, after `swap_between`."""
    n = work.order.size
    if p == q:
        return
    x, y = row(work.packed, n, p), row(work.packed, n, q)
    for i in range(top, p):
        above = row(work.packed, n, i)
        above[p - i], above[q - i] = above[q - i], above[p - i]
    x[0], y[0], x[q - p] = y[0], x[0], x[q - p].conjugate()
    for j in range(1, y.size):
        x[q - p + j], y[j] = y[j], x[q - p + j]
    work.order[p], work.order[q] = work.order[q], work.order[p]
    for kind in range(len(work.scales)):
        work.scales[kind, p], work.scales[kind, q] = work.scales[kind, q], work.scales[kind, p]


@inner
def _make_rows(work: Elimination, k: int, count: int) -> None:
    """Turn the pivot rows into rows of R; a 2 × 2 pivot is first rotated to diagonal form."""
    n = work.order.size
    x, y = row(work.packed, n, k), row(work.packed, n, k + count - 1)
    first, second = x[0].real, y[0].real
    if count == 2:
        c, sine, first, second = jacobi(first, abs(x[1]), second)
        s = x[1] * (1 / abs(x[1])) * sine
        rotate(x[2:], y[1:], c, s)
        x[0], x[1], y[0] = first * c, first * s, second * c
        work.below[k] = -s.conjugate() * math.sqrt(abs(second))
    base = max(work.scales[BASE, k], work.scales[BASE, k + count - 1])
    for i in range(count):
        value, entries = (first, x) if i == 0 else (second, y)
        work.signs[k + i], root = 1 if value > 0 else -1, math.sqrt(abs(value))
        scale(entries.dtype.type(work.signs[k + i] / root), entries, entries)
        since, gain = work.scales[SINCE, k + count :], (base / root) ** 2
        for j in range(since.size):
            square = (entries[count - i + j].conjugate() * entries[count - i + j]).real
            since[j] = math.sqrt(max(since[j] ** 2 + square, gain * square))
