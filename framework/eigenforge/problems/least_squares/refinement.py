"""Iterative refinement of a least-squares solution, by the seminormal equations (Björck, 1987).

A correction is G Gᴴ Aᴴ (b - A x), with x and the residual in doubled precision. Each shrinks
‖A (x - exact)‖ by about ε κ whatever the size of the residual, provided that x is not rounded
between steps.
"""

import math

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, triangular
from eigenforge.conventions.triangular import substitute
from eigenforge.kernels.arrays import epsilon
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.doubled import two_sum
from eigenforge.problems.least_squares.pseudoinverse import Reduced
from eigenforge.problems.least_squares.residuals import normal_residual, small_normal_residual
from eigenforge.problems.least_squares.system import System

# Refine when the error bound of some coefficient exceeds this many rounding errors, which in
# double precision is when fewer than 13 digits are certain.
_REFINE_FROM = 256
# Each step gains a factor of about ε κ, so a problem that can be refined at all needs fewer.
_MOST_STEPS = 30
# The rows of `state`, which has a column for each right-hand side. The least error so far becomes 0
# when that side is finished.
_SQUARES, _LEAST_ERROR, _SCALE = range(3)


@kernel
def is_called_for(x: Array, norms: Array, kappa: float, residuals: Array) -> bool:
    """The first-order bound ε (κ ‖x‖ + κ² ‖r‖), for columns of unit length, against each entry."""
    for side in range(x.shape[1]):
        least, most = math.inf, 0.0
        for i in range(len(x)):
            size = abs(x[i, side]) * norms[i]
            least, most = min(least, size), max(most, size)
        if kappa * (most + kappa * residuals[side]) > _REFINE_FROM * least:
            return True
    return False


@np.errstate(under="ignore")  # The error of an exact fit shrinks without end.
def refined(system: System, reduced: Reduced, x: Array, info: Info) -> tuple[Array, Array]:
    """x, which is overwritten, and the norms of its residuals."""
    doubled, state = np.zeros((2, *x.shape), inputs.DOUBLE_OF[x.dtype]), np.empty((3, x.shape[1]))
    doubled[0], state[_SQUARES], state[_LEAST_ERROR] = x, reduced.left_out**2, math.inf
    for _ in range(_MOST_STEPS):
        gradient, squares = normal_residual(system.exact_rows, system.rows, doubled)
        _scale_down(gradient, state[_SCALE], x)
        c = reduced.inverse.adjoint_times(x)
        errors = triangular.column_norms(c) * state[_SCALE]
        info.count("iterations")
        if info.trace:
            info.record("error in A x", [errors.max(initial=0)])
        step, norms = reduced.inverse.times(c), reduced.column_norms
        if not _correct(doubled, step, errors, squares, state, norms, reduced.condition):
            break
    x[...] = doubled[0]
    return x, np.sqrt(state[_SQUARES])


@kernel_with(from_python=False, allocates=True)
def refine_small(
    rows: tuple[Array, Array, Array], r: Array, norms: Array, kappa: float, x: Array, squares: Array
) -> int:
    """`refined` inside a kernel, for independent columns. Returns the number of steps.

    `rows` are A, b and the weights. x and the sums of `squares` are overwritten.
    """
    (n, sides), (a, b, weights) = x.shape, rows
    doubled, state = np.full((3, n, sides), x[0, 0] * 0.0), np.empty((4, sides))
    gradient, errors, steps, again = doubled[2], state[3], 0, True
    for side in range(sides):
        state[_SQUARES, side], state[_LEAST_ERROR, side] = squares[side], math.inf
        for i in range(n):
            doubled[0, i, side] = x[i, side]
    while again and steps < _MOST_STEPS:
        small_normal_residual(a, b, weights, doubled, gradient, squares)
        _scale_down(gradient, state[_SCALE], x)
        substitute(r, True, x)
        for side in range(sides):
            errors[side] = math.sqrt(column_squares(x, side)) * state[_SCALE, side]
        substitute(r, False, x)
        again, steps = _correct(doubled, x, errors, squares, state, norms, kappa), steps + 1
    for side in range(sides):
        squares[side] = state[_SQUARES, side]
        for i in range(n):
            x[i, side] = doubled[0, i, side]
    return steps


@inner
def column_squares(a: Array, j: int) -> float:
    """The sum of squares of a column that is in no danger of overflow, in double precision."""
    squares = 0.0
    for i in range(len(a)):
        squares += (a[i, j].real * 1.0) ** 2 + (a[i, j].imag * 1.0) ** 2
    return squares


@kernel
def _scale_down(gradient: Array, sizes: Array, scaled: Array) -> None:
    """Divide each column by its size, which keeps it within the range of single precision."""
    for side in range(sizes.size):
        sizes[side] = 1e-300
        for i in range(len(gradient)):
            sizes[side] = max(sizes[side], abs(gradient[i, side]))
        for i in range(len(gradient)):
            scaled[i, side] = gradient[i, side] * (1 / sizes[side])


@kernel_with(contract=False)
def _correct(
    doubled: Array,
    step: Array,
    errors: Array,
    squares: Array,
    state: Array,
    norms: Array,
    kappa: float,
) -> bool:
    """Take the step for each side whose error still falls. Returns whether any needs another."""
    high, low, n, eps, again = doubled[0], doubled[1], len(step), epsilon(step), False
    for side in range(errors.size):
        error, smallest = errors[side], math.inf
        falls, state[_LEAST_ERROR, side] = error < state[_LEAST_ERROR, side] / 2, 0.0
        if not falls:
            continue
        for i in range(n):
            change = low[i, side] + step[i, side] * state[_SCALE, side]
            high[i, side], low[i, side] = two_sum(high[i, side], change)
            smallest = min(smallest, abs(high[i, side]) * norms[i])
        state[_SQUARES, side] = max(squares[side] - error * error, 0.0)
        # The next correction would be about ε κ² times this error. Stop if no entry would feel it.
        if (4 * n * eps * kappa * kappa) * error > eps * smallest:
            state[_LEAST_ERROR, side], again = error, True
    return again
