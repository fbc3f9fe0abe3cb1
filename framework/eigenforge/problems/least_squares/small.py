"""Least squares for small matrices, around a QR method's kernel for those.

It takes only what the general way would find to be clearly of full rank, and would neither scale,
sort nor warn of. Every test is that way's own, or a stricter one.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.conventions.triangular import estimate_condition, estimating_vectors, substitute
from eigenforge.kernels.arrays import copy, fill
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles
from eigenforge.problems.least_squares import tiny_columns
from eigenforge.problems.least_squares.declarations import LEAF_ENTRIES, NARROW
from eigenforge.problems.least_squares.pseudoinverse import MARGIN
from eigenforge.problems.least_squares.refinement import column_squares, is_called_for, refine_small
from eigenforge.problems.least_squares.system import SORT_FROM, default_tolerance

QR = Callable[..., tuple[int, ...]]

# So many leaves repay waking a thread.
_THREADED_FROM = 4
_NO_ORDER = np.empty((0, 0), np.intp)
_NEVER, _IF_CALLED_FOR, _ALWAYS = range(3)


class Rules(NamedTuple):
    tolerance: float
    """The default one for the rank, with its margin. It must hold even beside an rcond."""
    rcond: float
    """With its margin; 0 for none."""
    safe: float
    """Weights must be within this factor of 1, and columns within its square."""
    tiny: float
    """A column that is this small beside the rest is left to the general way."""
    refine: int


@functools.lru_cache(256)
def _rules(m: int, n: int, dtype: np.dtype[Any], rcond: float | None, refine: bool | None) -> Rules:
    safe = inputs.SAFE_SIZE[dtype]
    tiny = tiny_columns.largest_ratio(max(m, n), dtype) if rcond is None else 0.0
    return Rules(
        MARGIN * default_tolerance(m, n, dtype),
        MARGIN * (rcond or 0.0),
        safe,
        max(tiny, 1 / safe) if m < n else tiny,
        _IF_CALLED_FOR if refine is None else _ALWAYS if refine else _NEVER,
    )


def fit(
    qr: QR,
    takes: Callable[..., bool],
    a: Array,
    b: Array,
    weights: Array,
    rcond: float | None,
    refine: bool | None,
    x: Array,
    squares: Array,
    conditions: Array,
    declined: Array,
) -> tuple[int, ...]:
    """The `SmallKernel` of `lstsq`, once the first two arguments are given."""
    (count, m, n), sides, dtype = a.shape, b.shape[2], a.dtype
    unfactored = np.zeros(count, bool)
    if m < n and not (refine or len(weights)):
        q, r = np.empty((count, n, m), dtype), np.empty((count, m, m), dtype)
        qr(np.conjugate(a.mT, order="C"), q, r, _NO_ORDER, unfactored)
    elif m >= n and (sides == 1 or takes((count, m, n), dtype, True, sides)):
        q, r = x[:0], _triangles(qr, a, b, weights, unfactored)
    else:
        declined[:] = True
        return count, 0
    factors, results = (q, r, unfactored), (x, squares, conditions, declined)
    return _solve(a, b, weights, factors, _rules(m, n, dtype, rcond, refine), results)


def _triangles(qr: QR, a: Array, b: Array, weights: Array, unfactored: Array) -> Array:
    """The R of each W^½ [A b]."""
    count, m, n = a.shape
    width = n + b.shape[2]
    if m * width > LEAF_ENTRIES and width <= NARROW:
        return _by_leaves(qr, a, b, weights, unfactored)
    whole = np.empty((count, m, width), a.dtype)
    r = np.empty((count, m if m < width else width, width), a.dtype)
    _augment(a, b, weights, whole)
    qr(whole, r[:0], r, _NO_ORDER, unfactored)
    return r


def _by_leaves(qr: QR, a: Array, b: Array, weights: Array, unfactored: Array) -> Array:
    """The same by a reduction tree: the triangles of the leaves, stacked, have the same R."""
    (count, m, _), width = a.shape, a.shape[2] + b.shape[2]
    pieces = tiles(0, m, LEAF_ENTRIES // width)
    triangles = np.empty((count, len(pieces), width, width), a.dtype)

    def leaf(task: int) -> None:
        s, i = divmod(task, len(pieces))
        rows, flag = (slice(s, s + 1), slice(*pieces[i])), np.zeros(1, bool)
        r = _triangles(qr, a[rows], b[rows], weights[rows], flag)
        triangles[s, i] = math.nan if flag[0] else r[0]  # Then the root is declined too.

    threads = get_num_threads() if len(pieces) >= _THREADED_FROM else 1
    parallel_for(leaf, range(count * len(pieces)), threads)
    root = triangles.reshape(count, -1, width)
    return _triangles(qr, root, root[:, :, :0], weights[:0], unfactored)


@kernel
def _augment(a: Array, b: Array, weights: Array, whole: Array) -> None:
    count, m, n = a.shape
    for s in range(count):
        for j in range(n):
            for i in range(m):
                whole[s, i, j] = a[s, i, j]
        for j in range(b.shape[2]):
            for i in range(m):
                whole[s, i, np.uint64(n + j)] = b[s, i, j]
    for s in range(len(weights)):
        for i in range(m):
            for j in range(whole.shape[2]):
                whole[s, i, j] *= math.sqrt(weights[s, i])


@kernel_with(allocates=True)
def _solve(
    a: Array,
    b: Array,
    weights: Array,
    factors: tuple[Array, Array, Array],
    rules: Rules,
    results: tuple[Array, Array, Array, Array],
) -> tuple[int, int]:
    """Returns the number of matrices that it declines, and the steps of refinement."""
    (q, r, unfactored), (x, squares, conditions, declined) = factors, results
    (count, m, n), sides = a.shape, b.shape[2]
    k, number, steps = min(m, n), 0, 0
    unit, vectors = np.empty((k, k), a.dtype), estimating_vectors(a, k)
    norms, left_out, sums = np.empty(k), np.empty(sides), np.empty(sides)
    for s in range(count):
        w, kappa = weights[s] if len(weights) else norms[:0], math.inf
        if not unfactored[s] and _is_in_range(r[s], rules) and _are_mild(w, rules):
            if m >= n:
                kappa = _condition(r[s], rules, norms, unit, vectors)
            elif _is_in_range(b[s], rules):
                kappa = estimate_condition(r[s], vectors)
        clear = kappa * max(rules.tolerance, rules.rcond if m < n else 0.0) < 1
        if clear and (m < n or len(weights) or _may_be_tiny(norms, m, rules)):
            clear = not _has_tiny_column(a[s], w, rules)
        if not clear:
            declined[s], number = True, number + 1
            continue
        if m < n:
            _solve_wide(q[s], r[s], b[s], x[s], sums)
        else:
            _solve_tall(r[s], x[s], sums, left_out)
            if rules.refine == _ALWAYS or (
                rules.refine == _IF_CALLED_FOR and is_called_for(x[s], norms, kappa, left_out)
            ):
                steps += refine_small((a[s], b[s], w), r[s], norms, kappa, x[s], sums)
        conditions[s] = kappa
        copy(sums, squares[s])
    return number, steps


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
def _condition(r: Array, rules: Rules, norms: Array, unit: Array, vectors: Array) -> float:
    """With columns of unit length; infinite if `rcond` may cut. Fills `norms`."""
    for j in range(norms.size):
        norms[j] = math.sqrt(column_squares(r[: j + 1], j))
        inverse = 1 / norms[j]
        for i in range(j + 1):
            unit[i, j] = r[i, j] * inverse
    if rules.rcond > 0 and not rules.rcond * estimate_condition(r, vectors) < 1:
        return math.inf
    return estimate_condition(unit, vectors)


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
def _solve_tall(r: Array, x: Array, squares: Array, norms: Array) -> None:
    """From the R of [A b], x and the sums of squares and the norms of its residuals."""
    n = len(x)
    for side in range(x.shape[1]):
        for i in range(n):
            x[i, side] = r[i, n + side]
        squares[side] = column_squares(r[n:], n + side)
        norms[side] = math.sqrt(squares[side])
    substitute(r, False, x)


@kernel_with(from_python=False, allocates=True)
def _solve_wide(q: Array, r: Array, b: Array, x: Array, squares: Array) -> None:
    """With Aᴴ = Q R, x = Q R⁻ᴴ b."""
    y = np.empty(b.shape, b.dtype)
    for i in range(len(b)):
        copy(b[i], y[i])
    substitute(r, True, y)
    fill(squares, 0.0)
    for side in range(x.shape[1]):
        for j in range(len(x)):
            entry = x.dtype.type(0)
            for i in range(len(y)):
                entry += q[j, i] * y[i, side]
            x[j, side] = entry
