"""Symmetric elimination with 1 × 1 and 2 × 2 pivots.

The pivots are those of Bunch and Parlett (1971) or of Bunch and Kaufman (1977).
It factors a Hermitian matrix, and it plans the pivots of a JQR from the J-products of the columns.
The upper triangle is packed by rows, in double precision, and turns into R.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import aligned_empty, is_complex, largest, scale
from eigenforge.kernels.compiler import inner, kernel, kernel_with, pasted
from eigenforge.kernels.rotations import jacobi, rotate
from eigenforge.kernels.threads import get_num_threads, my_parts, run_kernel
from eigenforge.kernels.vectors import lanes, larger, largest_lane, load, muladd, splat, store, zero

# It makes the bound on growth the same for one 2 × 2 step as for two 1 × 1 steps.
_ALPHA = (1 + math.sqrt(17)) / 8
# A 2 × 2 pivot this many times below the rest of its columns makes R² as many times larger.
_ROOK_FROM = 2.0
# A pivot below this has lost digits to underflow, and counts as zero. Callers scale accordingly.
_SMALLEST_PIVOT = 2.0**-900
# Entries updated in one kernel call, so that Ctrl-C is prompt.
_CALL_WORK = 3 * 10**8
# Each thread needs this many remaining rows, or meeting twice in a step costs more than it saves.
_THREAD_ROWS = 128
# Neighbouring rows that go to one thread.
_RUN = 16
# Entries of `_State.rows`: the rows done, and how many of them the latest step made.
_DONE, _LATEST = range(2)
# Columns of `_State.leaders`.
_OFF_DIAGONAL, _DIAGONAL = 0, 2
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
    """For each thread, on a cache line of its own: the first of its rows with the largest part off
    the diagonal, that part, and the same two for the diagonal."""


def start(n: int, dtype: np.dtype[np.generic], keeps_r: bool = True) -> Elimination:
    packed, below = aligned_empty((n * (n + 1) // 2,), dtype), np.zeros(n, dtype)
    blocks, signs = np.zeros((2, n), np.int64)
    return Elimination(packed, below, np.zeros((2, n)), np.arange(n), blocks, signs, keeps_r)


@pasted
def _offset(n: int, i: int) -> int:
    return i * n - i * (i - 1) // 2


@pasted  # A kernel that does not allocate cannot return a view.
def row(packed: Array, n: int, i: int) -> Array:
    """Row i from the diagonal on."""
    first = _offset(n, i)
    return packed[first : first + n - i]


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
        state = _State(np.array([done, 1]), trusted, np.empty((threads, 16)))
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
    """Take up to `rounds` steps: one thread chooses the pivot, and all update their own rows.

    A row stays with one thread, and so in one cache. The result does not depend on the threads.
    """
    for part in my_parts(team, rank, parts):
        _sweep(work, state.rows[_DONE], 0, part, parts, 1, state.leaders[part])
    for step in range(rounds):
        for _ in my_parts(team, rank, 1):
            count = _take_pivot(work, rule, state) if state.rows[_LATEST] else 0
            state.rows[_DONE] += count
            state.rows[_LATEST] = count
        for part in my_parts(team, rank, parts):
            if state.rows[_LATEST]:
                done, latest = state.rows[_DONE], state.rows[_LATEST]
                _sweep(work, done, latest, part, parts, step % 2, state.leaders[part])


@inner
def _take_pivot(work: Elimination, rule: _Rule, state: _State) -> int:
    """Make the next rows of R. Returns their number, which is 0 if the pivot cannot be trusted."""
    n, k = work.order.size, state.rows[_DONE]
    if k >= rule.stop:
        return 0
    best, diagonal = _leader(state.leaders, _DIAGONAL)
    if rule.complete:
        p, q = _complete_pivot(work, k, _leader(state.leaders, _OFF_DIAGONAL)[0], best, diagonal)
    else:
        p, q = _partial_pivot(work, k, best, diagonal)
    size = abs(row(work.packed, n, min(p, q))[abs(p - q)])
    ratio = size / work.scales[SINCE, p] / work.scales[SINCE, q]
    if size < _SMALLEST_PIVOT or (k > rule.first and not ratio > state.trust[0]):
        return 0
    if k == rule.first:
        state.trust[0] = min(state.trust[0], rule.slack * ratio)
    work.blocks[k] = count = 1 if p == q else 2
    for i in range(count):
        _swap(work, 0 if work.keeps_r else k, k + i, max(p, q) if i else min(p, q))
    _make_rows(work, k, count)
    return count


@inner
def _sweep(
    work: Elimination, done: int, count: int, part: int, parts: int, upward: int, leaders: Array
) -> None:
    """Subtract the latest `count` rows of R from one thread's remaining rows, and measure those.

    Going down and up in turn, each sweep starts with the rows that are still in the cache.
    """
    n, k, last = work.order.size, done - count, done - min(count, 1)
    upper, lower = row(work.packed, n, k), row(work.packed, n, last)
    runs = ((n + _RUN - 1) // _RUN - part + parts - 1) // parts
    beside = on = done, 0.0
    for run in range(runs):
        top = (part + parts * (runs - 1 - run if upward else run)) * _RUN
        for i in range(max(top, done), min(top + _RUN, n)):
            target, x, y = row(work.packed, n, i), upper[i - k :], lower[i - last :]
            if count:
                a = -work.signs[k] * x[0].conjugate()
                b = -work.signs[last] * y[0].conjugate() if count == 2 else 0
                target[0] = (target[0] + a * x[0] + b * y[0]).real
                head = -(_offset(n, i) + 1) & (lanes(x) - 1)
                peak = _update_row(target[1:], a, x[1:], b, y[1:], head)
            else:
                peak = largest(target[1:])
            beside, on = _ahead(beside, (i, peak)), _ahead(on, (i, abs(target[0].real)))
    leaders[_OFF_DIAGONAL], leaders[_OFF_DIAGONAL + 1] = beside
    leaders[_DIAGONAL], leaders[_DIAGONAL + 1] = on


@kernel_with(from_python=False, inline=True)
def _ahead(old: tuple[int, float], new: tuple[int, float]) -> tuple[int, float]:
    """Of two rows with their sizes, the larger, or else the first."""
    return new if new[1] > old[1] or (new[1] == old[1] and new[0] < old[0]) else old


@kernel_with(from_python=False, inline=True)
def _update_row(target: Array, a: complex, x: Array, b: complex, y: Array, head: int) -> float:
    """target += a x + b y, of which the entries from `head` on are aligned. Returns its peak."""
    step, peak = lanes(x), 0.0
    if target.size < step:
        for j in range(target.size):
            entry = target[j] = target[j] + a * x[j] + b * y[j]
            peak = max(peak, abs(entry.real), abs(entry.imag))
        return peak
    terms, last = (splat(x, a), x, splat(x, b), y, b != 0), target.size - step
    # The vectors at the two ends overlap the aligned ones, so they are read first and written last.
    front, back = _updated(target, 0, terms), _updated(target, last, terms)
    even, odd, j = larger(zero(x), front), larger(zero(x), back), head
    while j + step < last:
        low, high = _updated(target, j, terms), _updated(target, j + step, terms)
        store(target, j, low)
        store(target, j + step, high)
        even, odd, j = larger(even, low), larger(odd, high), j + 2 * step
    if j < last:
        low = _updated(target, j, terms)
        store(target, j, low)
        even = larger(even, low)
    store(target, 0, front)
    store(target, last, back)
    return largest_lane(larger(even, odd))


@kernel_with(from_python=False, inline=True)
def _updated(target: Array, j: int, terms: Any) -> Any:
    a, x, b, y, has_second = terms
    once = muladd(load(x, j), a, load(target, j))
    return muladd(load(y, j), b, once) if has_second else once


@inner
def _leader(leaders: Array, column: int) -> tuple[int, float]:
    best = int(leaders[0, column]), leaders[0, column + 1]
    for part in range(1, len(leaders)):
        best = _ahead(best, (int(leaders[part, column]), leaders[part, column + 1]))
    return best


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
def _complete_pivot(
    work: Elimination, k: int, p: int, best: int, diagonal: float
) -> tuple[int, int]:
    """Row p has the largest part off the diagonal, and row `best` the largest entry on it."""
    # A real peak is the largest entry of its column too; a complex one is only the largest part.
    q, off_diagonal = _largest_beside(work, k if is_complex(work.packed) else p, p)
    return (best, best) if diagonal >= _ALPHA * off_diagonal else (p, q)


@inner
def _partial_pivot(work: Elimination, k: int, p: int, diagonal: float) -> tuple[int, int]:
    """From p, with the largest diagonal entry, or if that is zero from a column that is not.

    A 2 × 2 pivot far below the rest of its second column would give two huge rows of R that cancel.
    So the search then goes on from that column, as in rook pivoting.
    """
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
def _swap(work: Elimination, top: int, p: int, q: int) -> None:
    """Exchange the indices p ≤ q, in the rows from `top` on."""
    n = work.order.size
    if p == q:
        return
    x, y = row(work.packed, n, p), row(work.packed, n, q)
    for i in range(top, p):
        above = row(work.packed, n, i)
        above[p - i], above[q - i] = above[q - i], above[p - i]
    for i in range(p + 1, q):
        between = row(work.packed, n, i)
        x[i - p], between[q - i] = between[q - i].conjugate(), x[i - p].conjugate()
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
