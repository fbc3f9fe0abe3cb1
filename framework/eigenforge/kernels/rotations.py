"""Plane rotations."""

import math
from typing import Any

from eigenforge._types import Array
from eigenforge.kernels.arrays import unit_scale
from eigenforge.kernels.compiler import kernel, kernel_with

__all__ = ["givens", "jacobi", "rotate"]

# Between these bounds a sum of two squares has neither overflowed nor lost digits to underflow.
_SMALLEST_SQUARE, _LARGEST_SQUARE = 2.0**-960, 2.0**1020


@kernel_with(inline=True)
def givens(f: Any, g: Any) -> tuple[Any, Any, float]:
    """c, s and r ≥ 0 such that `rotate` with c and s takes (f, g) to (r, 0), in double precision.

    >>> givens(3.0, 4.0)
    (0.6, 0.8, 5.0)
    """
    x, y = f * 1.0, g * 1.0
    square = (x.conjugate() * x).real + (y.conjugate() * y).real
    factor = 1.0
    if not _SMALLEST_SQUARE < square < _LARGEST_SQUARE:
        size = max(abs(x.real), abs(x.imag), abs(y.real), abs(y.imag))
        if size == 0:
            return x + 1.0, y, 0.0
        factor = unit_scale(size)
        x, y = x * factor, y * factor
        square = (x.conjugate() * x).real + (y.conjugate() * y).real
        root = math.sqrt(square)
        return x.conjugate() / root, y.conjugate() / root, root / factor
    root = math.sqrt(square)
    return x.conjugate() / root, y.conjugate() / root, root


@kernel
def jacobi(p: float, b: float, q: float) -> tuple[float, float, float, float]:
    """The smaller rotation that diagonalizes the real matrix [[p, b], [b, q]].

    Returns c, s and the eigenvalues that belong to the vectors (c, s) and (-s, c).
    """
    if b == 0:
        return 1.0, 0.0, p, q
    half_gap = 0.5 * p - 0.5 * q
    square = half_gap * half_gap + b * b
    if _SMALLEST_SQUARE < square < _LARGEST_SQUARE:
        tangent = b / (half_gap + math.copysign(math.sqrt(square), half_gap))
    else:  # From the doubled angle, whose cosine and sine cannot overflow.
        cosine, sine, _ = givens(half_gap, b)
        tangent = sine / (cosine + math.copysign(1.0, cosine))
    # 1 / secant would be biased upward for small angles, and millions of rotations would show it.
    secant = math.sqrt(1.0 + tangent * tangent)
    c = 1.0 - tangent * tangent / (secant * (1.0 + secant))
    return c, tangent * c, p + tangent * b, q - tangent * b


@kernel
def rotate(x: Array, y: Array, c: Any, s: Any) -> None:
    """(x, y) = (c x + s y, conj(c) y - conj(s) x), for contiguous vectors."""
    for i in range(x.size):
        x[i], y[i] = c * x[i] + s * y[i], c.conjugate() * y[i] - s.conjugate() * x[i]
