"""Making a bulge from shifts, and moving it by reflectors of order 3 or 2.

A reflector is (v₁, v₂, tau) with v₀ = 1; for order 2, v₂ is 0.
"""

import math
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import narrow, unit_scale
from eigenforge.kernels.compiler import inner, kernel_with, pasted
from eigenforge.kernels.schur import magnitude
from eigenforge.kernels.vectors import lanes, load, muladd, splat, store

__all__: list[str] = []

Reflector = tuple[Any, Any, Any]
_SAFE_SQUARE = 2.0**900


@inner
def reflector(h: Array, x: Any, y: Any, z: Any) -> tuple[Reflector, Any]:
    """The reflector that takes (x, y, z) to (beta, 0, 0), in the dtype of h, and beta."""
    kind, factor = h.dtype.type, 1.0
    if y == 0 and z == 0:
        return (kind(0), kind(0), kind(0)), kind(x)
    a, b, c = x * 1.0, y * 1.0, z * 1.0
    square = (a.conjugate() * a + b.conjugate() * b + c.conjugate() * c).real
    if not 1 / _SAFE_SQUARE < square < _SAFE_SQUARE:
        factor = unit_scale(max(magnitude(a), magnitude(b), magnitude(c)))
        a, b, c = a * factor, b * factor, c * factor
        square = (a.conjugate() * a + b.conjugate() * b + c.conjugate() * c).real
    beta = -math.copysign(math.sqrt(square), a.real)
    head = a - beta
    inverse = head.conjugate() * (1 / (head.conjugate() * head).real)
    # x * (1 / x) is never above 1, and over many nearly trivial steps that bias would add up.
    tau = narrow(h, complex(head.real / -beta, head.imag / -beta))
    return (kind(b * inverse), kind(c * inverse), tau), kind(beta / factor)


@inner
def introduce(h: Array, k: int, first: complex, second: complex) -> Reflector:
    """From the first column of (H - first)(H - second), for the block that starts at row k."""
    a, below = h[k, k] + 0j, h[k + 1, k] + 0j
    factor = 1 / max(magnitude(a - second) + magnitude(below), 2.0**-1000)
    below *= factor
    x = (a - first) * ((a - second) * factor) + h[k, k + 1] * below
    y, z = below * ((a - first) + (h[k + 1, k + 1] - second)), below * h[k + 2, k + 1]
    factor = unit_scale(max(magnitude(x), magnitude(y), magnitude(z)))
    return reflector(h, narrow(h, x * factor), narrow(h, y * factor), narrow(h, z * factor))[0]


@kernel_with(from_python=False, inline=True)
def advance(h: Array, k: int, size: int) -> Reflector:
    """Clear the bulge from column k - 1."""
    third = h[k + 2, k - 1] if size == 3 else h.dtype.type(0)
    made, h[k, k - 1] = reflector(h, h[k, k - 1], h[k + 1, k - 1], third)
    h[k + 1, k - 1] = h[k + size - 1, k - 1] = 0
    return made


@inner
def from_left(a: Array, k: int, size: int, made: Reflector, left: int, right: int) -> None:
    """The adjoint of the reflector on rows k:k+size, in columns left:right."""
    v1, v2, tau = made
    c1, c2, t0 = v1.conjugate(), v2.conjugate(), -tau.conjugate()
    t1, t2 = t0 * v1, t0 * v2
    x, y, z = a[k, left:right], a[k + 1, left:right], a[k + size - 1, left:right]
    p1, p2, q0, q1, q2 = splat(a, c1), splat(a, c2), splat(a, t0), splat(a, t1), splat(a, t2)
    whole = x.size - x.size % lanes(a)
    for j in range(0, whole, lanes(a)):
        xs, ys = load(x, j), load(y, j)
        sums = muladd(ys, p1, xs)
        if size == 3:
            zs = load(z, j)
            sums = muladd(zs, p2, sums)
            store(z, j, muladd(sums, q2, zs))
        store(x, j, muladd(sums, q0, xs))
        store(y, j, muladd(sums, q1, ys))
    x, y, z = x[whole:], y[whole:], z[whole:]
    for j in range(x.size & (lanes(a) - 1)):  # The mask tells the compiler that the loop is short.
        total = x[j] + c1 * y[j] + c2 * z[j]
        z[j] += t2 * total
        y[j] += t1 * total
        x[j] += t0 * total


@inner
def from_right(a: Array, k: int, size: int, made: Reflector, top: int, bottom: int) -> None:
    """The reflector on columns k:k+size, in rows top:bottom."""
    v1, v2, tau = made
    t1, t2 = tau * v1.conjugate(), tau * v2.conjugate()
    block = a[top:bottom, k:]
    if size == 3:
        for i in range(len(block)):
            x, y, z = block[i, 0], block[i, 1], block[i, 2]
            total = x + y * v1 + z * v2
            block[i, 0], block[i, 1], block[i, 2] = x - total * tau, y - total * t1, z - total * t2
    else:
        for i in range(len(block)):
            x, y = block[i, 0], block[i, 1]
            total = x + y * v1
            block[i, 0], block[i, 1] = x - total * tau, y - total * t1


@pasted  # Python needs it too rarely to find it compiled, so it calls no kernel.
def exceptional_shift(h: Array, k: int, attempt: int) -> complex:
    """A shift near row k in a direction that never repeats, to break a cycle."""
    x, y = complex(h[k, k - 1]), complex(h[k - 1, k - 2]) if k >= 2 else 0j
    radius = (abs(x.real) + abs(x.imag)) + (abs(y.real) + abs(y.imag))
    return complex(h[k, k]) + radius * complex(math.cos(0.72 * attempt), math.sin(0.72 * attempt))


def pair_shifts(shifts: Array, count: int, real: bool) -> Array:
    """The first `count` shifts, two for each bulge; for a real matrix, conjugates or two reals."""
    if real:
        shifts = shifts[: count + (count < len(shifts) and shifts[count].imag < 0)]
        shifts = shifts[np.argsort(shifts.imag == 0, kind="stable")]
    return shifts[: min(len(shifts), count) // 2 * 2].reshape(-1, 2)
