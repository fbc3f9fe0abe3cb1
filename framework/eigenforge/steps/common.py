"""Checking, scaling, order and signs, as steps that only kernels call."""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.inputs import EPSILON, SAFE_SIZE
from eigenforge.conventions.passes import UNROLLED, argsort, copy_with_sign, tie_ratio
from eigenforge.kernels.arrays import epsilon, unit_scale
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.vectors import lanes, larger, largest_lane, load_first, total, zero

__all__ = [
    "UNROLLED",
    "argsort",
    "copy_with_sign",
    "factor_for",
    "safe_factor",
    "tie_ratio",
    "unscale",
]

_SINGLE_EPSILON = EPSILON[np.dtype(np.float32)]
_SAFE_SINGLE, _SAFE_DOUBLE = SAFE_SIZE[np.dtype(np.float32)], SAFE_SIZE[np.dtype(np.float64)]


@kernel_with(from_python=False, inline=True)
def factor_for(size: float, a: Array) -> float:
    """The power of two by which to multiply input in a's dtype whose largest part is `size`."""
    safe = _SAFE_SINGLE if epsilon(a) == _SINGLE_EPSILON else _SAFE_DOUBLE
    return 1.0 if 1 / safe <= size <= safe else unit_scale(size * 1.0)


@inner
def safe_factor(a: Array) -> float:
    """`factor_for` a C-ordered matrix; or 0 if it holds NaN or infinity."""
    sizes, zeros = zero(a), zero(a)
    for i in range(0, a.size, lanes(a)):  # The rows follow each other, and no index is checked.
        x = load_first(a, (0, i), a.size - i)
        sizes, zeros = larger(sizes, x), zeros + (x - x)
    return factor_for(largest_lane(sizes), a) if total(zeros) == 0 else 0.0


@inner
def unscale(x: Array, factor: float) -> bool:
    """Divide a vector by the factor, in place. False if an entry is then not finite."""
    inverse, finite = 1 / factor, True
    for i in range(x.size):
        x[i] *= inverse
        finite &= (abs(x[i].real) < math.inf) & (abs(x[i].imag) < math.inf)
    return finite
