"""Deflation: setting aside the eigenpairs that a rank-one change leaves as they are."""

import math

from eigenforge import Array
from eigenforge.kernels.arrays import copy, epsilon, largest, scale, unit_scale
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.rotations import givens, rotate
from eigenforge_plugins.cuppen.workspace import (
    BOTH,
    LEFT,
    RIGHT,
    Block,
    Fields,
    Workspace,
    columns,
)

# In units of ε times the norm of the merged problem. LAPACK's 4 deflates hardly any more.
TOLERANCE = 2.0


@inner
def merge_runs(values: Array, first: Array, second: Array, merged: Array) -> None:
    """Merge two lists of rows, each sorted by value."""
    i = j = 0
    for k in range(merged.size):
        if j == second.size or (i < first.size and values[first[i]] <= values[second[j]]):
            merged[k] = first[i]
            i += 1
        else:
            merged[k] = second[j]
            j += 1


@inner
def insert(values: Array, rows: Array, row: int) -> None:
    """Put `row` into a sorted list whose last place is free."""
    i = rows.size - 1
    while i > 0 and values[rows[i - 1]] > values[row]:
        rows[i] = rows[i - 1]
        i -= 1
    rows[i] = row


@kernel
def deflate(work: Workspace, block: Block, rho: float) -> Fields:
    """Set up the secular equation of diag(values) + rho z zᵀ, for rho ≥ 0 and ‖z‖ = 1.

    A row drops out if its component of z is negligible, or if a rotation with a row of nearly the
    same value can make it so. `work.order` must list the block's rows by increasing value.
    """
    low, high, values, z = block.low, block.high, work.values, work.z
    active, deflated = work.active[low:high], work.deflated[low:high]
    norm = max(largest(values[low:high]), rho)
    factor = unit_scale(norm)
    tolerance = TOLERANCE * epsilon(work.basis) * (norm * factor)
    size = dropped = 0
    for index in range(low, high):
        row = work.order[index]
        if rho * factor * abs(z[row]) <= tolerance:
            dropped += 1
            insert(values, deflated[:dropped], row)
            continue
        if size > 0 and too_close(work, active[size - 1], row, factor, tolerance):
            size, dropped = size - 1, dropped + 1
            rotate_away(work, block, active[size], row)
            insert(values, deflated[:dropped], active[size])
        active[size] = row
        size += 1
    for j in range(size):
        work.poles[low + j] = values[active[j]] * factor
        work.weights[low + j] = rho * factor * z[active[j]] ** 2
    return size, assign_places(work, block, size), factor, 0.0


@kernel_with(from_python=False, inline=True)
def too_close(work: Workspace, first: int, second: int, factor: float, tolerance: float) -> bool:
    """Whether the off-diagonal entry that `rotate_away` would leave is negligible."""
    gap, x, y = work.values[second] - work.values[first], work.z[first], work.z[second]
    return abs(gap * factor) * abs(x / y) <= tolerance * (1 + (x / y) ** 2)


@inner
def rotate_away(work: Workspace, block: Block, loser: int, winner: int) -> tuple[float, float]:
    """Rotate two rows so that all of their z goes to the winner. Returns the rotation."""
    values, basis = work.values, work.basis
    c, s, work.z[winner] = givens(work.z[winner], work.z[loser])
    shift = s * s * (values[winner] - values[loser])
    values[winner] -= shift
    values[loser] += shift
    x, y = basis[winner, block.left : block.right], basis[loser, block.left : block.right]
    rotate(x, y, basis.dtype.type(c), basis.dtype.type(s))
    if work.support[winner] != work.support[loser]:
        work.support[winner] = BOTH
    return c, s


@inner
def assign_places(work: Workspace, block: Block, size: int) -> tuple[int, int]:
    """Give each half of an active row a row of `kept`, unless it is zero. Returns their numbers."""
    return _place_half(work, block.low, size, 0), _place_half(work, block.low, size, 1)


@inner
def _place_half(work: Workspace, low: int, size: int, half: int) -> int:
    count = 0
    for j in range(low, low + size):
        work.place[half, j] = -1
        if work.support[work.active[j]] != (LEFT if half else RIGHT):
            work.place[half, j], work.half_poles[half, low + count] = count, work.poles[j]
            count += 1
    return count


@kernel
def keep_rows(work: Workspace, block: Block, start: int, stop: int) -> None:
    """Copy the rows of poles start:stop out of the way of the new ones."""
    for j in range(block.low + start, block.low + stop):
        row = work.active[j]
        # The sign of z goes into the row, so that from here on z is the root of its weight.
        sign = work.basis.dtype.type(math.copysign(1.0, work.z[row]))
        for half in range(2):
            (left, right), place = columns(block, half), work.place[half, j]
            if place >= 0:
                kept = work.kept[block.kept_from + place, left:right]
                scale(sign, work.basis[row, left:right], kept)


@kernel
def make_room(work: Workspace, block: Block, size: int) -> None:
    """Move deflated rows out of the block's first `size` rows, where the new vectors will go."""
    low, basis = block.low, work.basis
    vacant = low
    for index in range(low, block.high - size):
        row = work.deflated[index]
        if row < low + size:
            while work.active[vacant] < low + size:
                vacant += 1
            target = work.active[vacant]
            vacant += 1
            copy(basis[row, block.left : block.right], basis[target, block.left : block.right])
            work.values[target] = work.values[row]
            work.deflated[index] = target
