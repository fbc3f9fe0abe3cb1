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
from eigenforge.kernels.arrays import epsilon
from eigenforge.kernels.compiler import kernel, kernel_with
from eigenforge.kernels.doubled import two_sum
from eigenforge.problems.least_squares.pseudoinverse import Reduced
from eigenforge.problems.least_squares.residuals import normal_residual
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
