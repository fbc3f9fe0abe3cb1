"""Kernels for the products of the columns of [A B], each held as a sum high + low of two doubles.

With n columns in A, `high` and `low` have one row more, for all that is needed of Bᴴ B:

    ┌ Aᴴ A   Aᴴ B       ┐  n rows
    └ 0      diag(Bᴴ B) ┘  1 row
"""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import fill
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.doubled import add_product, two_sum

# A pivot that is a smaller share of its column's square has no digits even in doubled precision.
_LEAST_PIVOT = 2.0**-106


@kernel_with(from_python=False, contract=False)
def _add_multiple(high: Array, low: Array, a: float, a_low: float, x: Array, x_low: Array) -> None:
    """(high + low) += (a + a_low) (x + x_low), for real vectors."""
    for j in range(high.size):
        total, error = add_product(high[j], low[j], a, x[j], x_low[j])
        high[j], low[j] = two_sum(total, error + a_low * x[j])


@kernel_with(from_python=False, contract=False)
def _quotient(a: float, a_low: float, d: float, d_low: float) -> tuple[float, float]:
    q = a / d
    rest, error = add_product(a, a_low, -q, d, d_low)
    return q, (rest + error) / d


@kernel_with(from_python=False, contract=False)
def _subtract_outer(
    high: Array, low: Array, x: Array, d: float, d_low: float, live: Array, parts: int
) -> None:
    """Subtract xᴴ x / (d + d_low) from the `live` rows and from the last.

    All arrays are real, with `parts` numbers for an entry. x[0] + x[1] is the row, and x[2:] is
    room for -i times it.
    """
    n = len(high) - 1
    for j in range(0, x.shape[1] if parts == 2 else 0, 2):
        for half in range(2):
            x[2 + half, j], x[2 + half, j + 1] = x[half, j + 1], -x[half, j]
    for i in range(x.shape[1] // parts):
        for part in range(parts if i >= n or live[i] else 0):
            at = parts * i + part
            a, a_low = _quotient(-x[0, at], -x[1, at], d, d_low)
            if i < n:
                _add_multiple(high[i], low[i], a, a_low, x[2 * part], x[2 * part + 1])
            else:
                square = parts * i
                total, error = add_product(high[n, square], low[n, square], a, x[0, at], x[1, at])
                high[n, square], low[n, square] = two_sum(total, error + a_low * x[0, at])


@kernel_with(allocates=True, contract=False)
def accumulate(high: Array, low: Array, rows: Array, sign: float, parts: int) -> None:
    """Add or subtract the products of some rows. All arrays are real views."""
    x, live = np.zeros((4, high.shape[1])), np.ones(len(high) - 1, np.bool_)
    for i in range(len(rows)):
        for j in range(rows.shape[1]):
            x[0, j] = rows[i, j]
        _subtract_outer(high, low, x, -sign, 0.0, live, parts)


@kernel_with(contract=False)
def add(high: Array, low: Array, factor: float, other: Array, other_low: Array) -> None:
    """Add a multiple of other products. All arrays are real views."""
    for i in range(len(high)):
        _add_multiple(high[i], low[i], factor, 0.0, other[i], other_low[i])


@kernel_with(allocates=True, contract=False)
def eliminate(high: Array, low: Array, squares: Array, r: Array, pivots: Array, parts: int) -> int:
    """Cholesky steps until `r` is full or no pivot is left; returns their number.

    The pivot is the column that has the largest share left of its entry in `squares`; never one
    with 0 there. Columns stay in place, and the Schur complement is left in high + low.
    """
    x, live = np.zeros((4, high.shape[1])), np.ones(len(high) - 1, np.bool_)
    for step in range(len(r)):
        k, best = -1, _LEAST_PIVOT
        for i in range(live.size):
            if live[i] and squares[i] > 0 and high[i, parts * i] / squares[i] > best:
                k, best = i, high[i, parts * i] / squares[i]
        if k < 0:
            return step
        for j in range(high.shape[1]):
            x[0, j], x[1, j] = high[k, j], low[k, j]
        for j in pivots[:step]:
            fill(x[0, parts * j : parts * (j + 1)], 0.0)
            fill(x[1, parts * j : parts * (j + 1)], 0.0)
        d, d_low, live[k], pivots[step] = x[0, parts * k], x[1, parts * k], False, k
        if parts == 2:
            x[0, 2 * k + 1] = x[1, 2 * k + 1] = 0.0
        for j in range(high.shape[1]):
            r[step, j] = x[0, j] / math.sqrt(d)
        _subtract_outer(high, low, x, d, d_low, live, parts)
    return len(r)
