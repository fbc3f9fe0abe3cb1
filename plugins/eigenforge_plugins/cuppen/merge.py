"""The eigenproblem of a diagonal matrix plus a rank-one change, applied to a basis.

`merge` does it in one kernel, for small blocks. `merge_in_parallel` takes the same steps from
Python and spreads each over the threads.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenforge import Array, ConvergenceError, Info
from eigenforge.kernels.arrays import dot, scale
from eigenforge.kernels.blas import PLAIN, gemm
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import parallel_for, tiles
from eigenforge_plugins.cuppen.deflation import deflate, merge_runs
from eigenforge_plugins.cuppen.secular import find_roots, weights_from_roots
from eigenforge_plugins.cuppen.workspace import Block, Deflation, Workspace

# New vectors are made this many at a time, so the k × k matrix of coefficients never exists.
# Fewer would slow the product down; without vectors the tile should stay in the cache.
TILE_ROWS = 512
TILE_ROWS_WITHOUT_VECTORS = 16
# Roots in one task: small enough to balance the threads, large enough to hide Python.
ROOTS_PER_TASK = 256


class Tally(NamedTuple):
    """The work done by some merges."""

    steps: int
    most_steps: int
    deflated: int


@inner
def merge(work: Workspace, block: Block, rho: float, cap: int, vectors: bool, tile: Array) -> Tally:
    """Replace the block's eigenpairs by those of diag(values) + rho z zᵀ."""
    problem = deflate(work, block, rho)
    _roots(work, block, problem, 0, problem.size, cap)
    if vectors:
        # The given z is not exact for the computed roots; using it would cost orthogonality
        # (Gu and Eisenstat, 1995).
        _recompute_z(work, block, problem, 0, problem.size)
        _rotate_basis(work, block, problem, 0, problem.size, tile)
    return _combine(work, block, problem)


def merge_in_parallel(
    work: Workspace, block: Block, rho: float, cap: int, vectors: bool, threads: int
) -> Tally:
    """`merge`, on several threads and in pieces between which Ctrl-C can act."""
    problem = deflate(work, block, rho)
    k, rows = problem.size, tile_rows(work)
    pieces = tiles(0, k, ROOTS_PER_TASK, threads)
    parallel_for(lambda piece: _roots(work, block, problem, *piece, cap), pieces, threads)

    def rotate(piece: tuple[int, int]) -> None:
        tile = np.empty((min(rows, piece[1] - piece[0]), k), work.basis.dtype)
        _rotate_basis(work, block, problem, *piece, tile)

    if vectors:
        parallel_for(lambda piece: _recompute_z(work, block, problem, *piece), pieces, threads)
        parallel_for(rotate, tiles(0, k, TILE_ROWS, threads), threads)
    return _combine(work, block, problem)


def tile_rows(work: Workspace) -> int:
    """How many new vectors to make at a time."""
    return TILE_ROWS if work.basis.shape[1] > 2 else TILE_ROWS_WITHOUT_VECTORS


def report(info: Info, work: Workspace, tallies: list[Tally], cap: int) -> None:
    """Fill in `info`, or raise if a root was not found. The last tally is of the last merge."""
    if max(tally.most_steps for tally in tallies) > cap:
        raise ConvergenceError(
            f"cuppen: a root of the secular equation was not found in {cap} steps; "
            "raise max_iterations or try method='tridiagonal-qr'"
        )
    info.count("iterations", sum(tally.steps for tally in tallies))
    info.count("deflations", sum(tally.deflated for tally in tallies))
    if info.trace:
        steps = work.steps
        info.record(
            "roots not yet found", [(steps > done).sum() for done in range(steps.max() + 1)]
        )


@kernel
def _roots(
    work: Workspace, block: Block, problem: Deflation, start: int, stop: int, cap: int
) -> None:
    low, high = block.low, block.low + problem.size
    origins, offsets, steps = work.origins[low:high], work.offsets[low:high], work.steps[low:high]
    find_roots(
        work.poles[low:high], work.weights[low:high], start, stop, cap, origins, offsets, steps
    )


@kernel
def _recompute_z(work: Workspace, block: Block, problem: Deflation, start: int, stop: int) -> None:
    low, high = block.low, block.low + problem.size
    origins, offsets, weights = (
        work.origins[low:high],
        work.offsets[low:high],
        work.weights[low:high],
    )
    weights_from_roots(work.poles[low:high], origins, offsets, start, stop, weights)
    for j in range(start, stop):
        work.grouped_z[low + work.place[low + j]] *= math.sqrt(weights[j])


@kernel
def _rotate_basis(
    work: Workspace, block: Block, problem: Deflation, start: int, stop: int, tile: Array
) -> None:
    """Make the vectors of roots start:stop, skipping the zero halves of the old ones."""
    low, top, k = block.low, block.kept_from, problem.size
    poles, z = work.grouped_poles[low : low + k], work.grouped_z[low : low + k]
    for first in range(start, stop, tile.shape[0]):
        count = min(tile.shape[0], stop - first)
        for i in range(count):
            origin, offset = work.origins[low + first + i], work.offsets[low + first + i]
            u = tile[i, :k]
            for j in range(k):
                # With the factor `offset`, no entry exceeds z's, so none overflows in float32.
                u[j] = z[j] * offset / ((poles[j] - origin) - offset)
            scale(u.dtype.type(1 / math.sqrt(dot(u, u))), u, u)
        for begin, end, left, right in (
            (0, k - problem.right_only, block.left, block.split),
            (problem.left_only, k, block.split, block.right),
        ):
            old = work.kept[top : top + end - begin, left:right]
            new = work.basis[low + first : low + first + count, left:right]
            gemm(1.0, tile[:count, begin:end], PLAIN, old, PLAIN, 0.0, new)


@kernel
def _combine(work: Workspace, block: Block, problem: Deflation) -> Tally:
    """Store the roots as eigenvalues, and sort them in among the deflated ones."""
    low, high, k = block.low, block.high, problem.size
    steps = most_steps = 0
    for row in range(low, low + k):
        work.values[row] = (work.origins[row] + work.offsets[row]) / problem.scale
        work.active[row] = row
        steps, most_steps = steps + work.steps[row], max(most_steps, work.steps[row])
    for row in range(low + k, high):
        work.steps[row] = 0
    roots, deflated = work.active[low : low + k], work.deflated[low : high - k]
    merge_runs(work.values, roots, deflated, work.order[low:high])
    return Tally(steps, most_steps, high - low - k)
