"""From the QR factors of a stack of small problems to their solutions, in one kernel.

It takes only what has a clear rank, and what the general way would neither scale, sort nor warn of.
Every test is that way's own, or a stricter one.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.conventions.triangular import substitute
from eigenforge.kernels.arrays import copy, scale
from eigenforge.kernels.blas import ADJOINT, PLAIN, gemm
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.problems.least_squares import tiny_columns
from eigenforge.problems.least_squares.conditions import estimate_conditions
from eigenforge.problems.least_squares.dependent import solve_dependent
from eigenforge.problems.least_squares.pseudoinverse import MARGIN
from eigenforge.problems.least_squares.refinement import column_squares, is_called_for, refine_small
from eigenforge.problems.least_squares.system import SORT_FROM, costly_condition, default_tolerance

# Multiplications in one product: too few for BLAS to wake its threads.
PRODUCT_WORK = 2**15
# Rows in one product, which keeps the rounding errors of long sums small.
_PRODUCT_ROWS = 128
# The sums of `solve_dependent` are plain ones, which beyond this length would cost digits.
_MOST_DEPENDENT = 2**12
_NEVER, _IF_CALLED_FOR, _ALWAYS = range(3)


class Rules(NamedTuple):
    tolerance: float
    """The default one for the rank, with its margin. It must hold even beside an rcond."""
    rcond: float
    """With its margin; 0 for none."""
    noise: float
    """What a lower rank leaves out must be below this: under the cut, and as small as rounding."""
    equilibrate: bool
    safe: float
    """Weights must be within this factor of 1, and columns within its square."""
    tiny: float
    """A column that is this small beside the rest is left to the general way."""
    condition: float
    """So is a wide matrix beyond this, which the units of its columns may be to blame for."""
    refine: int


@functools.lru_cache(256)
def rules_for(
    m: int, n: int, dtype: np.dtype[Any], rcond: float | None, refine: bool | None
) -> Rules:
    safe, tolerance = inputs.SAFE_SIZE[dtype], default_tolerance(m, n, dtype)
    tiny = tiny_columns.largest_ratio(max(m, n), dtype) if rcond is None else 0.0
    cut = tolerance if rcond is None else min(rcond, tolerance)
    lower_ranks = cut >= inputs.EPSILON[dtype] and n <= _MOST_DEPENDENT and not refine
    return Rules(
        MARGIN * tolerance,
        MARGIN * (rcond or 0.0),
        cut / 2 if lower_ranks else 0.0,
        rcond is None,
        safe,
        max(tiny, 1 / safe) if m < n else tiny,
        costly_condition(dtype) if m < n and rcond is None else math.inf,
        _IF_CALLED_FOR if refine is None else _ALWAYS if refine else _NEVER,
    )


@kernel_with(allocates=True)
def solve(
    a: Array,
    b: Array,
    weights: Array,
    factors: tuple[Array, Array, Array],
    rules: Rules,
    results: tuple[Array, Array, Array, Array, Array],
) -> tuple[int, int]:
    """Returns the number of matrices that it declines, and the steps of refinement.

    The `factors` Q and R are those of Aᴴ if A is wide. Otherwise they are those of W^½ A, or Q is
    empty and R that of W^½ [A b].
    """
    (q, r, unfactored), (x, squares, ranks, conditions, declined) = factors, results
    (count, m, n), sides = a.shape, b.shape[2]
    k, tall, number, steps = min(m, n), m >= n, 0, 0
    norms, left_out, sums, unscaled = np.empty(k), np.empty(sides), np.empty(sides), conditions
    projected = np.empty((n + 1 if tall and len(q) else 0, n + sides), a.dtype)
    estimate_conditions(r, k, tall, conditions)
    if tall and rules.rcond > 0:
        unscaled = np.empty(count)
        estimate_conditions(r, k, not tall, unscaled)
    for s in range(count):
        w, triangle = weights[s] if len(weights) else norms[:0], r[s]
        rank, kappa, ordinary = 0, conditions[s], not unfactored[s] and _are_mild(w, rules)
        if ordinary and len(projected):
            ordinary, triangle = _project(q[s], r[s], b[s], w, projected), projected
        if ordinary and _is_ordinary(a[s], b[s], w, triangle, rules, norms):
            _left_out(triangle, n, sums, left_out)
            if kappa * rules.tolerance < 1 and unscaled[s] * rules.rcond < 1:
                rank = k if kappa <= rules.condition else 0
            elif rules.noise > 0:
                rank, kappa = _solve_at_lower_rank(a[s], b[s], w, triangle, rules, x[s], sums)
        if rank == 0:
            declined[s], conditions[s], number = True, 0.0, number + 1
            continue
        if rank == n:
            _solve_tall(triangle, x[s])
            if rules.refine == _ALWAYS or (
                rules.refine == _IF_CALLED_FOR and is_called_for(x[s], norms, kappa, left_out)
            ):
                steps += refine_small((a[s], b[s], w), triangle, norms, kappa, x[s], sums)
        elif rank == m:
            _solve_wide(q[s], triangle, b[s], x[s])
        ranks[s], conditions[s] = rank, kappa
        copy(sums, squares[s])
    return number, steps


@kernel_with(from_python=False, allocates=True)
def _project(q: Array, r: Array, b: Array, weights: Array, triangle: Array) -> bool:
    """Fill `triangle` with R and c = Qᴴ W^½ b, above the norms of the residuals.

    The second pass, over the residuals, corrects c. False if a side is lost to underflow.
    """
    (m, n), sides = q.shape, b.shape[1]
    step = min(PRODUCT_WORK // (n * sides), _PRODUCT_ROWS, m)
    tile, c = np.empty((step, sides), b.dtype), np.zeros((2, n, sides), b.dtype)
    squares = np.zeros(sides)
    for again in range(2):
        for top in range(0, m, step):
            rows, rest = q[top : top + step], tile[: m - top]
            _weigh(b[top:], weights[top:], rest)
            if again:
                gemm(-1.0, rows, PLAIN, c[0], PLAIN, 1.0, rest)
                _add_squares(rest, squares)
            gemm(1.0, rows, ADJOINT, rest, PLAIN, 1.0, c[again])
    for i in range(n):
        copy(r[i], triangle[i, :n])
        triangle[n, i] = 0
        for side in range(sides):
            triangle[i, n + side] = c[0, i, side] + c[1, i, side]
    for side in range(sides):
        triangle[n, n + side] = math.sqrt(squares[side]) if m > n else 0.0
        for i in range(m if column_squares(triangle, n + side) == 0 else 0):
            if b[i, side] != 0:
                return False
    return True


@inner
def _weigh(b: Array, weights: Array, rows: Array) -> None:
    for i in range(len(rows)):
        scale(b.dtype.type(math.sqrt(weights[i]) if weights.size else 1.0), b[i], rows[i])


@inner
def _add_squares(rows: Array, squares: Array) -> None:
    for i in range(len(rows)):
        for j in range(squares.size):
            squares[j] += (rows[i, j].real * 1.0) ** 2 + (rows[i, j].imag * 1.0) ** 2


@inner
def _is_ordinary(a: Array, b: Array, weights: Array, r: Array, rules: Rules, norms: Array) -> bool:
    """Whether all is in range, and no column tiny. Unless A is wide, it fills their `norms`."""
    if not _is_in_range(r, rules):
        return False
    if len(a) < a.shape[1]:
        return _is_in_range(b, rules) and not _has_tiny_column(a, weights, rules)
    for j in range(norms.size):
        norms[j] = math.sqrt(column_squares(r[: j + 1], j))
    suspect = weights.size > 0 or _may_be_tiny(norms, len(a), rules)
    return not (suspect and _has_tiny_column(a, weights, rules))


@inner
def _is_in_range(a: Array, rules: Rules) -> bool:
    """Whether each column is zero, or so near 1 that no step can overflow or underflow."""
    most, within = rules.safe * rules.safe, True
    for j in range(a.shape[1]):
        size = 0.0
        for i in range(len(a)):
            size += abs(a[i, j].real) + abs(a[i, j].imag)
        within &= (size == 0) | ((size * most > 1) & (size < most))
    return within


@inner
def _are_mild(weights: Array, rules: Rules) -> bool:
    """Whether the weights, if there are any, need neither sorting nor scaling."""
    least, most = math.inf, 0.0 if weights.size else 1.0
    for weight in weights:
        least, most = min(least, weight) if weight > 0 else least, max(most, weight)
    return most / SORT_FROM <= least and 1 / rules.safe <= most <= rules.safe


@inner
def _may_be_tiny(norms: Array, m: int, rules: Rules) -> bool:
    """The largest part of a column lies between its norm and that over √(2m)."""
    least, squares = math.inf, 0.0
    for j in range(norms.size):
        least, squares = min(least, norms[j]), squares + norms[j] ** 2
    return least**2 <= 2 * m * rules.tiny**2 * squares


@inner
def _has_tiny_column(a: Array, weights: Array, rules: Rules) -> bool:
    least, squares = math.inf, 0.0
    for j in range(a.shape[1] if rules.tiny > 0 else 0):
        size = 0.0
        for i in range(len(a)):
            if weights.size == 0 or weights[i] > 0:
                size = max(size, abs(a[i, j].real), abs(a[i, j].imag))
        least, squares = min(least, size) if size > 0 else least, squares + size * size
    return least <= rules.tiny * math.sqrt(squares)


@inner
def _left_out(r: Array, n: int, squares: Array, norms: Array) -> None:
    """The sums of squares and the norms of the residuals at full rank, from the R of [A b]."""
    for side in range(squares.size):
        squares[side] = column_squares(r[n:], n + side)
        norms[side] = math.sqrt(squares[side])


@inner
def _solve_at_lower_rank(
    a: Array, b: Array, weights: Array, r: Array, rules: Rules, x: Array, squares: Array
) -> tuple[int, float]:
    """`solve_dependent`, on the triangle unless A is wide."""
    (m, n), rows = a.shape, len(a)
    for weight in weights:
        rows -= weight == 0
    # Rows of weight zero do not count in the tolerance, which falls no faster than this.
    noise = rules.noise * math.sqrt(max(rows, n) / max(m, n))
    if m >= n:
        a = b = r[:n]
    gap = noise, max(rules.tolerance, rules.rcond)
    rank, kappa = solve_dependent(a, b, gap, rules.equilibrate, x, squares)
    return rank if rank < rows else 0, kappa


@inner
def _solve_tall(r: Array, x: Array) -> None:
    """x from the R of [A b]."""
    for i in range(len(x)):
        copy(r[i, len(x) :], x[i])
    substitute(r, False, x)


@kernel_with(from_python=False, allocates=True)
def _solve_wide(q: Array, r: Array, b: Array, x: Array) -> None:
    """With Aᴴ = Q R, x = Q R⁻ᴴ b."""
    y = np.empty(b.shape, b.dtype)
    for i in range(len(b)):
        copy(b[i], y[i])
    substitute(r, True, y)
    for side in range(x.shape[1]):
        for j in range(len(x)):
            entry = x.dtype.type(0)
            for i in range(len(y)):
                entry += q[j, i] * y[i, side]
            x[j, side] = entry
