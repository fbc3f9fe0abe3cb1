"""Jacobi rotations on one Hermitian matrix, of which both triangles are kept.

`vh` gets the same row operations as the matrix, so it ends as Vᴴ. It may have no columns.
Between indices with different `signs` the rotation is hyperbolic, and the matrix must be definite.
An entry is left alone once |a_pq| ≤ tolerance √|a_pp a_qq|. Stopping on that, and not on the
off-norm, is what keeps the small eigenvalues of a graded definite matrix (Demmel and Veselić,
1992).
"""

import math

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import conjugate_transpose, norm
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.rotations import jacobi
from eigenforge.kernels.vectors import lanes, load, muladd, splat, store

# An entry this small is left alone even beside zeros; its phase would be inexact.
_FLOOR = 2.0**-1000
# tanh of twice the largest hyperbolic angle.
_LARGEST_TANH = 1 - 2.0**-20

# The cosine, the sine, and the two diagonal entries that it leaves.
Rotation = tuple[float, complex, float, float]


@kernel_with(from_python=False, inline=True)
def _matters(a: Array, p: int, q: int, tolerance: float) -> float:
    """|a_pq|, or 0 if it is negligible."""
    size = abs(a[p, q])
    limit = tolerance * math.sqrt(abs(a[p, p].real)) * math.sqrt(abs(a[q, q].real))
    return size if size > limit and size > _FLOOR else 0.0


@kernel_with(from_python=False, inline=True)
def _rotation(a: Array, p: int, q: int, size: float, hyperbolic: bool) -> Rotation:
    old = a[p, p].real, size, a[q, q].real
    c, sine, first, second = _hyperbolic(*old) if hyperbolic else jacobi(*old)
    return c, a[p, q] * (1 / size) * sine, first, second


@kernel_with(from_python=False, inline=True)
def _turn(a: Array, p: int, q: int, c: float, s: complex, hyperbolic: bool) -> None:
    """Rows p and q."""
    t, step, n = s.conjugate() if hyperbolic else -s.conjugate(), lanes(a), a.shape[1]
    cosine, above, below, j = splat(a, c), splat(a, s), splat(a, t), 0
    while j + step <= n:
        x, y = load(a, (p, j)), load(a, (q, j))
        store(a, (p, j), muladd(y, above, x * cosine))
        store(a, (q, j), muladd(x, below, y * cosine))
        j += step
    for k in range(j, j + (n & (step - 1))):
        a[p, k], a[q, k] = c * a[p, k] + s * a[q, k], c * a[q, k] + t * a[p, k]


@inner
def _annihilate(a: Array, vh: Array, p: int, q: int, size: float, hyperbolic: bool) -> None:
    c, s, first, second = _rotation(a, p, q, size, hyperbolic)
    _turn(a, p, q, c, s, hyperbolic)
    _turn(vh, p, q, c, s, hyperbolic)
    x, y, left, right = a[p], a[q], a[:, p], a[:, q]
    x[p], x[q], y[p], y[q] = first, 0, 0, second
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


@kernel_with(from_python=False, allocates=True)
def sweep_across(a: Array, vh: Array, signs: Array, tolerance: float, split: int) -> int:
    """Visit the pairs with one index before `split` and the other not.

    A round takes pairs that have no index in common, so their rotations do not wait for each other.
    They act on the rows, and then on the rows of the adjoint.
    """
    n, total = len(a), 0
    longer = max(split, n - split)
    pairs, made = np.empty((longer, 2), np.int64), np.empty((longer, 4), a.dtype)
    old, new = a, np.empty((n, n), a.dtype)
    for turn in range(longer):
        count = 0
        for p in range(split):
            q = split + (p + turn if p + turn < longer else p + turn - longer)
            size = _matters(old, p, q, tolerance) if q < n else 0.0
            if size > 0:
                rotation = _rotation(old, p, q, size, signs[p] != signs[q])
                made[count, 0], made[count, 1], made[count, 2], made[count, 3] = rotation
                pairs[count, 0], pairs[count, 1] = p, q
                count += 1
        if count:
            _turn_pairs(vh, signs, pairs[:count], made)
            _turn_pairs(old, signs, pairs[:count], made)
            conjugate_transpose(old, new)
            _turn_pairs(new, signs, pairs[:count], made)
            for k in range(count):
                p, q = pairs[k, 0], pairs[k, 1]
                new[p, p], new[p, q], new[q, p], new[q, q] = made[k, 2], 0, 0, made[k, 3]
            old, new, total = new, old, total + count
    for i in range(n):  # Rounding has made the two triangles differ.
        for j in range(i, n):
            a[i, j], a[j, i] = old[i, j], old[i, j].conjugate()
    return total


@inner
def _turn_pairs(a: Array, signs: Array, pairs: Array, made: Array) -> None:
    for k in range(len(pairs)):
        p, q = pairs[k, 0], pairs[k, 1]
        _turn(a, p, q, made[k, 0].real, made[k, 1], signs[p] != signs[q])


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
