"""The pivots of a QR factorization, many steps ahead, from the Gram matrix of the columns.

The Cholesky factor of AᴴA is R, so Cholesky's method with diagonal pivoting takes the columns in
the same order. It only steers: nothing of the result is computed from it.
"""

import math

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import aligned_empty, epsilon, scale, tiny
from eigenforge.kernels.blas import ADJOINT, PLAIN, TRANSPOSE, gemm, gemv
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import get_num_threads, parallel_for, serial_blas, tiles

# Steps between two updates of the rest. More would multiply faster, but make every step longer.
PANEL = 48
# Rows of the Gram matrix in one task. Their part below the diagonal is wasted.
BLOCK_ROWS = 128
# Multiplications from which a second thread pays, and in one task so that Ctrl-C is prompt.
THREADED_FROM, _TASK_WORK = 200**3, 5 * 10**9
# A plan ends when its squares have cancelled to this many times √ε, so half their digits are left.
_CANCELLED = 8


def plan(a: Array, first: int) -> tuple[Array, int]:
    """An order for the columns of a[first:, first:], and how many of its pivots can be trusted."""
    m, n = a.shape[0] - first, a.shape[1] - first
    gram, order, weights = aligned_empty((n, n), a.dtype), np.arange(n), np.empty(PANEL, a.dtype)
    with serial_blas():
        _add_products(1.0, a, (first, len(a), first), 0.0, gram, 0)
        squares = np.array([gram.diagonal().real] * 2, float)  # What is left, and what there was.
        for start in range(0, min(m, n), PANEL):
            stop = min(start + PANEL, m, n)
            count = _eliminate(gram, start, stop, squares, order, weights)
            if count < stop or stop == min(m, n):
                break
            _add_products(-1.0, gram, (start, stop, stop), 1.0, gram, stop)
    return order, count


def _add_products(
    alpha: float, x: Array, block: tuple[int, int, int], beta: float, gram: Array, first: int
) -> None:
    """In the upper triangle, G = alpha XᴴX + beta G.

    G is gram[first:, first:], and X is x[top:bottom, left:] for that `block`.
    """
    depth, n = block[1] - block[0], len(gram) - first
    threads = get_num_threads() if depth * n * n >= THREADED_FROM else 1
    rows = max(min(BLOCK_ROWS, n // (2 * threads), _TASK_WORK // (depth * n)), BLOCK_ROWS // 4)

    def task(piece: tuple[int, int]) -> None:
        _block_row(alpha, x, block, beta, gram, first, *piece)

    parallel_for(task, tiles(0, n, rows), threads)


@kernel
def _block_row(
    alpha: float,
    x: Array,
    block: tuple[int, int, int],
    beta: float,
    gram: Array,
    first: int,
    start: int,
    stop: int,
) -> None:
    top, bottom, left = block
    columns, rows = (
        x[top:bottom, left + start :],
        gram[first + start : first + stop, first + start :],
    )
    gemm(alpha, columns[:, : stop - start], ADJOINT, columns, PLAIN, beta, rows)


@kernel
def _eliminate(
    gram: Array, start: int, stop: int, squares: Array, order: Array, weights: Array
) -> int:
    """Rows start:stop of the Cholesky factor. Returns the row at which it has ended."""
    now, then = squares[0], squares[1]
    for k in range(start, stop):
        best, longest, largest = _longest(now[k:], then[k:])
        noise = _CANCELLED * math.sqrt(epsilon(gram)) * largest
        if not longest > max(noise, tiny(gram) / epsilon(gram) ** 2):
            return k
        best += k
        order[k], order[best] = order[best], order[k]
        now[best], then[best] = now[k], then[k]
        _swap(gram, start, k, best)
        row, rest = gram[k, k + 1 :], now[k + 1 :]
        for i in range(start, k):
            weights[i - start] = gram[i, k].conjugate()
        gemv(-1.0, gram[start:k, k + 1 :], TRANSPOSE, weights[: k - start], 1.0, row)
        scale(gram.dtype.type(1 / math.sqrt(longest)), row, row)
        for j in range(row.size):
            rest[j] -= (row[j].real * 1.0) ** 2 + (row[j].imag * 1.0) ** 2
    return stop


@inner
def _longest(now: Array, then: Array) -> tuple[int, float, float]:
    """The place and the value of the first largest entry of `now`, and the largest of `then`."""
    best, longest, largest = 0, now[0], 0.0
    for j in range(now.size):
        if now[j] > longest:
            best, longest = j, now[j]
        largest = max(largest, then[j])
    return best, longest, largest


@inner
def _swap(gram: Array, start: int, k: int, p: int) -> None:
    """Exchange rows and columns k ≤ p in the upper triangle from row `start`, off the diagonal."""
    for i in range(start, k):
        gram[i, k], gram[i, p] = gram[i, p], gram[i, k]
    for i in range(k + 1, p):
        gram[k, i], gram[i, p] = gram[i, p].conjugate(), gram[k, i].conjugate()
    gram[k, p] = gram[k, p].conjugate()
    x, y = gram[k, p + 1 :], gram[p, p + 1 :]
    for j in range(x.size):
        x[j], y[j] = y[j], x[j]


@kernel
def is_pivoted(r: Array, count: int, squares: Array) -> bool:
    """Whether each of the first pivots was the longest column, as far as a downdated norm tells.

    r is triangular in so many columns. `squares` starts as zeros.
    """
    longer = 0
    for i in range(len(r) - 1, -1, -1):
        row, sums = r[i, min(i, count) :], squares[min(i, count) :]
        limit = abs(row[0] * 1.0) ** 2 * (1 + math.sqrt(epsilon(r))) if i < count else math.inf
        for j in range(row.size):
            sums[j] += (row[j].real * 1.0) ** 2 + (row[j].imag * 1.0) ** 2
            longer += sums[j] > limit
    return longer == 0
