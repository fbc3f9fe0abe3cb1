"""The framework's own passes over a matrix, compiled so that they cost little beside a solve."""

import math
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import aligned_empty, epsilon, is_complex, norm, scale
from eigenforge.kernels.compiler import inner, kernel, kernel_with

__all__ = ["aligned_empty", "arrange", "mirror_triangle", "sort_eigenpairs"]

# A tile and its mirror image fit in the first-level cache together.
_TILE = 32
# Up to this length, going through everything is faster than a branch that cannot be foreseen.
_SHORT = 8
# The commonest order in stacks gets copies of the loops, which the compiler unrolls.
UNROLLED = 3


@kernel_with(from_python=False, inline=True)
def _larger(size: float, x: complex) -> float:
    """The largest of `size` and the parts of x. Unlike `max` it ignores NaN, and is one step."""
    real, imaginary = abs(x.real), abs(x.imag)
    part = imaginary if imaginary > real else real
    return part if part > size else size


@kernel_with(from_python=False, inline=True)
def mirror(
    a: Array, full: Array, n: int, upper: bool, conjugate: bool
) -> tuple[float, float, bool]:
    """Write the Hermitian matrix that one triangle of a stands for to `full`, which may be a.

    Returns the size of the triangle, that of its difference from the other, and whether every
    difference is finite. If they all are, so is every entry.
    """
    size, mismatch, finite = 0.0, 0.0, True
    for top in range(0, n, _TILE):
        for left in range(0, top + 1, _TILE):
            for i in range(top, min(top + _TILE, n)):
                for j in range(left, min(left + _TILE, i)):
                    below, above = (np.uint64(i), np.uint64(j)), (np.uint64(j), np.uint64(i))
                    x, other = a[below], a[above].conjugate()
                    gap = x - other
                    x = other if upper else x
                    size, mismatch = _larger(size, x), _larger(mismatch, gap)
                    finite &= gap - gap == 0
                    x = x.conjugate() if conjugate else x
                    full[below], full[above] = x, x.conjugate()
    for i in range(n):
        x = a[i, i]
        size, mismatch = _larger(size, x.real), _larger(mismatch, x.imag)
        finite &= x - x == 0
        full[i, i] = x.real
    return size, mismatch, finite


@kernel_with(from_python=False, inline=True)
def clearly_differ(size: float, mismatch: float, a: Array) -> bool:
    """Whether the triangles of input in a's dtype do, from what `mirror` returned."""
    return mismatch > math.sqrt(epsilon(a)) * size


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
        a = stack[index]
        if len(a) == UNROLLED:
            size, mismatch, finite = mirror(a, a, UNROLLED, upper, conjugate)
        else:
            size, mismatch, finite = mirror(a, a, len(a), upper, conjugate)
        if disagreeing < 0 and clearly_differ(size, mismatch, stack):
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
def copy_with_sign(x: Array, y: Array, n: int, tie: float) -> Any:
    """y = x times the phase that makes the largest of its n entries real and positive.

    Returns that phase, or 0 if x is not finite.
    """
    peak, finite = 0.0, True
    for i in range(n):
        square = (x[i].conjugate() * x[i]).real
        peak, finite = square if square > peak else peak, finite & (square < math.inf)
    if not finite:
        return x.dtype.type(0)
    i = 0
    if n <= _SHORT:
        for j in range(n - 1):
            i += (i == j) & ((x[j].conjugate() * x[j]).real < tie * peak)
    else:
        while (x[i].conjugate() * x[i]).real < tie * peak:
            i += 1
    entry = x[np.uint64(i)]
    modulus, phase = abs(entry), x.dtype.type(math.copysign(1.0, entry.real))
    if is_complex(x) and modulus > 0:
        phase = x.dtype.type(entry.conjugate() / modulus)
    for j in range(n):
        y[j] = phase * x[j]
    y[np.uint64(i)] = modulus
    return phase


@kernel_with(from_python=False, inline=True)
def argsort(w: Array, order: Array, n: int) -> None:
    """Shell's sort of n keys, with ties kept in order. `np.argsort` takes seconds to compile."""
    if n <= _SHORT:
        for i in range(n):
            place = 0
            for j in range(n):
                place += (w[j] < w[i]) | ((w[j] == w[i]) & (j < i))
            order[place] = i
        return
    gap = 1
    while 9 * gap < n:
        gap = 3 * gap + 1
    for i in range(n):
        order[i] = i
    while gap > 0:
        for i in range(gap, n):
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
    order = np.empty(w.shape[1], np.int64)
    if order.size == UNROLLED:
        return _sort_eigenpairs(w, rows, UNROLLED, order, sorted_w, sorted_rows)
    return _sort_eigenpairs(w, rows, order.size, order, sorted_w, sorted_rows)


@kernel_with(from_python=False, inline=True)
def _sort_eigenpairs(
    w: Array, rows: Array, n: int, order: Array, sorted_w: Array, sorted_rows: Array
) -> tuple[bool, bool]:
    tie = tie_ratio(rows)
    for index in range(w.shape[0]):
        for i in range(n):
            if not abs(w[index, i]) < math.inf:
                return False, True
        argsort(w[index], order, n)
        for i in range(n):
            old = np.uint64(order[i])
            sorted_w[index, i] = w[index, old]
            if rows.size and copy_with_sign(rows[index, old], sorted_rows[index, i], n, tie) == 0:
                return True, False
    return True, True


@kernel_with(allocates=True)
def order_eigenvalues(w: Array, of_real_matrix: bool, order: Array) -> bool:
    """By real and then imaginary part, a conjugate pair upper first. Returns if any is complex."""
    keys, first = np.empty(w.size), np.empty(w.size, np.int64)
    for i in range(w.size):
        keys[i] = abs(w[i].imag) if of_real_matrix else w[i].imag
    argsort(keys, first, w.size)
    any_complex = keys[first[0]] != 0 or keys[first[w.size - 1]] != 0
    for i in range(w.size):
        keys[i] = w[first[i]].real
    argsort(keys, order, w.size)
    for i in range(w.size):
        order[i] = first[order[i]]
    i = 0
    while of_real_matrix and i < w.size:  # Equal pairs are interleaved, and keep their order.
        upper = complex(w[order[i]].real, abs(w[order[i]].imag))
        if upper.imag > 0 and _bring_forward(w, order[i:], upper):
            i += _bring_forward(w, order[i + 1 :], upper.conjugate())
        i += 1
    return any_complex


@inner
def _bring_forward(w: Array, order: Array, value: complex) -> bool:
    """Move the first index of `value` to the front. False if there is none."""
    for j in range(order.size):
        if w[order[j]] == value:
            for i in range(j, 0, -1):
                order[i], order[i - 1] = order[i - 1], order[i]
            return True
    return False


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
        copy_with_sign(x, arranged[i], x.size, tie_ratio(rows))
    return True
