"""Jacobi rotations on one Hermitian matrix, of which both triangles are kept.

`vh` gets the same row operations as the matrix, so it ends as Vᴴ. It may have no columns.
Between indices with different `signs` the rotation is hyperbolic, and the matrix must be definite.
An entry is left alone once |a_pq| ≤ tolerance √|a_pp a_qq|. Stopping on that, and not on the
off-norm, is what keeps the small eigenvalues of a graded definite matrix (Demmel and Veselić,
1992).
"""

import math

from eigenforge import Array
from eigenforge.kernels.arrays import norm
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.rotations import jacobi, rotate

# An entry this small is left alone even beside zeros; its phase would be inexact.
_FLOOR = 2.0**-1000
# tanh of twice the largest hyperbolic angle.
_LARGEST_TANH = 1 - 2.0**-20


@kernel_with(from_python=False, inline=True)
def _matters(a: Array, p: int, q: int, tolerance: float) -> float:
    """|a_pq|, or 0 if it is negligible."""
    size = abs(a[p, q])
    limit = tolerance * math.sqrt(abs(a[p, p].real)) * math.sqrt(abs(a[q, q].real))
    return size if size > limit and size > _FLOOR else 0.0


@inner
def _annihilate(a: Array, vh: Array, p: int, q: int, size: float, hyperbolic: bool) -> None:
    x, y, phase = a[p], a[q], a[p, q] * (1 / size)
    first, second = x[p].real, y[q].real
    if hyperbolic:
        c, sine, first, second = _hyperbolic(first, size, second)
        s = phase * sine
        _boost(x, y, c, s)
        _boost(vh[p], vh[q], c, s)
    else:
        c, sine, first, second = jacobi(first, size, second)
        s = phase * sine
        rotate(x, y, c, s)
        rotate(vh[p], vh[q], c, s)
    x[p], x[q], y[p], y[q] = first, 0, 0, second
    left, right = a[:, p], a[:, q]
    for i in range(x.size):
        left[i], right[i] = x[i].conjugate(), y[i].conjugate()


@inner
def _hyperbolic(p: float, b: float, q: float) -> tuple[float, float, float, float]:
    """cosh, sinh and the new p and q of a definite [[p, b], [b, q]].

    For nearly parallel rows the angle is beyond what their products tell. It is limited then, and
    the next sweep goes on from the shorter rows.
    """
    wanted = b / (0.5 * abs(p) + 0.5 * abs(q))
    double = min(wanted, _LARGEST_TANH)
    tanh = -double / (1 + math.sqrt((1 - double) * (1 + double)))
    secant = math.sqrt(1 - tanh * tanh)
    c = 1 + tanh * tanh / (secant * (1 + secant))  # Unlike 1 / secant, unbiased for small angles.
    if double == wanted:
        return c, c * tanh, p + tanh * b, q + tanh * b
    s = c * tanh
    shift = s * (2 * c * b + s * (p + q))
    return c, s, abs(p + shift), abs(q + shift)


@inner
def _boost(x: Array, y: Array, c: float, s: complex) -> None:
    for i in range(x.size):
        x[i], y[i] = c * x[i] + s * y[i], c * y[i] + s.conjugate() * x[i]


@kernel
def sweep(
    a: Array, vh: Array, signs: Array, tolerance: float, threshold: float, by_columns: bool
) -> int:
    """Visit every pair once, skipping entries up to `threshold`. Returns the rotations made."""
    n, count = len(a), 0
    for i in range(n):
        for j in range(i) if by_columns else range(i + 1, n):
            p, q = min(i, j), max(i, j)
            size = _matters(a, p, q, tolerance)
            if size > threshold:
                _annihilate(a, vh, p, q, size, signs[p] != signs[q])
                count += 1
    return count


@inner
def sweep_across(a: Array, vh: Array, signs: Array, tolerance: float, split: int) -> int:
    """Visit the pairs with one index before `split` and the other not."""
    count = 0
    for p in range(split):
        for q in range(split, len(a)):
            size = _matters(a, p, q, tolerance)
            if size > 0:
                _annihilate(a, vh, p, q, size, signs[p] != signs[q])
                count += 1
    return count


@kernel
def greedy_sweep(a: Array, vh: Array, tolerance: float, sizes: Array, places: Array) -> int:
    """As many rotations as a sweep has pairs, each on the largest entry that matters."""
    n = len(a)
    for i in range(n):
        _find_row_maximum(a, i, tolerance, sizes, places)
    for count in range(n * (n - 1) // 2):
        p = 0
        for i in range(n):
            p = i if sizes[i] > sizes[p] else p
        if sizes[p] == 0:
            return count
        q = places[p]
        _annihilate(a, vh, p, q, sizes[p], False)
        for i in range(q + 1):
            if i in (p, q) or places[i] in (p, q):
                _find_row_maximum(a, i, tolerance, sizes, places)
                continue
            for j in (p, q):
                if j > i and abs(a[j, i]) > sizes[i] and _matters(a, j, i, tolerance) > 0:
                    sizes[i], places[i] = abs(a[j, i]), j
    return n * (n - 1) // 2


@inner
def _find_row_maximum(a: Array, i: int, tolerance: float, sizes: Array, places: Array) -> None:
    best, place = 0.0, i
    for j in range(i + 1, len(a)):
        if abs(a[i, j]) > best and _matters(a, i, j, tolerance) > 0:
            best, place = abs(a[i, j]), j
    sizes[i], places[i] = best, place


@kernel
def off_norm(a: Array) -> float:
    """The Frobenius norm of all but the diagonal."""
    total = 0.0
    for i in range(len(a)):
        total = math.hypot(total, norm(a[i, i + 1 :]))
    return math.sqrt(2) * total
