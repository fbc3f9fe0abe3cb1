"""A QZ sweep with many shifts, as a chain of small bulges (Kågström and Kressner, 2006).

The chain moves through a window on the diagonal while its reflectors are gathered in two matrices,
which then update the rest. Bulges lie two rows apart, as each puts off its update of A's next row.
"""

from typing import NamedTuple

import numpy as np

from eigenforge import Array
from eigenforge.kernels import chasing
from eigenforge.kernels.arrays import aligned_empty
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import my_parts, run_team
from eigenforge.kernels.windows import Windows, update_active
from eigenforge_plugins.moler_stewart import small, steps

# From this many rows of the active block, a second thread pays for its waiting.
SHARED_FROM = 150


class _Chain(NamedTuple):
    pairs: Array
    """Two shifts for each bulge."""
    put_off: Array
    """The last reflector of columns of each bulge."""
    corner: Array
    """Room for the top of A B⁻¹."""
    least: float


def sweep(
    a: Array, b: Array, first: int, last: int, pairs: Array, least: float, threads: int
) -> tuple[Windows, Windows]:
    """Chase a bulge for each pair of shifts through rows first to last. Returns both factors."""
    length = 2 * len(pairs)
    # At time t, bulge i is at row first + t - 2 i.
    starts = np.arange(first, last + length - 2, length)
    spans = np.stack([starts + 2 - length, starts + 2 + length], axis=1).clip(first, last + 1)
    factors = aligned_empty((2, len(starts), 2 * length, (2 * length + 15) & -16), a.dtype)
    left, right = (Windows(side, spans, first, last) for side in factors)
    chain = _Chain(pairs, np.empty((len(pairs), 3), a.dtype), np.empty((3, 3), a.dtype), least)
    shares = max(1, min(threads // 2, (last - first) // SHARED_FROM))
    size = min(threads, 2 * shares) if last - first >= SHARED_FROM else 1
    run_team(_sweep, size, size, a, b, left, right, chain)
    return left, right


@kernel
def _sweep(
    team: Array,
    rank: int,
    size: int,
    a: Array,
    b: Array,
    left: Windows,
    right: Windows,
    chain: _Chain,
) -> None:
    shares = max(size // 2, 1)
    for index in range(len(left.spans)):
        for _ in my_parts(team, rank, 1):
            _chase(a, b, left, right, index, chain)
        for part in my_parts(team, rank, size):
            for job in range(part, 2 * shares, size):
                update_active(b if job % 2 else a, left, right, index, job // 2, shares)


@inner
def _chase(a: Array, b: Array, left: Windows, right: Windows, index: int, chain: _Chain) -> None:
    """Move the chain through one window."""
    (pairs, put_off, corner, least), first, last = chain, left.first, left.last
    start, stop = left.spans[index, 0], left.spans[index, 1]
    qh, zh, length = left.factors[index], right.factors[index], 2 * len(pairs)
    small.set_identity(qh)
    small.set_identity(zh)
    for lead in range(first + index * length, first + (index + 1) * length):
        filled = min((lead + 10 - start) & -8, qh.shape[1])
        for i in range(max(0, (lead - last + 2) // 2), min(len(pairs), (lead - first) // 2 + 1)):
            k = lead - 2 * i
            size = min(3, last + 1 - k)
            if k == first:
                steps.quotient(a, b, k, 3, least, corner)
                made = chasing.introduce(corner, 0, pairs[i, 0], pairs[i, 1])
            else:
                if size == 3:
                    back = put_off[i, 0], put_off[i, 1], put_off[i, 2]
                    chasing.from_right(a, k - 1, 3, back, k + 2, k + 3)
                made = chasing.advance(a, k, size)
            chasing.from_left(b, k, size, made, k, stop)
            put_off[i, 0], put_off[i, 1], put_off[i, 2] = back = steps.opposite(b, k, size)
            chasing.from_left(a, k, size, made, k, stop)
            chasing.from_left(qh, k - start, size, made, 0, filled)
            chasing.from_right(a, k, size, back, start, k + size)
            chasing.from_right(b, k, size, back, start, k + size)
            b[k + 1, k] = b[k + size - 1, k] = 0
            chasing.from_left(zh, k - start, size, back, 0, filled)
