"""The reduction of a matrix that fits in the cache.

Each column takes one pass over the matrix, which subtracts the last pair (v, w) and multiplies by
the next reflector. Reading is the limit, so the subtraction comes almost free.
"""

from eigenforge import Array
from eigenforge.kernels.arrays import fill
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import my_parts
from eigenforge_plugins.householder.sums import SUM_SPACING, add_up_together
from eigenforge_plugins.householder.tridiagonal.product import (
    BLOCK,
    block_row,
    block_start,
    sweep_block_row,
)
from eigenforge_plugins.householder.tridiagonal.steps import complete_pair, reflect_column

# Rows of workspace before the sums: two reflectors in turn, w, and a gap.
VECTOR_ROWS = 4


@kernel
def reduce_columns(
    team: Array,
    rank: int,
    a: Array,
    first: int,
    start: int,
    stop: int,
    d: Array,
    e: Array,
    tau: Array,
    work: Array,
    rows_per_thread: int,
    floor: float,
) -> None:
    """Columns start:stop of a reduction that began at `first`; `work` carries over."""
    n = a.shape[0]
    w, sums = work[2, :n], work[VECTOR_ROWS:]
    threads = sums.shape[0] // SUM_SPACING
    parts = max(1, min(threads, (n - start + 1) // rows_per_thread))
    for k in range(start, stop):
        v, u = work[k & 1, :n], work[1 - (k & 1), :n]
        parts = add_up_together(team, rank, sums, parts if k > first else 1, k, n)
        for _ in my_parts(team, rank, 1):
            if k == first:
                fill(v, 0.0)
                fill(w, 0.0)
            else:
                complete_pair(sums, parts, k, tau[k - 1], v, w, floor)
            _updated_column(a, k, v, w, u)
            reflect_column(a, k, u, d, e, tau, floor)
        parts = max(1, min(threads, (n - k) // rows_per_thread))
        if k + 1 < n:
            for part in my_parts(team, rank, parts):
                y = sums[SUM_SPACING * part]
                fill(y[block_start(k + 1, n, BLOCK) : n], 0.0)
                if tau[k] != 0 or (k > first and tau[k - 1] != 0):
                    top, bottom = block_row(k + 1, n, part, parts)
                    # Turning round each time starts with the rows that are still in the cache.
                    sweep_block_row(a, top, bottom, True, v, w, u, y, k & 1 == 1)


@inner
def _updated_column(a: Array, k: int, v: Array, w: Array, column: Array) -> None:
    """Column k of A - v wᴴ - w vᴴ. Row k is then done with, so v and w become zero there."""
    row, v, w, column = a[k, k:], v[k:], w[k:], column[k:]
    v_k, w_k = v[0].conjugate(), w[0].conjugate()
    for i in range(row.size):
        column[i] = row[i].conjugate() - v[i] * w_k - w[i] * v_k
    v[0] = w[0] = 0
