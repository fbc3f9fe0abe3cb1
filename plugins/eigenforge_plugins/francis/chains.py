"""A sweep with many shifts, as chains of small bulges (Braman, Byers and Mathias, 2002).

A chain moves through a window on the diagonal while its reflectors are gathered in one matrix,
which then updates the rest. Bulges lie only two rows apart: each puts off the last row of its
update from the right until its next step (Karlsson, Kressner and Lang, 2014).

The chains follow each other in adjacent windows, so different threads can chase them at once
(Granat, Kågström and Kressner, 2010). A step moves every chain through its window, and then updates
the blocks between the windows (x) and the strips above (a) and beside (b) them all:

    . a a a .
      3 x x b
        2 x b
          1 b
            .
"""

from typing import NamedTuple

import numpy as np

from eigenforge import Array
from eigenforge.kernels import chasing
from eigenforge.kernels.arrays import aligned_empty, fill
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.mixing import mix_columns, mix_rows
from eigenforge.kernels.threads import my_parts, run_kernel, share_of, tiles
from eigenforge.kernels.windows import Windows

# A thread pays for its waiting when it has about this many rows of the active block.
ROWS_PER_THREAD = 72
# Chains are shortened to give more threads one, down to this many bulges: products slow down there.
SHORTEST_CHAIN = 8


class _Schedule(NamedTuple):
    """Window i is move number moves[i] of chain chains[i]. Step s has edges[s]:edges[s + 1]."""

    moves: Array
    chains: Array
    edges: Array
    length: int
    """The rows that a chain takes up, and by which it moves: that costs least."""


def sweep(
    h: Array, first: int, last: int, pairs: Array, longest: int, threads: int
) -> list[Windows]:
    """Chase a bulge for each pair of shifts through rows first to last, `longest` to a chain."""
    parts = max(1, min(threads, (last - first) // ROWS_PER_THREAD))
    # More chains at once than threads would only push each other's strips out of the cache.
    groups = tiles(0, len(pairs), longest * parts)
    return [_chase_together(h, first, last, pairs[i:j], longest, parts) for i, j in groups]


def _chase_together(
    h: Array, first: int, last: int, pairs: Array, longest: int, parts: int
) -> Windows:
    count = max(-(-len(pairs) // longest), min(parts, len(pairs) // SHORTEST_CHAIN))
    length = 2 * -(-len(pairs) // count)
    schedule = _schedule(last - first, count, length)
    # At time t, bulge b of a chain is at row first + t - 2 b.
    leads = first + length * schedule.moves
    spans = np.stack([leads - (length - 2), leads + length + 2], axis=1)
    factors = aligned_empty((len(spans), 2 * length, 2 * length), h.dtype)
    windows = Windows(factors, spans.clip(first, last + 1), first, last)
    made = np.empty((count, length, 3), h.dtype)  # Half is a gap between the threads' cache lines.
    run_kernel(_sweep, parts, parts, h, windows, schedule, pairs, made)
    return windows


def _schedule(rows: int, count: int, length: int) -> _Schedule:
    """A window is two moves long, so each chain starts two steps after the one before."""
    moves, chains = np.divmod(np.arange(-(-(rows + length - 2) // length) * count), count)
    steps = moves + 2 * chains
    order = np.argsort(steps, kind="stable")
    edges = np.flatnonzero(np.diff(steps[order], prepend=-1, append=-1))
    return _Schedule(moves[order], chains[order], edges, length)


@kernel
def _sweep(
    team: Array,
    rank: int,
    parts: int,
    h: Array,
    windows: Windows,
    schedule: _Schedule,
    pairs: Array,
    made: Array,
) -> None:
    moves, chains, edges, length = schedule
    bulges = length // 2
    for step in range(len(edges) - 1):
        low, high = edges[step], edges[step + 1]
        for part in my_parts(team, rank, high - low):
            i = low + part
            shifts = pairs[chains[i] * bulges : (chains[i] + 1) * bulges]
            _chase(h, windows, i, moves[i] * length, length, shifts, made[chains[i]])
        for part in my_parts(team, rank, parts):
            _update_between(h, windows, low, high, part, parts)
            _update_around(h, windows, low, high, part, parts)


@inner
def _update_between(h: Array, windows: Windows, low: int, high: int, part: int, parts: int) -> None:
    """One thread's share of the blocks in the rows of one window and the columns of another."""
    factors, spans, block = windows.factors, windows.spans, 0
    for upper in range(low, high):
        for lower in range(upper + 1, high):
            block += 1
            if block % parts == part:
                top, bottom = spans[upper, 0], spans[upper, 1]
                left, right = spans[lower, 0], spans[lower, 1]
                mix_rows(factors[upper], h, (top, bottom), (bottom, bottom), left, right)
                mix_columns(factors[lower], h, (left, right), top, bottom)


@inner
def _update_around(h: Array, windows: Windows, low: int, high: int, part: int, parts: int) -> None:
    """One thread's share of the strips above and beside. It stays in the cache between steps."""
    factors, spans, first, last = windows
    above, end = spans[low, 0] - first, spans[high - 1, 1]
    begin, finish = share_of(0, above + last + 1 - end, part, parts)
    for i in range(low, high):
        start, stop = spans[i, 0], spans[i, 1]
        if begin < above:
            mix_columns(factors[i], h, (start, stop), first + begin, first + min(finish, above))
        if finish > above:
            left, right = end + max(begin - above, 0), end + finish - above
            mix_rows(factors[i], h, (start, stop), (stop, stop), left, right)


@inner
def _chase(
    h: Array, windows: Windows, index: int, now: int, length: int, pairs: Array, made: Array
) -> None:
    """Move a chain through one window. `made` holds the last reflector of each bulge."""
    first, last = windows.first, windows.last
    start, stop, uh = windows.spans[index, 0], windows.spans[index, 1], windows.factors[index]
    for i in range(len(uh)):
        fill(uh[i], 0.0)
        uh[i, i] = 1
    for time in range(now, now + length):
        # Columns of uh beyond the leading bulge are still zero in the rows of every bulge.
        filled = min(_round_up(first + time + 3 - start), len(uh))
        for b in range(len(pairs)):
            k = first + time - 2 * b
            if k < first or k >= last:
                continue
            size = 3 if k < last - 1 else 2
            if k == first:
                reflector = chasing.introduce(h, k, pairs[b, 0], pairs[b, 1])
            else:
                if size == 3:
                    chasing.from_right(
                        h, k - 1, 3, (made[b, 0], made[b, 1], made[b, 2]), k + 2, k + 3
                    )
                reflector = chasing.advance(h, k, size)
            made[b, 0], made[b, 1], made[b, 2] = reflector
            chasing.from_left(h, k, size, reflector, k, stop)
            chasing.from_right(h, k, size, reflector, start, k + size)
            chasing.from_left(uh, k - start, size, reflector, 0, filled)


@inner
def _round_up(count: int) -> int:
    """To whole vectors in any dtype."""
    return (count + 7) & ~7
