"""The framework's compiled passes over a stack of matrices and over their SVDs."""

import math
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.passes import UNROLLED, argsort, copy_with_sign, tie_ratio
from eigenforge.kernels.arrays import dot, fill, largest
from eigenforge.kernels.bases import complete_rows
from eigenforge.kernels.compiler import kernel, kernel_with


@kernel
def all_safe(matrices: Array, safe: float) -> bool:
    """Whether each flattened matrix is finite, and zero or within a factor `safe` of 1."""
    for i in range(len(matrices)):
        x = matrices[i]
        square = dot(x, x).real * 1.0
        if not 4 * x.size / safe**2 <= square <= safe**2 / 2:
            size = largest(x)
            if not (square < math.inf and (size == 0 or 1 / safe <= size <= safe)):
                return False
    return True


@kernel
def are_finite(d: Array, e: Array) -> bool:
    """A quick test, which also fails if the squares overflow."""
    return dot(d, d) + dot(e, e) < math.inf


@kernel_with(allocates=True)
def sort_values(values: Array, new_values: Array) -> bool:
    """Their magnitudes, descending. False if one is not finite."""
    order = np.empty(values.size, np.int64)
    for i in range(values.size):
        values[i] = -abs(values[i])
        if not values[i] > -math.inf:
            return False
    argsort(values, order, values.size)
    for i in range(values.size):
        new_values[i] = -values[order[i]]
    return True


@kernel_with(allocates=True)
def sort_triples(
    left: Array,
    values: Array,
    right: Array,
    wide: bool,
    new_left: Array,
    new_values: Array,
    new_right: Array,
) -> bool:
    """Sort by decreasing magnitude and fix the signs. False if something is not finite.

    The sign is read from the caller's right vector, which for `wide` input is our left one.
    """
    n, m = values.shape[1], left.shape[2]
    work = np.empty(n, np.int64), np.empty(n, values.dtype)
    old = (left, values, right) if wide else (right, values, left)
    new = (new_left, new_values, new_right) if wide else (new_right, new_values, new_left)
    if n == m == UNROLLED:
        return _sort_triples(old, new, UNROLLED, UNROLLED, UNROLLED, work)
    return _sort_triples(old, new, n, m if wide else n, n if wide else m, work)


@kernel_with(from_python=False, inline=True)
def _sort_triples(old: Any, new: Any, n: int, first: int, second: int, work: Any) -> bool:
    """The vectors that set the signs come first; the two kinds have these lengths."""
    (leading, values, following), (order, keys), tie = old, work, tie_ratio(old[0])
    for index in range(len(values)):
        for i in range(n):
            keys[i] = -abs(values[index, i])
            if not keys[i] > -math.inf:
                return False
        argsort(keys, order, n)
        for i in range(n):
            k = np.uint64(order[i])
            new[1][index, i] = -keys[k]
            if len(leading):
                pair = leading[index, k], following[index, k]
                places = new[0][index, i], new[2][index, i]
                if not copy_pair_with_sign(pair, places, first, second, values[index, k], tie):
                    return False
    return True


@kernel_with(from_python=False, inline=True)
def copy_pair_with_sign(
    old: Any, new: Any, first: int, second: int, value: float, tie: float
) -> bool:
    """`copy_with_sign` for one vector of a triple; the other follows, and takes the value's sign.

    The two have these lengths. False if they are not finite.
    """
    phase = copy_with_sign(old[0], new[0], first, tie)
    x, y, finite = old[1], new[1], phase != 0
    factor = x.dtype.type(math.copysign(1.0, value) * phase.conjugate())
    for j in range(second):
        y[j] = factor * x[j]
        finite &= x[j] - x[j] == 0
    return finite


@kernel_with(allocates=True)
def finish_completion(left: Array, n: int, project: bool) -> None:
    """Fix the signs of the rows from n on; if `project`, make those rows first."""
    for index in range(len(left)):
        rows = left[index]
        if project:
            for i in range(n, len(rows)):
                fill(rows[i], 0.0)
            complete_rows(rows)
        for i in range(n, len(rows)):
            copy_with_sign(rows[i], rows[i], rows.shape[1], tie_ratio(left))
