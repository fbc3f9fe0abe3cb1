"""The eigenproblem of a diagonal matrix plus a rank-one change, applied to a basis.

`merge` does it in one kernel, for small blocks. `merge_in_parallel` takes the same steps from
Python and spreads each over the threads.
"""

import math

import numpy as np

from eigenforge import Array, ConvergenceError, Info
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import parallel_for, tiles
from eigenforge_plugins.cuppen.basis import rotate_basis, rotate_basis_by_interpolation
from eigenforge_plugins.cuppen.deflation import deflate, merge_runs
from eigenforge_plugins.cuppen.secular import find_roots, weights_from_roots
from eigenforge_plugins.cuppen.workspace import Block, Deflation, Workspace

# New vectors are made this many at a time, so the k × k matrix of coefficients never exists.
# Fewer would slow the products down.
TILE_ROWS = 512
# From this many poles, interpolating the far ones is faster than the plain product.
INTERPOLATE_FROM = 450
# Roots in one task: small enough to balance the threads, large enough to hide Python.
ROOTS_PER_TASK = 256
# Kernels count steps in 64 bits.
LARGEST_CAP = 2**62


# The work done by some merges: steps in all, the most for one root, and deflations.
Tally = tuple[int, int, int]


@inner
def merge(work: Workspace, block: Block, rho: float, cap: int, vectors: bool, tile: Array) -> Tally:
    """Replace the block's eigenpairs by those of diag(values) + rho z zᵀ."""
    problem = Deflation(*deflate(work, block, rho))
    roots(work, block, problem, 0, problem.size, cap)
    if vectors:
        # The given z is not exact for the computed roots; using it would cost orthogonality
        # (Gu and Eisenstat, 1995).
        recompute_z(work, block, problem, 0, problem.size)
        rotate_basis(work, block, problem, 0, problem.size, tile)
    return combine(work, block, problem, False)


def merge_in_parallel(
    work: Workspace, block: Block, rho: float, cap: int, vectors: bool, threads: int
) -> Tally:
    """`merge`, on several threads and in pieces between which Ctrl-C can act."""
    problem = Deflation(*deflate(work, block, rho))
    roots_in_parallel(work, block, problem, cap, vectors, threads)
    if vectors:
        rotate_in_parallel(work, block, problem, threads)
    return combine(work, block, problem, False)


def roots_in_parallel(
    work: Workspace, block: Block, problem: Deflation, cap: int, vectors: bool, threads: int
) -> None:
    """Find the roots and, for `vectors`, the z that goes with them."""
    pieces = tiles(0, problem.size, ROOTS_PER_TASK, threads)
    parallel_for(lambda piece: roots(work, block, problem, *piece, cap), pieces, threads)
    if vectors:
        parallel_for(lambda piece: recompute_z(work, block, problem, *piece), pieces, threads)


def rotate_in_parallel(work: Workspace, block: Block, problem: Deflation, threads: int) -> None:
    """Make the new vectors."""

    def rotate(piece: tuple[int, int]) -> None:
        if problem.size >= INTERPOLATE_FROM:
            rotate_basis_by_interpolation(work, block, problem, *piece)
        else:
            tile = np.empty((piece[1] - piece[0], max(problem.half_sizes)), work.basis.dtype)
            rotate_basis(work, block, problem, *piece, tile)

    parallel_for(rotate, tiles(0, problem.size, TILE_ROWS, threads), threads)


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
