"""Choosing the pivots of a JQR, many steps ahead, from the J-products of the remaining columns.

Those products only steer: nothing of the result is computed from them. Elimination updates them
until they have cancelled, and then they are formed afresh from the reduced factor.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import dot, largest, unit_scale
from eigenforge.kernels.blas import ADJOINT, PLAIN, gemm
from eigenforge.kernels.compiler import kernel, kernel_with
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles
from eigenforge_plugins.jqr import pivots

Span = tuple[int, int]

# Rows of the J-products in one task, and rows of the factor in one product.
_STRIP, _TILE = 96, 256
# A plan that starts in cancellation goes on while its pivots have cancelled at most this much more.
_SLACK = 1e-2


class Products(NamedTuple):
    """The J-products, and the lengths of the columns, of the factor times `unit`."""

    work: pivots.Elimination
    lengths: Array
    unit: float
    euclidean: float
    """The Frobenius norm of the ordinary products, which have no signs."""


class Plan(NamedTuple):
    order: Array
    blocks: Array
    errors: Array
    """For each column, in the new order, the size that its rounding errors are relative to."""


def products(g: Array, spans: list[Span], left: int) -> Products:
    """Of the columns from `left` on, over a span of positive and a span of negative rows."""
    n, edges = g.shape[1] - left, np.array(spans)
    work, squares = pivots.start(n, np.result_type(g, np.float64)), np.zeros(n)
    unit, totals = _unit(g, edges, left), np.empty(n)
    threads = min(get_num_threads(), n // _STRIP + 1)
    # The workspaces of all the threads together stay within a small share of the factor.
    pieces = tiles(0, n, min(_STRIP, max(len(g) // (10 * threads), 8)))
    tile = min(_TILE, len(g) // (10 * threads) + 8)

    def task(piece: Span) -> None:
        _strip(g, edges, left, unit, *piece, tile, work.packed, squares, totals)

    parallel_for(task, pieces, threads)
    return Products(work, np.sqrt(squares), unit, math.sqrt(totals.sum()))


def plan(
    found: Products,
    errors: Array,
    spread: float,
    noise: float,
    eps: float,
    complete: bool,
    literal: bool = False,
) -> Plan:
    """The next pivots; none if all the products are rounding error.

    Column i is wrong by about noise × errors[i]. That meets what is left of column j, which the
    hyperbolic steps so far may have shortened by up to `spread`.

    Dropping a whole column leaves true products of the others, but dropping one entry does not, and
    could suggest a pivot that the factor lacks. So a single entry goes only if it is also small
    beside the present lengths, and none does if the plan is to be `literal`.
    """
    work, lengths, unit, _ = found
    with np.errstate(over="ignore", under="ignore"):
        errors = np.clip(errors * unit, lengths, 1e150)
        left, right = noise * errors, np.minimum(lengths * spread, errors)
        pivots.clear_noisy_columns(work, left, right, np.zeros(len(left), bool))
        if not literal:
            small = max(noise, _SLACK * math.sqrt(eps)) * lengths
            pivots.clear_noise(work, 0, np.minimum(left, small), lengths)
    work.scales[:] = lengths
    pivots.eliminate(work, 0, complete, math.sqrt(eps), _SLACK)
    errors = np.maximum(errors[work.order], work.scales[pivots.SINCE]) / unit
    return Plan(work.order, work.blocks[work.blocks > 0], errors)


@kernel
def _unit(g: Array, edges: Array, left: int) -> float:
    size = 0.0
    for half in range(2):
        for i in range(edges[half, 0], edges[half, 1]):
            size = max(size, largest(g[i, left:]))
    return unit_scale(size)


@kernel_with(allocates=True)
def _strip(
    g: Array,
    edges: Array,
    left: int,
    unit: float,
    start: int,
    stop: int,
    tile_rows: int,
    packed: Array,
    squares: Array,
    totals: Array,
) -> None:
    n = squares.size
    sums = np.zeros((2, stop - start, n - start), packed.dtype)
    tile = np.empty((tile_rows, n - start), packed.dtype)
    for half in range(2):
        for top in range(edges[half, 0], edges[half, 1], len(tile)):
            rows = tile[: edges[half, 1] - top]
            for i in range(len(rows)):
                source, target, mine = g[top + i, left + start :], rows[i], squares[start:stop]
                for j in range(source.size):
                    target[j] = source[j] * unit
                for j in range(mine.size):
                    mine[j] += (target[j].conjugate() * target[j]).real
            gemm(1.0, rows[:, : stop - start], ADJOINT, rows, PLAIN, 1.0, sums[half])
    for i in range(stop - start):
        plus, minus, target = sums[0, i, i:], sums[1, i, i:], pivots.row(packed, n, start + i)
        for j in range(target.size):
            target[j], plus[j] = plus[j] - minus[j], plus[j] + minus[j]
        target[0] = target[0].real
        totals[start + i] = 2 * dot(plus, plus).real - plus[0].real ** 2
