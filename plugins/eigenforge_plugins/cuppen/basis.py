"""The eigenvectors of a merge: the one for the root λ is Σ z_j / (d_j - λ) times old vector j.

That is a matrix product, done for the left and the right half of the columns separately so that
it skips the zero halves of the old vectors.

In a large merge most poles are far from any group of neighbouring roots, and their part of the sum
is a smooth function of λ. It is computed at a few Chebyshev points and interpolated, with an error
in each coefficient below its rounding error. This is one level of the fast multipole method that
Gu and Eisenstat (1995) proposed for this product.
"""

import math

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import fill
from eigenforge.kernels.blas import PLAIN, gemm
from eigenforge.kernels.compiler import inner, kernel
from eigenforge_plugins.cuppen.secular import squared_norm
from eigenforge_plugins.cuppen.workspace import Block, Deflation, Workspace, columns

# A pole is far from a group if it is this many radii from its centre. Interpolation at r points
# then has a relative error of at most 2 / _CONVERGENCE^r.
_FAR = 2.0
_CONVERGENCE = _FAR + math.sqrt(_FAR**2 - 1)


@inner
def _cauchy_row(
    poles: Array, z: Array, origin: float, offset: float, norm: float, u: Array
) -> None:
    factor = 1 / norm
    for j in range(poles.size):
        u[j] = z[j] * factor / ((poles[j] - origin) - offset)


@inner
def _measure_vectors(work: Workspace, low: int, problem: Deflation, start: int, stop: int) -> None:
    poles, weights = work.poles[low : low + problem.size], work.weights[low : low + problem.size]
    for i in range(low + start, low + stop):
        square = squared_norm(poles, weights, work.origins[i], work.offsets[i])
        work.norms[i] = math.sqrt(square + problem.extra**2)


@inner
def _direct_product(
    work: Workspace,
    block: Block,
    half: int,
    roots: tuple[int, int],
    near: tuple[int, int],
    tile: Array,
) -> None:
    """Set one half of the vectors of some roots to the sum over some of that half's poles."""
    low, top, (left, right) = block.low, block.kept_from, columns(block, half)
    poles = work.half_poles[half, low + near[0] : low + near[1]]
    z = work.half_z[half, low + near[0] : low + near[1]]
    start, stop = low + roots[0], low + roots[1]
    for i in range(start, stop):
        _cauchy_row(poles, z, work.origins[i], work.offsets[i], work.norms[i], tile[i - start])
    old, new = (
        work.kept[top + near[0] : top + near[1], left:right],
        work.basis[start:stop, left:right],
    )
    gemm(1.0, tile[: stop - start, : poles.size], PLAIN, old, PLAIN, 0.0, new)


@kernel
def rotate_basis(
    work: Workspace, block: Block, problem: Deflation, start: int, stop: int, tile: Array
) -> None:
    """Make the vectors of roots start:stop, as many at a time as `tile` has rows."""
    _measure_vectors(work, block.low, problem, start, stop)
    for first in range(start, stop, tile.shape[0]):
        roots = first, min(first + tile.shape[0], stop)
        for half in range(2):
            _direct_product(work, block, half, roots, (0, problem.half_sizes[half]), tile)


def rotate_basis_by_interpolation(
    work: Workspace, block: Block, problem: Deflation, start: int, stop: int
) -> None:
    """`rotate_basis` in O(√k) rather than O(k) operations for each entry."""
    dtype, poles = work.basis.dtype, max(problem.half_sizes)
    points = math.ceil(math.log(8 / np.finfo(dtype).eps, _CONVERGENCE))
    angles = (np.arange(points) + 0.5) * (np.pi / points)
    nodes, barycentric = np.cos(angles), np.sin(angles) * (-1.0) ** np.arange(points)
    # This size of group balances the work on near and on far poles.
    groups = max(1, round((stop - start) / math.sqrt(points * problem.size / 2)))
    edges = np.linspace(start, stop, groups + 1).astype(np.int64)
    tile = np.empty((max(groups * points, np.diff(edges).max()), max(poles, points)), dtype)
    width = max(block.split - block.left, block.right - block.split)
    samples, near = np.empty((groups * points, width), dtype), np.empty((groups, 2), np.int64)
    _interpolate(work, block, problem, edges, nodes, barycentric, tile, samples, near)


@kernel
def _interpolate(
    work: Workspace,
    block: Block,
    problem: Deflation,
    edges: Array,
    nodes: Array,
    barycentric: Array,
    tile: Array,
    samples: Array,
    near: Array,
) -> None:
    low, top, points = block.low, block.kept_from, nodes.size
    _measure_vectors(work, low, problem, edges[0], edges[-1])
    for half in range(2):
        count, (left, right) = problem.half_sizes[half], columns(block, half)
        poles, z = work.half_poles[half, low : low + count], work.half_z[half, low : low + count]
        for g in range(len(near)):
            base, radius = _interval(work, low + edges[g], low + edges[g + 1])
            near[g, 0], near[g, 1] = _near_poles(poles, base, radius)
            for p in range(points):
                row = tile[g * points + p]
                _cauchy_row(poles, z, base, radius * (1 + nodes[p]), 1 / radius, row)
                fill(row[near[g, 0] : near[g, 1]], 0.0)
        far = samples[:, : right - left]
        old = work.kept[top : top + count, left:right]
        gemm(1.0, tile[: len(far), :count], PLAIN, old, PLAIN, 0.0, far)
        for g in range(len(near)):
            start, stop = low + edges[g], low + edges[g + 1]
            roots = edges[g], edges[g + 1]
            _direct_product(work, block, half, roots, (near[g, 0], near[g, 1]), tile)
            base, radius = _interval(work, start, stop)
            for i in range(start, stop):
                x = ((work.origins[i] - base) + work.offsets[i]) / radius - 1
                _lagrange_row(nodes, barycentric, x, 1 / (radius * work.norms[i]), tile[i - start])
            lagrange, new = tile[: stop - start, :points], work.basis[start:stop, left:right]
            gemm(1.0, lagrange, PLAIN, far[g * points : (g + 1) * points], PLAIN, 1.0, new)


@inner
def _interval(work: Workspace, start: int, stop: int) -> tuple[float, float]:
    """The left end, which is a pole, and the radius of an interval that holds these roots."""
    base = work.poles[start]
    return base, ((work.origins[stop - 1] - base) + work.offsets[stop - 1]) / 2


@inner
def _near_poles(poles: Array, base: float, radius: float) -> tuple[int, int]:
    first = last = 0
    for j in range(poles.size):
        first += poles[j] - base <= (1 - _FAR) * radius
        last += poles[j] - base < (1 + _FAR) * radius
    return first, last


@inner
def _lagrange_row(nodes: Array, barycentric: Array, x: float, factor: float, row: Array) -> None:
    """`factor` times the Lagrange polynomials at x. A nudge far below rounding avoids 0 / 0."""
    total = 0.0
    for p in range(nodes.size):
        total += barycentric[p] / ((x - nodes[p]) + 2.0**-200)
    for p in range(nodes.size):
        row[p] = factor / total * barycentric[p] / ((x - nodes[p]) + 2.0**-200)
