"""Estimates of the condition numbers of a stack of small triangles, one in each lane."""

import math
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.triangular import POWER_STEPS, estimate_condition, estimating_vectors
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.vectors import (
    as_dtype,
    as_real,
    conj_muladd,
    lanes,
    load,
    muladd,
    pair_sum,
    splat,
    sqrt,
    store,
    zero,
)
from eigenforge.problems.least_squares.refinement import column_squares

# Up to this order one matrix loses nothing by the idle lanes.
_LANES_UP_TO = 12


@kernel_with(from_python=False, allocates=True)
def estimate_conditions(r: Array, n: int, equilibrate: bool, conditions: Array) -> None:
    """`triangular.condition` of each leading block of order n, if asked with unit columns."""
    vectors = estimating_vectors(r[0], n)
    if n > _LANES_UP_TO:
        block = np.empty((n, n), r.dtype)
        for s in range(len(r)):
            _copy_block(r[s], equilibrate, block)
            conditions[s] = estimate_condition(block, vectors)
        return
    work = np.zeros((n + 1, n, lanes(r)), r.dtype)
    for first in range(0, len(r), lanes(r)):
        _estimate_in_lanes(r[first : first + lanes(r)], equilibrate, vectors, work)
        for s in range(first, min(first + lanes(r), len(r))):
            estimate = work[n, 0, s - first].real * 1.0
            conditions[s] = max(estimate, 1.0) if estimate > 0 else math.inf


@inner
def _copy_block(r: Array, equilibrate: bool, block: Array) -> None:
    for j in range(len(block)):
        factor = 1 / math.sqrt(column_squares(r[: j + 1], j)) if equilibrate else 1.0
        for i in range(j + 1):
            block[i, j] = r[i, j] * factor


@inner
def _estimate_in_lanes(r: Array, equilibrate: bool, starts: Array, work: Array) -> None:
    """Entry (i, j) of the triangles is the vector t[i, j]. The estimates are left in x[0].

    A real quantity of a complex lane is held in both of its parts.
    """
    t, x, n = work[:-1], work[-1], work.shape[1]
    for s in range(len(r)):
        for i in range(n):
            for j in range(i, n):
                t[i, j, s] = r[s, i, j]
    one = pair_sum(t, as_real(splat(t, 1.0)))
    for j in range(n if equilibrate else 0):
        squares = as_real(zero(t))
        for i in range(j + 1):
            entry = as_real(load(t, (i, j, 0)))
            squares = muladd(entry, entry, squares)
        factor = one / sqrt(pair_sum(t, squares))
        for i in range(j + 1):
            store(t, (i, j, 0), as_dtype(t, as_real(load(t, (i, j, 0))) * factor))
    largest = _estimate_norm(t, starts[0], x)
    for j in range(n):  # The inverse, in place and column by column.
        factor = one / pair_sum(t, as_real(load(t, (j, j, 0))))
        for i in range(j):
            entry = zero(t)
            for k in range(i, j):
                entry = muladd(load(t, (i, k, 0)), load(t, (k, j, 0)), entry)
            store(t, (i, j, 0), as_dtype(t, as_real(zero(t) - entry) * factor))
        store(t, (j, j, 0), as_dtype(t, as_real(splat(t, 1.0)) * factor))
    store(x, (0, 0), as_dtype(t, largest * _estimate_norm(t, starts[1], x)))


@inner
def _estimate_norm(t: Array, start: Array, x: Array) -> Any:
    """The power method, by t and tᴴ in turns. If it overflows, the result is NaN, ∞ or 0."""
    n, one = len(t), pair_sum(t, as_real(splat(t, 1.0)))
    for i in range(n):
        store(x, (i, 0), splat(t, start[i]))
    size = one
    for step in range(2 * POWER_STEPS):
        factor, squares, adjoint = one / size, as_real(zero(t)), step % 2 == 1
        for k in range(n):  # In this order each entry is overwritten after its last use.
            i, entry = n - 1 - k if adjoint else k, zero(t)
            for j in range(i + 1 if adjoint else 0):
                entry = conj_muladd(load(t, (j, i, 0)), load(x, (j, 0)), entry)
            for j in range(n if adjoint else i, n):
                entry = muladd(load(t, (i, j, 0)), load(x, (j, 0)), entry)
            scaled = as_real(entry) * factor
            store(x, (i, 0), as_dtype(t, scaled))
            squares = muladd(scaled, scaled, squares)
        size = sqrt(pair_sum(t, squares))
    return size
