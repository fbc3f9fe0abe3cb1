"""The J-products of the columns that a JQR has not yet reduced, in double precision."""

import math
from typing import NamedTuple

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import dot, largest, norm, unit_scale
from eigenforge.kernels.blas import ADJOINT, PLAIN, gemm
from eigenforge.kernels.compiler import kernel, kernel_with
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles
from eigenforge_plugins.jqr import pivots
from eigenforge_plugins.jqr.triangle import row

Span = tuple[int, int]

# Rows of the J-products in one task, and rows of the factor in one product.
_BLOCK_ROWS, _TILE = 96, 256
# The squares of a column shorter than this may have underflowed.
_SHORTEST = 2.0**-450


class Products(NamedTuple):
    """The J-products, and the lengths of the columns, of the factor times `unit`."""

    work: pivots.Elimination
    lengths: Array
    unit: float
    euclidean: float
    """The Frobenius norm of the ordinary products, which have no signs."""

    def size(self) -> float:
        """The Frobenius norm of the J-products, until elimination overwrites them."""
        n, packed = len(self.lengths), self.work.packed
        diagonal = packed[np.arange(n) * (2 * n + 1 - np.arange(n)) // 2]
        return math.sqrt(max(2 * norm(packed) ** 2 - norm(diagonal) ** 2, 0))


def products(g: Array, spans: list[Span], left: int) -> Products:
    """Of the columns from `left` on, over a span of positive and a span of negative rows."""
    n, edges = g.shape[1] - left, np.array(spans)
    work, squares = pivots.start(n, np.result_type(g, np.float64), keeps_r=False), np.zeros(n)
    unit, totals = _unit(g, edges, left), np.empty(n)
    threads = min(get_num_threads(), n // _BLOCK_ROWS + 1)
    # The workspaces of all the threads together stay within a small share of the factor.
    pieces = tiles(0, n, min(_BLOCK_ROWS, max(len(g) // (10 * threads), 8)))
    tile = min(_TILE, len(g) // (10 * threads) + 8)

    def task(piece: Span) -> None:
        _block_row(g, edges, left, unit, *piece, tile, work.packed, squares, totals)

    parallel_for(task, pieces, threads)
    lengths = np.sqrt(squares)
    for i in np.flatnonzero(lengths < _SHORTEST):
        lengths[i] = _column_length(g, spans, left + int(i)) * unit
    return Products(work, lengths, unit, math.sqrt(totals.sum()))


def _column_length(g: Array, spans: list[Span], column: int) -> float:
    return norm(np.concatenate([g[slice(*span), column] for span in spans]))


@kernel
def _unit(g: Array, edges: Array, left: int) -> float:
    size = 0.0
    for half in range(2):
        for i in range(edges[half, 0], edges[half, 1]):
            size = max(size, largest(g[i, left:]))
    return unit_scale(size)


@kernel_with(allocates=True)
def _block_row(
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
    """Rows `start` to `stop` of the packed upper triangle."""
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
        plus, minus, target = sums[0, i, i:], sums[1, i, i:], row(packed, n, start + i)
        for j in range(target.size):
            target[j], plus[j] = plus[j] - minus[j], plus[j] + minus[j]
        target[0] = target[0].real
        totals[start + i] = 2 * dot(plus, plus).real - plus[0].real ** 2
