"""The framework's own passes over a matrix, compiled so that they cost little beside a solve."""

import math

from eigenforge._types import Array
from eigenforge.kernels.arrays import aligned_empty, epsilon, scale
from eigenforge.kernels.compiler import inner, kernel, kernel_with

__all__ = ["aligned_empty", "mirror_triangle", "sort_eigenpairs", "sort_eigenvalues"]

# A tile and its mirror image fit in the first-level cache together.
_TILE = 32


@kernel_with(from_python=False, inline=True)
def _size(x: complex) -> float:
    """Half of |re| + |im|: as good as the modulus for scaling, cheaper, and free of overflow."""
    return 0.5 * abs(x.real) + 0.5 * abs(x.imag)


@kernel
def mirror_triangle(
    stack: Array, upper: bool, conjugate: bool, compare: bool, sizes: Array
) -> tuple[bool, int, float, float]:
    """Make each matrix Hermitian from one triangle, conjugating it if asked, and note its size.

    Returns whether all that was read is finite; if `compare`, the first matrix whose triangles
    clearly disagree, or -1; and the least and greatest size.
    """
    n = stack.shape[1]
    finite, disagreeing, least, greatest = True, -1, math.inf, 0.0
    for index in range(stack.shape[0]):
        a = stack[index]
        size = mismatch = 0.0
        for top in range(0, n, _TILE):
            for left in range(0, top + 1, _TILE):
                for i in range(top, min(top + _TILE, n)):
                    for j in range(left, min(left + _TILE, i + 1)):
                        x, other = a[i, j], a[j, i].conjugate()
                        if upper:
                            x, other = other, x
                        gap = _size(x - other) if compare else 0.0
                        finite &= (_size(x) < math.inf) & (not compare or _size(other) < math.inf)
                        if i == j:
                            x = a.dtype.type(x.real)
                        size, mismatch = max(size, abs(x.real), abs(x.imag)), max(mismatch, gap)
                        if conjugate:
                            x = x.conjugate()
                        a[i, j], a[j, i] = x, x.conjugate()
        if disagreeing < 0 and mismatch > 0.5 * math.sqrt(epsilon(a)) * size:
            disagreeing = index
        sizes[index] = size
        least, greatest = min(least, size), max(greatest, size)
    return finite, disagreeing, least, greatest


@inner
def _copy_with_sign(x: Array, y: Array, tie: float) -> bool:
    """y = x, turned so that its largest entry is real and positive. False if x is not finite."""
    peak = total = 0.0
    for i in range(x.size):
        square = (x[i].conjugate() * x[i]).real
        peak, total = max(peak, square), total + square
    if not 0 < total < math.inf:
        scale(x.dtype.type(1), x, y)
        return total == 0
    i = 0
    while (x[i].conjugate() * x[i]).real < tie * peak:
        i += 1
    modulus = abs(x[i])
    scale(x.dtype.type(x[i].conjugate() / modulus), x, y)
    y[i] = modulus
    return True


@kernel
def sort_eigenvalues(w: Array, order: Array, sorted_w: Array) -> bool:
    """Put each row of w in the given order. False if a value is not finite."""
    finite = True
    for index in range(w.shape[0]):
        for i in range(w.shape[1]):
            sorted_w[index, i] = w[index, order[index, i]]
            finite &= abs(w[index, i]) < math.inf
    return finite


@kernel
def sort_eigenpairs(rows: Array, order: Array, sorted_rows: Array) -> bool:
    """Put the vectors in the given order and fix their signs. False if one is not finite."""
    # Entries count as equal within ε^0.6: wide enough for the rounding errors of a vector whose
    # eigenvalue is fairly well separated, and narrow enough that chance ties are rare.
    tie = 1 - 2 * epsilon(rows) ** 0.6
    finite = True
    for index in range(rows.shape[0]):
        for i in range(rows.shape[1]):
            finite &= _copy_with_sign(rows[index, order[index, i]], sorted_rows[index, i], tie)
    return finite
