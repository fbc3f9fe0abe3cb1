"""Swapping neighbouring diagonal blocks of a Schur form (Bai and Demmel, 1993)."""

import math

from eigenforge._types import Array
from eigenforge.kernels.arrays import epsilon, fill, is_complex, tiny
from eigenforge.kernels.compiler import inner
from eigenforge.kernels.rotations import givens
from eigenforge.kernels.schur import rotate_similarly, standardize
from eigenforge.kernels.vectors import lanes, load, muladd, splat, store

__all__: list[str] = []

# The shape of the real workspace of `swap`.
SCRATCH = (3, 4, 5)
# A swap that would perturb its blocks by more than this many rounding errors is refused.
TOLERANCE = 10


@inner
def swap(t: Array, zh: Array, k: int, upper: int, lower: int, scratch: Array) -> bool:
    """Exchange the block of order `upper` at row k with the one below. False if unstable."""
    if upper == 1 and lower == 1:
        first, second = t[k, k], t[k + 1, k + 1]
        c, s, _ = givens(t[k, k + 1], second - first)
        rotate_similarly(t, zh, k, t.dtype.type(c), t.dtype.type(s), k, k + 2)
        t[k, k], t[k + 1, k + 1], t[k + 1, k] = second, first, 0
        return True
    return not is_complex(t) and _swap_blocks(t, zh, k, upper, lower, scratch)


@inner
def _swap_blocks(t: Array, zh: Array, k: int, upper: int, lower: int, scratch: Array) -> bool:
    size, block, g = upper + lower, scratch[0], scratch[1]
    norm = 0.0
    for i in range(size):
        for j in range(size):
            block[i, j] = t[k + i, k + j].real
            norm = max(norm, abs(block[i, j]))
    if norm < tiny(t) / epsilon(t):
        return False
    _solve_sylvester(block, upper, lower, 1 / norm, scratch[2])
    _basis_rotation(scratch[2], upper, lower, g)
    for i in range(lower, size):
        for j in range(lower):
            entry = 0.0
            for p in range(size):
                for q in range(size):
                    entry += g[i, p] * block[p, q] * g[j, q]
            if not abs(entry) <= TOLERANCE * epsilon(t) * norm:
                return False
    turn_rows(t, k, size, g, k)
    turn_rows(zh, k, size, g, 0)
    turn_columns(t, k, size, g)
    for i in range(lower, size):
        fill(t[k + i, k : k + lower], 0.0)
    if lower == 2:
        standardize(t, zh, k)
    if upper == 2:
        standardize(t, zh, k + lower)
    return True


@inner
def _solve_sylvester(block: Array, upper: int, lower: int, factor: float, system: Array) -> None:
    """A X - X B = C for block = [[A, C], [0, B]]. X[i, j] ends in system[i lower + j, 4].

    Rotations keep the residual small without pivoting, and only the residual matters.
    """
    count = upper * lower
    for i in range(upper):
        for j in range(lower):
            row = system[i * lower + j]
            row[0] = row[1] = row[2] = row[3] = 0.0
            for p in range(upper):
                row[p * lower + j] += block[i, p] * factor
            for p in range(lower):
                row[i * lower + p] -= block[upper + p, upper + j] * factor
            row[4] = block[i, upper + j] * factor
    for j in range(count):
        for i in range(j + 1, count):
            _eliminate(system, j, i, j)
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            system[i, 4] -= system[i, j] * system[j, 4]
        system[i, 4] /= math.copysign(max(abs(system[i, i]), epsilon(block)), system[i, i])


@inner
def _eliminate(a: Array, pivot: int, row: int, column: int) -> tuple[float, float]:
    if a[row, column] == 0:
        return 1.0, 0.0
    c, s, _ = givens(a[pivot, column], a[row, column])
    for j in range(5):
        a[pivot, j], a[row, j] = c * a[pivot, j] + s * a[row, j], c * a[row, j] - s * a[pivot, j]
    return c, s


@inner
def _basis_rotation(system: Array, upper: int, lower: int, g: Array) -> None:
    """An orthogonal G that makes [-X; I], the invariant subspace of B, triangular."""
    for i in range(4):
        for j in range(4):
            g[i, j] = 1.0 if i == j else 0.0
        for j in range(lower):
            system[i, j] = (
                -system[i * lower + j, 4] if i < upper else 1.0 if i - upper == j else 0.0
            )
    for j in range(lower):
        for i in range(j + 1, upper + j + 1):
            c, s = _eliminate(system, j, i, j)
            for q in range(4):
                g[j, q], g[i, q] = c * g[j, q] + s * g[i, q], c * g[i, q] - s * g[j, q]


@inner
def turn_rows(a: Array, k: int, size: int, g: Array, left: int) -> None:
    """G on rows k:k+size. With three rows the fourth column of G meets a repeated row, times 0."""
    w, x, y, z = a[k, left:], a[k + 1, left:], a[k + 2, left:], a[k + size - 1, left:]
    whole = w.size - w.size % lanes(a)
    for j in range(0, whole, lanes(a)):
        ws, xs, ys, zs = load(w, j), load(x, j), load(y, j), load(z, j)
        for i in range(size):
            sums = muladd(xs, splat(a, g[i, 1]), ws * splat(a, g[i, 0]))
            sums = muladd(zs, splat(a, g[i, 3]), muladd(ys, splat(a, g[i, 2]), sums))
            store(a, (k + i, left + j), sums)
    for j in range(whole, w.size):
        p, q, r, s = w[j], x[j], y[j], z[j]
        for i in range(size):
            a[k + i, left + j] = g[i, 0] * p + g[i, 1] * q + g[i, 2] * r + g[i, 3] * s


@inner
def turn_columns(a: Array, k: int, size: int, g: Array) -> None:
    block = a[: k + size, k:]
    for i in range(len(block)):
        p, q, r, s = block[i, 0], block[i, 1], block[i, 2], block[i, size - 1]
        for j in range(size):
            block[i, j] = g[j, 0] * p + g[j, 1] * q + g[j, 2] * r + g[j, 3] * s
