"""The first and the last step of a `SmallKernel` for `svd`. Only kernels call them.

In between, a method sees a tall matrix: the caller's, or else its transpose.
"""

import math
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.passes import UNROLLED
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.problems.singular.passes import copy_pair_with_sign
from eigenforge.steps.common import argsort, copy_with_sign, safe_factor, tie_ratio

__all__ = ["finish_triples", "finish_values", "load_tall"]


@inner
def load_tall(a: Array, columns: Array) -> float:
    """Copy the columns of the tall matrix, scaled, to the starts of the rows of `columns`.

    Returns the factor that they were scaled by; or 0 to decline the matrix, with nothing copied.
    """
    (m, n), factor = a.shape, safe_factor(a)
    for i in range(m if factor != 0 else 0):
        for j in range(n):
            if m < n:
                columns[i, j] = a[i, j] * factor
            else:
                columns[j, i] = a[i, j] * factor
    return factor


@kernel_with(from_python=False, inline=True)
def _sort_values(values: Array, k: int, factor: float, order: Array, s: Array) -> bool:
    inverse = 1 / factor
    for i in range(k):
        s[i] = -abs(values[i]) * inverse
        if not s[i] > -math.inf:
            return False
    argsort(s, order, k)
    for i in range(k):
        s[i] = abs(values[np.uint64(order[i])]) * inverse
    return True


@kernel_with(from_python=False, inline=True)
def finish_values(values: Array, factor: float, order: Array, s: Array) -> bool:
    """Their magnitudes, unscaled and descending, into s. False if one is not finite.

    `order` gets the place that each came from.
    """
    if s.size == UNROLLED:
        return _sort_values(values, UNROLLED, factor, order, s)
    return _sort_values(values, s.size, factor, order, s)


@kernel_with(from_python=False, inline=True)
def finish_triples(
    left: Array, values: Array, right: Array, factor: float, order: Array, out: Any, index: int
) -> bool:
    """The same with vectors and their signs, into that index of the arrays (ut, s, vh) of `out`.

    `left` is Uᵀ of the tall matrix, with any further rows that are wanted, and `right` its Vᴴ. Both
    may be padded. They are not read if ut is empty.
    """
    ut, s, vh = out
    if not finish_values(values, factor, order, s[index]):
        return False
    if len(ut) == 0:
        return True
    m, n, k, new = ut.shape[2], vh.shape[2], values.size, (vh[index], ut[index])
    if m == n == UNROLLED:
        return _arrange((right, left), values, order, new, UNROLLED, UNROLLED, UNROLLED)
    longer = vh if m < n else ut
    for i in range(k, longer.shape[1]):
        copy_with_sign(left[i], longer[index, i], max(m, n), tie_ratio(vh))
    return _arrange((left, right) if m < n else (right, left), values, order, new, k, n, m)


@kernel_with(from_python=False, inline=True)
def _arrange(old: Any, values: Array, order: Array, new: Any, k: int, n: int, m: int) -> bool:
    """The caller's right vectors, of length n, come first in `old` and `new`."""
    finite, tie = True, tie_ratio(new[0])
    for i in range(k):
        j = np.uint64(order[i])
        pair, places = (old[0][j], old[1][j]), (new[0][i], new[1][i])
        finite &= copy_pair_with_sign(pair, places, n, m, values[j], tie)
    return finite
