"""What every QR iteration on a Hessenberg matrix needs: deflation and the 2 × 2 blocks.

The Schur vectors are kept as `zh` = Zᴴ, which changes by the same row operations as the matrix.
It may have no columns.
"""

import cmath
import math
from typing import Any

from eigenforge._types import Array
from eigenforge.kernels.arrays import epsilon, is_complex, tiny
from eigenforge.kernels.compiler import kernel, kernel_with
from eigenforge.kernels.rotations import givens, rotate

__all__ = [
    "block_eigenvalues",
    "magnitude",
    "read_eigenvalues",
    "rotate_similarly",
    "standardize",
    "unreduced_start",
]


@kernel_with(inline=True)
def magnitude(x: Any) -> float:
    """|re| + |im|, which serves as well as the modulus for comparisons and is cheaper."""
    return abs(x.real) * 1.0 + abs(x.imag)


@kernel
def unreduced_start(h: Array, low: int, last: int, floor: float) -> int:
    """The first row of the unreduced block that ends at row `last`; the entry before it is zeroed.

    An entry must be small beside its neighbours and barely move the eigenvalues of its 2 × 2
    block (Ahues and Tisseur, 1997), or else be at most `floor`.
    """
    eps = epsilon(h)
    floor = max(floor, tiny(h) / eps)
    for k in range(last, low, -1):
        below = magnitude(h[k, k - 1])
        if below > floor:
            near = magnitude(h[k - 1, k - 1]) + magnitude(h[k, k])
            if near == 0:
                near = magnitude(h[k - 1, k - 2]) if k - 2 >= low else 0.0
                near += magnitude(h[k + 1, k]) if k < last else 0.0
            if below > eps * near:
                continue
            above, corner = magnitude(h[k - 1, k]), magnitude(h[k, k])
            gap = magnitude(h[k - 1, k - 1] - h[k, k])
            size = max(below, above, corner, gap)
            if below * (above / size) > max(eps * corner * (gap / size), floor):
                continue
        h[k, k - 1] = 0
        return k
    return low


@kernel
def block_eigenvalues(h: Array, k: int) -> tuple[complex, complex]:
    """Those of h[k:k+2, k:k+2]. The first is the nearer to its last entry: Wilkinson's shift."""
    a, b, c, d = h[k, k] + 0j, h[k, k + 1] + 0j, h[k + 1, k] + 0j, h[k + 1, k + 1] + 0j
    half_gap = (a - d) * 0.5
    size = magnitude(half_gap) + math.sqrt(magnitude(b)) * math.sqrt(magnitude(c))
    if size < 2.0**-1000:
        return d, a
    p, product = half_gap * (1 / size), (b * (1 / size)) * (c * (1 / size))
    root = cmath.sqrt(p * p + product)
    if not is_complex(h) and root.imag != 0:
        centre = (a.real + d.real) * 0.5
        return complex(centre, abs(root.imag) * size), complex(centre, -abs(root.imag) * size)
    far = p + root if (p.conjugate() * root).real >= 0 else p - root
    if far == 0:
        return d, a
    return d - product / far * size, d + far * size


@kernel
def rotate_similarly(h: Array, zh: Array, k: int, c: Any, s: Any, left: int, stop: int) -> None:
    """h = G h Gᴴ for the rotation G of rows k and k + 1: from column `left`, above row `stop`."""
    rotate(h[k, left:], h[k + 1, left:], c, s)
    rotate(zh[k], zh[k + 1], c, s)
    x, y = h[:stop, k], h[:stop, k + 1]
    for i in range(x.size):
        x[i], y[i] = c.conjugate() * x[i] + s.conjugate() * y[i], c * y[i] - s * x[i]


@kernel
def _standard_form(a: float, b: float, c: float, d: float) -> tuple[float, ...]:
    """The rotation (cosine, sine) and the new a, b, c, d."""
    p, mean = 0.5 * (a - d), math.sqrt(abs(b)) * math.sqrt(abs(c))
    opposite = (b < 0 < c) or (c < 0 < b)
    if c == 0 or (a == d and opposite):
        return 1.0, 0.0, a, b, c, d
    # p² + b c, by its factors, so that it neither cancels nor underflows.
    root = math.sqrt(abs(abs(p) - mean)) * math.sqrt(abs(p) + mean)
    if not opposite or abs(p) >= mean:
        z = p + math.copysign(root if opposite else math.hypot(p, mean), p)
        cosine, sine, _ = givens(z, c)
        return cosine, sine, d + z, b - c, 0.0, d - b / z * c if z != 0 else d
    cos2, sin2, length = givens(abs(b + c), (d - a) * math.copysign(1.0, b + c))
    cosine = math.sqrt(0.5 * (1 + cos2))
    sine, total = sin2 / (2 * cosine), math.copysign(length, b + c)
    if (total < 0) != (b < c):  # A quarter turn more puts the larger entry above the diagonal.
        cosine, sine, total = -sine, cosine, -total
    upper, centre = 0.5 * (total + (b - c)), 0.5 * (a + d)
    return cosine, sine, centre, upper, -root * (root / upper), centre


@kernel
def standardize(h: Array, zh: Array, k: int) -> None:
    """Make the real block at row k triangular, or [[a, b], [c, a]] with b c < 0."""
    i = k + 1
    old = h[k, k].real * 1.0, h[k, i].real * 1.0, h[i, k].real * 1.0, h[i, i].real * 1.0
    cosine, sine, h[k, k], h[k, i], h[i, k], h[i, i] = _standard_form(*old)
    if sine != 0 or cosine != 1:
        rotate_similarly(h, zh, k, h.dtype.type(cosine), h.dtype.type(sine), k + 2, k)


@kernel
def read_eigenvalues(t: Array, w: Array) -> None:
    """Those of a standard Schur form; of a conjugate pair, the upper one first."""
    for k in range(w.size):
        w[k] = t[k, k]
        if k > 0 and t[k, k - 1] != 0:
            part = math.sqrt(abs(t[k, k - 1]) * 1.0) * math.sqrt(abs(t[k - 1, k]) * 1.0)
            w[k - 1], w[k] = complex(t[k, k].real, part), complex(t[k, k].real, -part)
