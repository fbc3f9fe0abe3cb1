"""The framework's own passes over a matrix, compiled so that they cost little beside a solve."""

import math
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import aligned_empty, epsilon, norm, scale
from eigenforge.kernels.compiler import kernel, kernel_with

__all__ = ["aligned_empty", "arrange", "mirror_triangle", "sort_eigenpairs"]

# A tile and its mirror image fit in the first-level cache together.
_TILE = 32
# Up to this length, going through everything is faster than a branch that cannot be foreseen.
_SHORT = 8


@kernel_with(from_python=False, inline=True)
def _larger(size: float, x: complex) -> float:
    """The largest of `size` and the parts of x. Unlike `max` it ignores NaN, and is one step."""
    real, imaginary = abs(x.real), abs(x.imag)
    part = imaginary if imaginary > real else real
    return part if part > size else size


@kernel_with(from_python=False, inline=True)
def _mirror(a: Array, upper: bool, conjugate: bool) -> tuple[float, float, bool]:
    """Returns the size of the triangle, that of its difference from the other, and whether every
    difference is finite. If they all are, so is every entry."""
    n, size, mismatch, finite = a.shape[0], 0.0, 0.0, True
    for top in range(0, n, _TILE):
        for left in range(0, top + 1, _TILE):
            for i in range(top, min(top + _TILE, n)):
                right = min(left + _TILE, i)
                row, column = a[i, left:right], a[left:right, i]
                for j in range(row.size):
                    x, other = row[j], column[j].conjugate()
                    gap = x - other
                    x = other if upper else x
                    size, mismatch = _larger(size, x), _larger(mismatch, gap)
                    finite &= gap - gap == 0
                    x = x.conjugate() if conjugate else x
                    row[j], column[j] = x, x.conjugate()
    for i in range(n):
        x = a[i, i]
        size, mismatch = _larger(size, x.real), _larger(mismatch, x.imag)
        finite &= x - x == 0
        a[i, i] = x.real
    return size, mismatch, finite


@kernel
def mirror_triangle(
    stack: Array, upper: bool, conjugate: bool, safe: float
) -> tuple[bool, int, bool]:
    """Make each matrix Hermitian from one triangle, and conjugate it if asked.

    Returns whether all entries are certainly finite; the first matrix whose triangles clearly
    disagree, or -1; and whether the size of each matrix is 0 or within a factor `safe` of 1.
    """
    all_finite, disagreeing, all_safe = True, -1, True
    for index in range(stack.shape[0]):
        size, mismatch, finite = _mirror(stack[index], upper, conjugate)
        if disagreeing < 0 and mismatch > math.sqrt(epsilon(stack)) * size:
            disagreeing = index
        all_finite &= finite
        all_safe &= size == 0 or 1 / safe <= size <= safe
    return all_finite, disagreeing, all_safe


@kernel_with(from_python=False, inline=True)
def tie_ratio(rows: Array) -> float:
    """The ratio of squares from which two entries count as equally large.

    ε^0.6 is wide enough for the rounding errors of a vector whose eigenvalue is fairly well
    separated, and narrow enough that chance ties are rare.
    """
    return 1 - 2 * epsilon(rows) ** 0.6


@kernel_with(from_python=False, inline=True)
def copy_with_sign(x: Array, y: Array, tie: float) -> Any:
    """y = x times the phase that makes its largest entry real and positive.

    Returns that phase, or 0 if x is not finite.
    """
    peak, finite = 0.0, True
    for i in range(x.size):
        square = (x[i].conjugate() * x[i]).real
        peak, finite = square if square > peak else peak, finite & (square < math.inf)
    if not finite:
        return x.dtype.type(0)
    i = 0
    if x.size <= _SHORT:
        for j in range(x.size - 1, -1, -1):
            i = j if (x[j].conjugate() * x[j]).real >= tie * peak else i
    else:
        while (x[i].conjugate() * x[i]).real < tie * peak:
            i += 1
    modulus = abs(x[i])
    phase = x.dtype.type(x[i].conjugate() / modulus if modulus > 0 else 1)
    for j in range(x.size):
        y[j] = phase * x[j]
    y[i] = modulus
    return phase


@kernel_with(from_python=False, inline=True)
def argsort(w: Array, order: Array) -> None:
    """Shell's sort, with ties kept in order. `np.argsort` takes seconds to compile."""
    if w.size <= _SHORT:
        for i in range(w.size):
            place = 0
            for j in range(w.size):
                place += (w[j] < w[i]) | ((w[j] == w[i]) & (j < i))
            order[place] = i
        return
    gap = 1
    while 9 * gap < w.size:
        gap = 3 * gap + 1
    for i in range(w.size):
        order[i] = i
    while gap > 0:
        for i in range(gap, w.size):
            moving, j = order[i], i
            while j >= gap:
                other = order[j - gap]
                if w[other] < w[moving] or (w[other] == w[moving] and other < moving):
                    break
                order[j], j = other, j - gap
            order[j] = moving
        gap //= 3


@kernel_with(allocates=True)
def sort_eigenpairs(
    w: Array, rows: Array, sorted_w: Array, sorted_rows: Array
) -> tuple[bool, bool]:
    """Sort each spectrum of a stack and fix the signs; `rows` is empty if there are no vectors.

    Returns whether the values, and the vectors, are finite.
    """
    tie = tie_ratio(rows)
    order = np.empty(w.shape[1], np.int64)
    for index in range(w.shape[0]):
        for i in range(order.size):
            if not abs(w[index, i]) < math.inf:
                return False, True
        argsort(w[index], order)
        for i in range(order.size):
            sorted_w[index, i] = w[index, order[i]]
            if rows.size and copy_with_sign(rows[index, order[i]], sorted_rows[index, i], tie) == 0:
                return True, False
    return True, True


@kernel
def arrange(rows: Array, order: Array, arranged: Array) -> bool:
    """Put vectors in order, with unit length and fixed signs. False if one is 0 or not finite."""
    for i in range(len(rows)):
        x = rows[order[i]]
        length = norm(x)
        if not 0 < length < math.inf:
            return False
        if not 2.0**-60 < length < 2.0**60:  # Its inverse may be out of range.
            scale(x.dtype.type(1 / math.sqrt(length)), x, x)
            length = norm(x)
        scale(x.dtype.type(1 / length), x, x)
        copy_with_sign(x, arranged[i], tie_ratio(rows))
    return True
