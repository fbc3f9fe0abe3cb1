"""The reduction of a matrix too large for the cache, where writing it back for each column is slow.

The pairs (v, w) of a panel of columns are held back and then subtracted by one matrix product
(Dongarra, Hammarling and Sorensen, 1989). Until then, each product with A is corrected for them.
"""

from eigenforge import Array
from eigenforge.kernels.arrays import axpy, dot, fill, largest
from eigenforge.kernels.blas import PLAIN, TRANSPOSE, gemm
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import my_parts
from eigenforge_plugins.householder.sums import SUM_SPACING, add_up_together
from eigenforge_plugins.householder.tridiagonal.product import block_row, sweep_block_row
from eigenforge_plugins.householder.tridiagonal.steps import complete_pair, reflect_column

# Rows in one product of the update, a multiple of BLOCK. More would waste work below the diagonal.
_UPDATE_ROWS = 128


@kernel
def reduce_panel(
    team: Array,
    rank: int,
    a: Array,
    first: int,
    last: int,
    d: Array,
    e: Array,
    tau: Array,
    work: Array,
    sums: Array,
    floor: float,
) -> None:
    """Reduce columns first:last, where `last` starts a block, and update the rest of the matrix."""
    n, count, parts = a.shape[0], last - first, sums.shape[0] // SUM_SPACING
    # Rows v₀, w₀, v₁, w₁, ..., and then the same swapped in pairs and conjugated.
    pairs, mirror = work[: 2 * count], work[2 * count : 4 * count]
    for j in range(count):
        k, v, w = first + j, pairs[2 * j, :n], pairs[2 * j + 1, :n]
        for _ in my_parts(team, rank, 1):
            _updated_column(a, k, pairs[: 2 * j], v)
            reflect_column(a, k, v, d, e, tau, floor)
        for part in my_parts(team, rank, parts):
            y = sums[SUM_SPACING * part, :n]
            fill(y, 0.0)
            if tau[k] != 0:
                top, bottom = block_row(k + 1, n, part, parts)
                sweep_block_row(a, top, bottom, False, v, v, v, y, j & 1 == 1)
                pending = pairs[2 * (j * part // parts) : 2 * (j * (part + 1) // parts)]
                _subtract_pending(pending, k + 1, v, y)
        terms = add_up_together(team, rank, sums, parts, k + 1, n)
        for _ in my_parts(team, rank, 1):
            complete_pair(sums, terms, k + 1, tau[k], v, w, floor)
            for i in range(last, n):
                mirror[2 * j, i], mirror[2 * j + 1, i] = w[i].conjugate(), v[i].conjugate()
    for part in my_parts(team, rank, parts):
        if largest(tau[first:last]) == 0:  # As in a matrix that is tridiagonal already.
            continue
        top, bottom = block_row(last, n, part, parts)
        for low in range(top, bottom, _UPDATE_ROWS):
            high = min(low + _UPDATE_ROWS, bottom)
            left, right = pairs[:, low:high], mirror[:, low:n]
            gemm(-1.0, left, TRANSPOSE, right, PLAIN, 1.0, a[low:high, low:])


@inner
def _updated_column(a: Array, k: int, pairs: Array, column: Array) -> None:
    """Column k of A - Σ v wᴴ + w vᴴ."""
    n, row, column = a.shape[0], a[k, k:], column[k:]
    for i in range(row.size):
        column[i] = row[i].conjugate()
    for i in range(pairs.shape[0]):
        axpy(-pairs[i ^ 1, k].conjugate(), pairs[i, k:n], column)


@inner
def _subtract_pending(pairs: Array, row: int, x: Array, y: Array) -> None:
    """y -= (Σ v wᴴ + w vᴴ) x."""
    n = x.size
    for i in range(pairs.shape[0]):
        axpy(-dot(pairs[i ^ 1, row:n], x[row:]), pairs[i, row:n], y[row:])
