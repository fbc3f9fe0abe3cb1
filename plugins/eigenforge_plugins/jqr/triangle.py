"""The upper triangle of a Hermitian matrix, packed by rows, whose rows the threads share out.

Runs of rows go to the threads in turn. A row stays with its thread, and so in one cache.
"""

from typing import Any

from eigenforge import Array
from eigenforge.kernels.arrays import largest
from eigenforge.kernels.compiler import inner, kernel_with, pasted
from eigenforge.kernels.vectors import lanes, larger, largest_lane, load, muladd, splat, store, zero

# One of so many threads.
Share = tuple[int, int]

# Rows in a run: enough that few cache lines lie across two, and few enough to share evenly.
_RUN = 24
# A thread's leaders: the first of its rows with the largest part off the diagonal, and that part;
# then the same two for the diagonal. They are padded, so that no cache line holds those of two.
OFF_DIAGONAL, DIAGONAL, LEADERS = 0, 2, 16


@pasted
def _offset(n: int, i: int) -> int:
    return i * n - i * (i - 1) // 2


@pasted  # A kernel that does not allocate cannot return a view.
def row(packed: Array, n: int, i: int) -> Array:
    """Row i from the diagonal on."""
    first = _offset(n, i)
    return packed[first : first + n - i]


@inner
def sweep(
    packed: Array, signs: Array, done: int, count: int, share: Share, upward: int, leaders: Array
) -> None:
    """Subtract the latest `count` rows of R from one thread's remaining rows, and measure those.

    Going down and up in turn, each sweep starts with the rows that are still in the cache.
    """
    (part, parts), n, k, last = share, signs.size, done - count, done - min(count, 1)
    upper, lower = row(packed, n, k), row(packed, n, last)
    runs = ((n + _RUN - 1) // _RUN - part + parts - 1) // parts
    beside = on = done, 0.0
    for run in range(runs):
        top = (part + parts * (runs - 1 - run if upward else run)) * _RUN
        for i in range(max(top, done), min(top + _RUN, n)):
            target, x, y = row(packed, n, i), upper[i - k :], lower[i - last :]
            if count:
                a = -signs[k] * x[0].conjugate()
                b = -signs[last] * y[0].conjugate() if count == 2 else 0
                target[0] = (target[0] + a * x[0] + b * y[0]).real
                head = -(_offset(n, i) + 1) & (lanes(x) - 1)
                peak = _update_row(target[1:], a, x[1:], b, y[1:], head)
            else:
                peak = largest(target[1:])
            beside, on = _ahead(beside, (i, peak)), _ahead(on, (i, abs(target[0].real)))
    leaders[OFF_DIAGONAL], leaders[OFF_DIAGONAL + 1] = beside
    leaders[DIAGONAL], leaders[DIAGONAL + 1] = on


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
def leader(leaders: Array, column: int) -> tuple[int, float]:
    """The row that is ahead among those of all the threads, and its size."""
    best = int(leaders[0, column]), leaders[0, column + 1]
    for part in range(1, len(leaders)):
        best = _ahead(best, (int(leaders[part, column]), leaders[part, column + 1]))
    return best


@inner
def swap_between(packed: Array, n: int, p: int, q: int, share: Share) -> None:
    """For p ≤ q, exchange row p and column q where they meet one thread's rows between the two."""
    (part, parts), x = share, row(packed, n, p)
    for top in range(part * _RUN, q, parts * _RUN):
        for i in range(max(top, p + 1), min(top + _RUN, q)):
            between = row(packed, n, i)
            x[i - p], between[q - i] = between[q - i].conjugate(), x[i - p].conjugate()
