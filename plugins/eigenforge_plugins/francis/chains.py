"""A sweep with many shifts, as a chain of small bulges (Braman, Byers and Mathias, 2002).

The chain moves through a window on the diagonal while its reflectors are gathered in one matrix,
which then updates the rest. Bulges lie only two rows apart: each puts off the last row of its
update from the right until its next step (Karlsson, Kressner and Lang, 2014).
"""

import numpy as np

from eigenforge import Array
from eigenforge.kernels import chasing
from eigenforge.kernels.arrays import fill
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import my_parts, run_team
from eigenforge.kernels.windows import Windows, update_active

# A thread pays for its waiting when it has about this many rows of the active block.
ROWS_PER_THREAD = 100


def sweep(h: Array, first: int, last: int, pairs: Array, threads: int) -> Windows:
    """Chase one bulge for each pair of shifts through rows first to last."""
    length = 2 * len(pairs)
    # At time t, bulge b is at row first + t - 2 b. Moving by its own length costs least.
    times = np.arange(0, last - first + length - 2, length)
    spans = np.stack([times - (length - 2), times + length + 2], axis=1) + first
    size = 2 * length
    factors = np.empty((len(times), size, size), h.dtype)
    windows = Windows(factors, spans.clip(first, last + 1), first, last)
    parts = max(1, min(threads, (last - first) // ROWS_PER_THREAD))
    run_team(_sweep, parts, parts, h, windows, pairs, np.empty((len(pairs), 3), h.dtype))
    return windows


@kernel
def _sweep(
    team: Array, rank: int, parts: int, h: Array, windows: Windows, pairs: Array, made: Array
) -> None:
    for index in range(len(windows.spans)):
        for _ in my_parts(team, rank, 1):
            _chase(h, windows, index, pairs, made)
        for part in my_parts(team, rank, parts):
            update_active(h, windows, windows, index, part, parts)


@inner
def _chase(h: Array, windows: Windows, index: int, pairs: Array, made: Array) -> None:
    """Move the chain through one window. `made` holds the last reflector of each bulge."""
    first, last, length = windows.first, windows.last, 2 * len(pairs)
    start, stop, uh = windows.spans[index, 0], windows.spans[index, 1], windows.factors[index]
    for i in range(len(uh)):
        fill(uh[i], 0.0)
        uh[i, i] = 1
    for time in range(index * length, (index + 1) * length):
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
