"""The steps of JQR by J-rotations, on the few rows that ordinary transformations leave."""

import math

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import axpy, copy, fill, unit_scale
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.hyperbolic import block_rotation, hyperbolic, hyperbolic_rotate
from eigenforge.kernels.rotations import givens, rotate

# A block J-rotation is applied as a product, so it adds errors of ε ‖G‖² times its condition to A.
# Beyond this condition, two hyperbolic rotations in mixed form take its place.
BLOCK_CONDITION = 8.0
# They also do if it would leave two nearly parallel rows in R, which later steps must cancel.
LEAST_SINE = 1 / 16


@kernel_with(allocates=True)
def take_steps(a: Array, positives: int, blocks: Array, finished: Array, conditions: Array) -> bool:
    """Reduce the first columns of a, whose positive rows come first. False if a pivot is singular.

    Each step finishes the first free row of one sign, or of both; `finished` lists them.
    `conditions` gets the condition number of each step.
    """
    p, q, k = 0, positives, 0
    u, four = np.empty((4, 4), a.dtype), np.empty((4, a.shape[1] + 4), a.dtype)
    for index in range(blocks.size):
        for i in range(blocks[index]):
            _gather(a, p + i, positives, k + i)
            _gather(a, q + i, len(a), k + i)
        if blocks[index] == 2:
            rows = p, q, p + 1 if p + 1 < positives else -1, q + 1 if q + 1 < len(a) else -1
            if p == positives or q == len(a) or not _block_step(a, rows, k, u, four):
                return False
            conditions[index], finished[k], finished[k + 1] = _condition(u), p, q
            p, q, k = p + 1, q + 1, k + 2
            continue
        plus, minus = p if p < positives else -1, q if q < len(a) else -1
        pivot_row, condition = _single_step(a, plus, minus, k)
        if pivot_row < 0:
            return False
        conditions[index], finished[k] = condition, pivot_row
        p, q, k = p + (pivot_row == plus), q + (pivot_row == minus), k + 1
    return True


@inner
def _single_step(a: Array, p: int, q: int, k: int) -> tuple[int, float]:
    """Clear the smaller of a[p, k] and a[q, k], in rows of opposite sign; -1 is a missing row.

    Returns the row of the larger, or -1 if they are equally large, and the condition of the step.
    """
    first, second = a[p, k] * 1.0 if p >= 0 else 0.0, a[q, k] * 1.0 if q >= 0 else 0.0
    unit = unit_scale(max(abs(first), abs(second)))  # The modulus of a subnormal number is inexact.
    x, y = abs(first * unit), abs(second * unit)
    if x == y:
        return -1, 0.0
    larger, smaller = (p, q) if x > y else (q, p)
    if min(x, y) > 0:
        t, c = hyperbolic(a[larger, k], a[smaller, k])
        hyperbolic_rotate(a[larger, k + 1 :], a[smaller, k + 1 :], t, c)
        a[larger, k], a[smaller, k] = a[larger, k] * c, 0
    elif smaller >= 0:
        a[smaller, k] = 0
    return larger, (x + y) / abs(x - y)


@inner
def _gather(a: Array, top: int, bottom: int, k: int) -> None:
    """Rotate column k of some rows of one sign into the first of them."""
    for i in range(top + 1, bottom):
        _annihilate(a, top, i, k)


@inner
def _annihilate(a: Array, top: int, i: int, k: int) -> None:
    if a[i, k] != 0:
        c, s, a[top, k] = givens(a[top, k], a[i, k])
        a[i, k] = 0
        rotate(a[top, k + 1 :], a[i, k + 1 :], a.dtype.type(c), a.dtype.type(s))


@inner
def _block_step(a: Array, rows: tuple[int, int, int, int], k: int, u: Array, four: Array) -> bool:
    """Leave columns k and k + 1 in the first two of `rows`, whose signs are +, -, +, -.

    u gets the transformation. It is done on a copy in `four`, so a failure leaves a as it was.
    """
    width = a.shape[1] - k
    for i in range(4):
        fill(four[i], 0.0)
        four[i, width + i] = 1  # These columns record what is done to the rows.
        if rows[i] >= 0:
            copy(a[rows[i], k:], four[i])
    if not block_rotation(four, False, u):
        return False
    as_product = _condition(u) <= BLOCK_CONDITION and _sine(four) >= LEAST_SINE
    if not as_product:
        if not _two_single_steps(four):
            return False
        for i in range(4):
            copy(four[i, width : width + 4], u[i])
    for i in range(4):
        if rows[i] >= 0:
            new = a[rows[i], k:]
            if as_product:
                fill(new, 0.0)
                for j in range(4):
                    axpy(u[i, j], four[j, :width], new)
            else:
                copy(four[i, :width], new)
            if i >= 2:
                new[0] = new[1] = 0
    return True


@inner
def _sine(four: Array) -> float:
    """About the sine of the angle between the columns of the leading 2 × 2 block."""
    x_unit = unit_scale(max(abs(four[0, 0]), abs(four[1, 0])))
    y_unit = unit_scale(max(abs(four[0, 1]), abs(four[1, 1])))
    first, second = four[0, 0] * x_unit, four[1, 0] * x_unit
    return abs(first * (four[1, 1] * y_unit) - second * (four[0, 1] * y_unit))


@inner
def _two_single_steps(four: Array) -> bool:
    """The 2 × 2 step on rows with the signs +, -, +, -, by way of a shear of its two columns.

    Their J-norms are small beside their J-product, so their sum, with the right phase, is a good
    1 × 1 pivot, and the second column is then one of the other sign. The columns are first brought
    to equal size, so that neither gets the rounding errors of a longer one.
    """
    x, y = four[:, 0], four[:, 1]
    x_unit = unit_scale(max(abs(x[0]), abs(x[1])))
    y_unit = unit_scale(max(abs(y[0]), abs(y[1]), abs(y[2]), abs(y[3])))
    j_product, j_norms = x[0] * 0.0, 0.0
    for i in range(4):
        x[i], y[i] = x[i] * x_unit, y[i] * y_unit
        sign, left, right = 1 - 2 * (i & 1), x[i] * 1.0, y[i] * 1.0
        j_product += sign * right.conjugate() * left
        j_norms += sign * (abs(left) ** 2 + abs(right) ** 2)
    phase = j_product / abs(j_product) if abs(j_product) > 2.0**-500 else j_product * 0 + 1
    phase *= math.copysign(1.0, j_norms)
    for i in range(4):
        x[i] += phase * y[i]
    _annihilate(four, 0, 2, 0)
    _annihilate(four, 1, 3, 0)
    first = _single_step(four, 0, 1, 0)[0]
    if first < 0:
        return False
    second = 1 - first
    _annihilate(four, second, second + 2, 1)
    if _single_step(four, second, first + 2, 1)[0] != second:
        return False
    for i in range(2):
        x[i], y[i] = (x[i] - phase * y[i]) * (1 / x_unit), y[i] * (1 / y_unit)
    return True


@inner
def _condition(u: Array) -> float:
    """Singular values of a J-unitary matrix come in pairs σ, 1 / σ; this is exact for one pair."""
    squares = 0.0
    for i in range(4):
        for j in range(4):
            squares += abs(u[i, j]) ** 2
    half = max(squares / 2 - 1, 1.0)
    return half + math.sqrt(half * half - 1)
