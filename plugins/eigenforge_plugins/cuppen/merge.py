"""The eigenproblem of a diagonal matrix plus a rank-one change, applied to a basis.

`merge` does it in one kernel, for small blocks. `merge_in_parallel` takes the same steps from
Python, for all the blocks of a level, and spreads each step over the threads.
"""

import math
from functools import partial
from operator import call
from typing import NamedTuple

import numpy as np

from eigenforge import Array, ConvergenceError, Info
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import parallel_for, tiles
from eigenforge_plugins.cuppen.basis import rotate_basis, rotate_basis_by_interpolation
from eigenforge_plugins.cuppen.deflation import deflate, keep_rows, make_room, merge_runs
from eigenforge_plugins.cuppen.secular import find_roots, weights_from_roots
from eigenforge_plugins.cuppen.workspace import Block, Deflation, Workspace

# New vectors are made this many at a time, so the k × k matrix of coefficients never exists.
# Fewer would slow the products down.
TILE_ROWS = 512
# From this many poles, interpolating the far ones is faster than the plain product.
INTERPOLATE_FROM = 450
# Roots in one task: small enough to balance the threads, large enough to hide Python.
ROOTS_PER_TASK = 256
# With many threads, tasks get shorter than those two by at most this factor.
_FINEST_CUT = 4
# Kernels count steps in 64 bits.
LARGEST_CAP = 2**62


# The work done by some merges: steps in all, the most for one root, and deflations.
Tally = tuple[int, int, int]


@inner
def merge(work: Workspace, block: Block, rho: float, cap: int, vectors: bool, tile: Array) -> Tally:
    """Replace the block's eigenpairs by those of diag(values) + rho z zᵀ."""
    problem = Deflation(*deflate(work, block, rho))
    keep_rows(work, block, 0, problem.size)
    make_room(work, block, problem.size)
    roots(work, block, problem, 0, problem.size, cap)
    if vectors:
        # The given z is not exact for the computed roots; using it would cost orthogonality
        # (Gu and Eisenstat, 1995).
        recompute_z(work, block, problem, 0, problem.size)
        rotate_basis(work, block, problem, 0, problem.size, tile)
    return combine(work, block, problem, False)


class Merge(NamedTuple):
    """A merge that is deflated, for one basis."""

    work: Workspace
    block: Block
    problem: Deflation


Piece = tuple[Merge, tuple[int, int]]


def deflated(work: Workspace, block: Block, rho: float) -> Merge:
    return Merge(work, block, Deflation(*deflate(work, block, rho)))


def merge_in_parallel(merges: list[Merge], cap: int, vectors: bool, threads: int) -> list[Tally]:
    """The rest of `merge`, for some blocks at once and in pieces between which Ctrl-C can act."""
    roots_in_parallel(merges, merges, cap, vectors, threads)
    if vectors:
        rotate_in_parallel(merges, threads)
    return [combine(*each, False) for each in merges]


def roots_in_parallel(
    merges: list[Merge], bases: list[Merge], cap: int, vectors: bool, threads: int
) -> None:
    """Find the roots and, for `vectors`, the z that goes with them. Meanwhile clear the `bases`."""
    pieces = _pieces(merges, ROOTS_PER_TASK, threads)
    tasks = [partial(roots, *each, *span, cap) for each, span in pieces]
    for (work, block, _), span in _pieces(bases, ROOTS_PER_TASK, threads):
        tasks.append(partial(keep_rows, work, block, *span))
    parallel_for(call, tasks, threads)
    tasks = [partial(make_room, work, block, problem.size) for work, block, problem in bases]
    if vectors:
        tasks += [partial(recompute_z, *each, *span) for each, span in pieces]
    parallel_for(call, tasks, threads)


def rotate_in_parallel(merges: list[Merge], threads: int) -> None:
    """Make the new vectors."""

    def rotate(piece: Piece) -> None:
        (work, block, problem), (start, stop) = piece
        if problem.size >= INTERPOLATE_FROM:
            rotate_basis_by_interpolation(work, block, problem, start, stop)
        else:
            tile = np.empty((stop - start, max(problem.half_sizes)), work.basis.dtype)
            rotate_basis(work, block, problem, start, stop, tile)

    parallel_for(rotate, _pieces(merges, TILE_ROWS, threads), threads)


def _pieces(merges: list[Merge], longest: int, threads: int) -> list[Piece]:
    """Spans of roots. Each merge is cut for its share of the threads, if it is large enough."""
    total, pieces = sum(each.problem.size for each in merges), []
    for each in merges:
        if size := each.problem.size:
            share = min(round(threads * size / total), math.ceil(_FINEST_CUT * size / longest))
            pieces += [(each, span) for span in tiles(0, size, longest, max(share, 1))]
    return pieces


@inner
def add(first: Tally, second: Tally) -> Tally:
    return first[0] + second[0], max(first[1], second[1]), first[2] + second[2]


def report(info: Info, work: Workspace, tallies: list[Tally], cap: int) -> None:
    """Fill in `info`, or raise if a root was not found. The last tally is of the last merge."""
    totals, longest, deflations = zip(*tallies, strict=True)
    if max(longest) > cap:
        raise ConvergenceError(
            f"{info.method}: a root of the secular equation was not found in {cap} steps; "
            "raise max_iterations or try another method"
        )
    info.count("iterations", sum(totals))
    info.count("deflations", sum(deflations))
    if info.trace:
        steps = work.steps
        info.record(
            "roots not yet found", [(steps > done).sum() for done in range(steps.max() + 1)]
        )


@kernel
def roots(
    work: Workspace, block: Block, problem: Deflation, start: int, stop: int, cap: int
) -> None:
    low, high = block.low, block.low + problem.size
    origins, offsets, steps = work.origins[low:high], work.offsets[low:high], work.steps[low:high]
    find_roots(
        work.poles[low:high], work.weights[low:high], start, stop, cap, origins, offsets, steps
    )


@kernel
def recompute_z(work: Workspace, block: Block, problem: Deflation, start: int, stop: int) -> None:
    low, high = block.low, block.low + problem.size
    origins, offsets, weights = (
        work.origins[low:high],
        work.offsets[low:high],
        work.weights[low:high],
    )
    weights_from_roots(work.poles[low:high], origins, offsets, start, stop, weights)
    for j in range(start, stop):
        for half in range(2):
            if work.place[half, low + j] >= 0:
                work.half_z[half, low + work.place[half, low + j]] = math.sqrt(weights[j])


@kernel
def combine(work: Workspace, block: Block, problem: Deflation, squared: bool) -> Tally:
    """Store the roots, or their square roots, and sort them in among the deflated values."""
    low, high, k = block.low, block.high, problem.size
    steps = most_steps = 0
    for row in range(low, low + k):
        root = work.origins[row] + work.offsets[row]
        work.values[row] = (math.sqrt(root) if squared else root) / problem.scale
        work.active[row] = row
        steps, most_steps = steps + work.steps[row], max(most_steps, work.steps[row])
    for row in range(low + k, high):
        work.steps[row] = 0
    found, deflated = work.active[low : low + k], work.deflated[low : high - k]
    merge_runs(work.values, found, deflated, work.order[low:high])
    return steps, most_steps, high - low - k
