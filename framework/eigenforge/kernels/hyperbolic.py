"""J-rotations and J-reflectors: transformations U with Uᴴ J U = J, for J diagonal with entries ±1.

They follow Singer (1997), chapters 3 and 4. Between rows of equal sign, a J-rotation is the
ordinary one of `rotations`.
"""

import math
from typing import Any

from eigenforge._types import Array
from eigenforge.kernels.arrays import fill, unit_scale
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.doubled import two_sum

__all__ = [
    "block_rotation",
    "hyperbolic",
    "hyperbolic_rotate",
    "j_reflect",
    "j_reflect_rows",
    "make_j_reflector",
]

# Rows in a partial sum. The error of a sum grows with the root of its length.
_GROUP_ROWS = 64


@kernel
def hyperbolic(x: Any, y: Any) -> tuple[Any, float]:
    """The tanh t and 1 / cosh c of the rotation that takes (x, y) to (c x, 0), for |y| < |x|.

    >>> hyperbolic(5.0, 3.0)
    (0.6, 0.8)
    """
    factor = unit_scale(abs(x * 1.0))
    x, y = x * factor, y * factor
    large, small = abs(x), abs(y)
    return y * x.conjugate() / (large * large), math.sqrt((large - small) * (large + small)) / large


@kernel
def hyperbolic_rotate(x: Array, y: Array, t: Any, c: float) -> None:
    """That rotation on two rows. The new y is made from the new x: this mixed form is stable."""
    kind = x.dtype.type
    tanh, secant, cosh = kind(t), kind(c), kind(1 / c)
    for i in range(x.size):
        x[i] = (x[i] - tanh.conjugate() * y[i]) * cosh
        y[i] = secant * y[i] - tanh * x[i]


@kernel
def block_rotation(e: Array, reflect: bool, u: Array) -> bool:
    """The J-unitary u of order 4 that clears the last two rows of e, for J = diag(1, -1, 1, -1).

    e is 4 × 2, zero in the last two rows of its first column; a 3 × 2 step has a zero row. With
    `reflect`, u is the block J-reflector H(E + F), which differs only in the sign of two rows.
    Returns False unless eᴴ J e is indefinite.

    The usual form has T = -R₂ R₁⁻¹ for the halves R₁ and R₂ of e. With det R₁ multiplied through,
    it also holds where R₁ is singular, so that case needs no preparation.
    """
    first = unit_scale(max(abs(e[0, 0]), abs(e[1, 0])))
    second = unit_scale(max(abs(e[0, 1]), abs(e[1, 1]), abs(e[2, 1]), abs(e[3, 1])))
    p, q, x, y = e[0, 0] * first, e[1, 0] * first, e[2, 1] * second, e[3, 1] * second
    determinant = p * (e[1, 1] * second) - q * (e[0, 1] * second)
    size = abs(determinant)
    square = size**2 + (abs(x) - abs(y)) * (abs(x) + abs(y)) * (abs(q) - abs(p)) * (abs(q) + abs(p))
    if not square > 0:
        return False
    phase = determinant.conjugate() / size if size > 2.0**-500 else determinant * 0 + 1
    r, factor = size / math.sqrt(square), phase / math.sqrt(square)
    # X = column row, and Y = J Xᴴ J.
    column, row = (-x * factor, -y * factor), (-q, p)
    column_norm, row_norm = abs(column[0]) ** 2 - abs(column[1]) ** 2, abs(q) ** 2 - abs(p) ** 2
    for i in range(2):
        for j in range(2):
            one, sign = 1.0 if i == j else 0.0, -1.0 if reflect else 1.0
            left, right = row[i].conjugate() * (1 - 2 * i), column[j].conjugate() * (1 - 2 * j)
            u[i, j] = sign * (one - left * row[j] * (column_norm / (1 + r)))
            u[i, 2 + j] = -sign * left * right
            u[2 + i, j] = column[i] * row[j]
            u[2 + i, 2 + j] = one - column[i] * right * (row_norm / (1 + r))
    return True


@kernel
def make_j_reflector(x: Array, j: Array, target: int) -> tuple[Any, float]:
    """Overwrite x with w; return beta and tau, where H = I - tau w wᴴ J takes x to beta e_target.

    The J-norm of x must have the sign j[target]. H is best conditioned if x[target] is large.

    >>> import numpy as np
    >>> make_j_reflector(np.array([5.0, 3.0]), np.array([1, -1]), 0)[0]
    -4.0
    """
    size = 0.0
    for i in range(x.size):
        size = max(size, abs(x[i]))
    factor, square, lost = unit_scale(size), 0.0, 0.0
    for i in range(x.size):
        x[i] *= factor
        square, error = two_sum(square, j[i] * j[target] * abs(x[i] * 1.0) ** 2)
        lost += error
    square += lost  # The two signs cancel, which would magnify the errors of a long sum.
    if not square > 0:
        raise ValueError("the J-norm of x must have the sign of j[target]")
    length, head = math.sqrt(square), abs(x[target])
    shift = length * (x[target] / head if head > 2.0**-500 else x[target] + 1)
    x[target] += shift
    return -shift / factor, j[target] / (length * (length + head))


@kernel
def j_reflect(w: Array, j: Array, tau: float, x: Array) -> None:
    """x = (I - tau w wᴴ J) x."""
    total = lost = x.dtype.type(0) * 1.0
    for i in range(x.size):
        total, error = two_sum(total, j[i] * w[i].conjugate() * x[i])
        lost += error
    weight = tau * (total + lost)
    for i in range(x.size):
        x[i] -= weight * w[i]


@kernel
def j_reflect_rows(w: Array, j: Array, tau: float, a: Array, rows: Array, work: Array) -> None:
    """`j_reflect` on each of the last k columns of a[rows]. `work` is 2 × k, in the dtype of w."""
    total, part, left = work[0], work[1], a.shape[1] - work.shape[1]
    fill(total, 0.0)
    for top in range(0, rows.size, _GROUP_ROWS):
        fill(part, 0.0)
        for i in range(top, min(top + _GROUP_ROWS, rows.size)):
            row, weight = a[rows[i], left:], j[i] * w[i].conjugate()
            for k in range(row.size):
                part[k] += weight * row[k]
        for k in range(total.size):
            total[k] += part[k]
    for k in range(total.size):
        total[k] *= tau
    for i in range(rows.size):
        row, weight = a[rows[i], left:], w[i]
        for k in range(row.size):
            row[k] -= weight * total[k]
