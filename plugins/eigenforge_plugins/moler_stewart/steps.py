"""One step of a bulge through a pencil: a reflector of rows, and an opposite one of columns.

The reflector of columns clears only the first column of B's bulge (Watkins and Elsner, 1994), so
B carries one entry below its diagonal along with the bulge.
"""

from typing import Any

from eigenforge import Array
from eigenforge.kernels import chasing
from eigenforge.kernels.arrays import narrow, unit_scale
from eigenforge.kernels.chasing import Reflector
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.pencils import pivot
from eigenforge.kernels.schur import magnitude

# Products of two numbers within this factor of 1 are far from overflow and underflow.
_SAFE = 2.0**30


@inner
def quotient(a: Array, b: Array, top: int, size: int, least: float, m: Array) -> None:
    """m = A B⁻¹ for the diagonal blocks at row `top`, from which shifts and bulges are made."""
    for j in range(size):
        inverse = 1 / pivot(b, top + j, least)
        for i in range(size):
            entry = a[top + i, top + j] * 1.0
            for k in range(j):
                entry -= m[i, k] * b[top + k, top + j]
            m[i, j] = entry * inverse


@kernel_with(from_python=False, inline=True)
def _moderate(x: Any, y: Any, z: Any) -> tuple[Any, Any, Any]:
    size = max(magnitude(x), magnitude(y), magnitude(z))
    factor = 1.0 if 1 / _SAFE < size < _SAFE else unit_scale(size)
    return x * factor, y * factor, z * factor


@inner
def opposite(b: Array, k: int, size: int) -> Reflector:
    """The reflector whose first column the rows of B's bulge, after its first, take to zero."""
    p, q, r = b[k + 1, k] * 1.0, b[k + 1, k + 1] * 1.0, b[k + 1, k + size - 1] * 1.0
    if size == 2:
        x, y, z = q, -p, 0 * p
    else:
        u, v, w = b[k + 2, k] * 1.0, b[k + 2, k + 1] * 1.0, b[k + 2, k + 2] * 1.0
        if magnitude(u) > magnitude(p):
            p, q, r, u, v, w = u, v, w, p, q, r
        # A cross product is accurate once the rows cannot be parallel.
        ratio = u / p if p != 0 else p
        v, w, _ = _moderate(v - ratio * q, w - ratio * r, 0 * p)
        p, q, r = _moderate(p, q, r)
        w = w if v != 0 or w != 0 else w + 1
        x, y, z = _moderate(q * w - r * v, -p * w, p * v)
    return chasing.reflector(b, narrow(b, x), narrow(b, y), narrow(b, z))[0]
