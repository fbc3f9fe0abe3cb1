"""Symmetric elimination with 1 × 1 and 2 × 2 pivots.

The pivots are those of Bunch and Parlett (1971) or of Bunch and Kaufman (1977).
It factors a Hermitian matrix, and it plans the pivots of a JQR from the J-products of the columns.
The upper triangle is packed by rows, in double precision, and turns into R.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import largest, scale
from eigenforge.kernels.compiler import inner, kernel, kernel_with, pasted
from eigenforge.kernels.rotations import jacobi, rotate
from eigenforge.kernels.vectors import lanes, larger, largest_lane, load, muladd, splat, store, zero

# It makes the bound on growth the same for one 2 × 2 step as for two 1 × 1 steps.
_ALPHA = (1 + math.sqrt(17)) / 8
# A 2 × 2 pivot this many times below the rest of its columns makes R² as many times larger.
_ROOK_FROM = 2.0
# A pivot below this has lost digits to underflow, and counts as zero. Callers scale accordingly.
_SMALLEST_PIVOT = 2.0**-900
# Entries updated in one kernel call, so that Ctrl-C is prompt.
_CALL_WORK = 3 * 10**8
# Rows of `Elimination.scales`. An entry a_ij may have lost up to about ε SINCE_i SINCE_j to
# cancellation here; BASE is where SINCE started.
SINCE, BASE = range(2)


class Elimination(NamedTuple):
    packed: Array
    below: Array
    """The entry of R below the diagonal, in the first column of a 2 × 2 block."""
    scales: Array
    peaks: Array
    """The largest off-diagonal part in each row."""
    order: Array
    blocks: Array
    """The order of the block that starts at each row."""
    signs: Array


def start(n: int, dtype: np.dtype[np.generic]) -> Elimination:
    packed, below = np.empty(n * (n + 1) // 2, dtype), np.zeros(n, dtype)
    integers = np.zeros((2, n), np.int64)
    return Elimination(
        packed, below, np.zeros((2, n)), np.empty(n), np.arange(n), integers[0], integers[1]
    )


@pasted  # A kernel that does not allocate cannot return a view.
def row(packed: Array, n: int, i: int) -> Array:
    """Row i from the diagonal on."""
    first = i * n - i * (i - 1) // 2
    return packed[first : first + n - i]


def eliminate(work: Elimination, done: int, complete: bool, trust: float, slack: float) -> int:
    """Go on from row `done` while each pivot exceeds `trust` times its scales.

    The first pivot is taken in any case, and lowers `trust` to `slack` times its own ratio. Returns
    the rows done.
    """
    n, first = len(work.order), done
    while done < n:
        stop = min(n, done + 2 + 2 * _CALL_WORK // (n - done) ** 2)
        done, trust = _eliminate(work, first, done, stop, complete, trust, slack)
        if done < stop:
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
    work: Elimination, first: int, k: int, stop: int, complete: bool, trust: float, slack: float
) -> tuple[int, float]:
    n = work.order.size
    for i in range(k, n):
        work.peaks[i] = largest(row(work.packed, n, i)[1:])
    while k < stop:
        p, q = _complete_pivot(work, k) if complete else _partial_pivot(work, k)
        size = abs(row(work.packed, n, min(p, q))[abs(p - q)])
        ratio = size / work.scales[SINCE, p] / work.scales[SINCE, q]
        if size < _SMALLEST_PIVOT or (k > first and not ratio > trust):
            break
        trust = min(trust, slack * ratio) if k == first else trust
        _swap(work, k, min(p, q))
        if p != q:
            _swap(work, k + 1, max(p, q))
        work.blocks[k] = count = 1 if p == q else 2
        _make_rows(work, k, count)
        last = k + count - 1
        for i in range(k + count, n):
            target = row(work.packed, n, i)
            x, y = row(work.packed, n, k)[i - k :], row(work.packed, n, last)[i - last :]
            first_factor = -work.signs[k] * x[0].conjugate()
            second_factor = -work.signs[last] * y[0].conjugate() if count == 2 else 0
            work.peaks[i] = _update_row(target, first_factor, x, second_factor, y)
        k += count
    return k, trust


@kernel_with(from_python=False, inline=True)
def _update_row(target: Array, a: complex, x: Array, b: complex, y: Array) -> float:
    """target += a x + b y. Returns its largest part beside the first entry, which is real."""
    target[0] = (target[0] + a * x[0] + b * y[0]).real
    first, second, step, j = splat(x, a), splat(x, b), lanes(x), 1
    even, odd = zero(x), zero(x)
    while j + 2 * step <= target.size:
        low = muladd(load(x, j), first, load(target, j))
        high = muladd(load(x, j + step), first, load(target, j + step))
        if b != 0:
            low, high = muladd(load(y, j), second, low), muladd(load(y, j + step), second, high)
        store(target, j, low)
        store(target, j + step, high)
        even, odd, j = larger(even, low), larger(odd, high), j + 2 * step
    peak = largest_lane(larger(even, odd))
    for rest in range(np.uint64(j), np.uint64(j + ((target.size - 1) & (2 * step - 1)))):
        entry = target[rest] = target[rest] + a * x[rest] + b * y[rest]
        peak = max(peak, abs(entry.real), abs(entry.imag))
    return peak


@inner
def _largest_diagonal(work: Elimination, k: int) -> tuple[int, float]:
    n, best, size = work.order.size, k, 0.0
    for i in range(k, n):
        if abs(row(work.packed, n, i)[0].real) > size:
            best, size = i, abs(row(work.packed, n, i)[0].real)
    return best, size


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
def _complete_pivot(work: Elimination, k: int) -> tuple[int, int]:
    p = k
    for i in range(k, work.order.size):
        p = i if work.peaks[i] > work.peaks[p] else p
    (q, off_diagonal), (best, diagonal) = _largest_beside(work, k, p), _largest_diagonal(work, k)
    return (best, best) if diagonal >= _ALPHA * off_diagonal else (p, q)


@inner
def _partial_pivot(work: Elimination, k: int) -> tuple[int, int]:
    """Starting from the largest diagonal entry or, if all are zero, from a column that is not.

    A 2 × 2 pivot far below the rest of its second column would give two huge rows of R that cancel.
    So the search then goes on from that column, as in rook pivoting.
    """
    p, diagonal = _largest_diagonal(work, k)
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
def _swap(work: Elimination, p: int, q: int) -> None:
    """Exchange the indices p ≤ q, in the finished rows too."""
    n = work.order.size
    if p == q:
        return
    x, y = row(work.packed, n, p), row(work.packed, n, q)
    for i in range(p):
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
