"""Swapping neighbouring diagonal blocks of a generalized Schur form (Kågström, 1993).

The blocks are exchanged by a permutation, which leaves a coupling block below the diagonal.
Newton's method removes it: the first step is the usual Sylvester equation, and later ones refine.
"""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import epsilon, is_complex, unit_scale
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.pencils import Pencil, block_size, clear_by_rows, rotate_columns
from eigenforge.kernels.rotations import givens
from eigenforge.kernels.schur import magnitude
from eigenforge.kernels.swaps import TOLERANCE, turn_columns, turn_rows

__all__: list[str] = []

# The planes of the real workspace: the two blocks, the two factors, and a basis for each factor.
_A, _B, _LEFT, _RIGHT, _BASIS = 0, 1, 2, 3, 4
_NEWTON_STEPS = 3

Workspace = tuple[Array, Array]


@kernel_with(from_python=False, allocates=True)
def workspace() -> Workspace:
    """For `swap`: the planes, and a linear system with its right side."""
    return np.empty((5, 4, 4)), np.empty((8, 9))


@inner
def swap(p: Pencil, k: int, upper: int, lower: int, work: Workspace) -> bool:
    """Exchange the block of order `upper` at row k with the one below. False if unstable.

    B stays triangular, but a 2 × 2 block does not stay standard.
    """
    if upper == 1 and lower == 1:
        return _swap_entries(p, k)
    return not is_complex(p.a) and _swap_blocks(p, k, upper, lower, work[0], work[1])


@inner
def _swap_entries(p: Pencil, k: int) -> bool:
    """Always stable (Van Dooren, 1981), but 0 / 0 is no eigenvalue and cannot be moved."""
    a, b, i = p.a, p.b, k + 1
    fa, fb = unit_scale(block_size(a, k, 2)), unit_scale(block_size(b, k, 2))
    a1, a2, b1, b2 = a[k, k] * fa, a[i, i] * fa, b[k, k] * fb, b[i, i] * fb
    if (a1 == 0 and b1 == 0) or (a2 == 0 and b2 == 0):
        return False
    c, s, _ = givens(a2 * (b[k, i] * fb) - b2 * (a[k, i] * fa), b2 * a1 - a2 * b1)
    rotate_columns(p, k, k + 2, c, s)
    clear_by_rows(p, b if magnitude(a1 * b2) >= magnitude(a2 * b1) else a, k, k, k)
    a[i, k] = b[i, k] = 0
    _keep_zeros(a, k, i, a1 == 0, a2 == 0)
    _keep_zeros(b, k, i, b1 == 0, b2 == 0)
    return True


@kernel_with(from_python=False, inline=True)
def _keep_zeros(m: Array, top: int, bottom: int, sunk: bool, lifted: bool) -> None:
    """An eigenvalue that was exactly zero or infinite stays so."""
    if sunk:
        m[bottom, bottom] = 0
    if lifted:
        m[top, top] = 0


@inner
def _swap_blocks(p: Pencil, k: int, upper: int, lower: int, w: Array, system: Array) -> bool:
    size, last = upper + lower, k + upper + lower - 1
    norms = block_size(p.a, k, size), block_size(p.b, k, size)
    fa, fb = unit_scale(norms[0]), unit_scale(norms[1])
    for i in range(4):
        row = i + upper if i < lower else i - lower
        for j in range(4):
            column, inside = j + upper if j < lower else j - lower, i < size and j < size
            w[_A, i, j] = p.a[k + row, k + column].real * fa if inside else 0.0
            w[_B, i, j] = p.b[k + row, k + column].real * fb if inside else 0.0
            w[_LEFT, i, j] = w[_RIGHT, i, j] = 1.0 if inside and j == row else 0.0
    allowed = TOLERANCE * epsilon(p.a)
    if not _decouple(w, lower, size, system, allowed * norms[0] * fa, allowed * norms[1] * fb):
        return False
    for top in range(size - 1):
        if top != lower - 1:
            c, s, _ = givens(w[_B, top, top], w[_B, top + 1, top])
            for plane in (_A, _B, _LEFT):
                _turn(w, plane, top, top + 1, c, s)
            w[_B, top + 1, top] = 0
    for m, plane, factor in ((p.a, _A, 1 / fa), (p.b, _B, 1 / fb)):
        sunk = upper == 1 and m[k, k] == 0 and abs(w[plane, size - 1, size - 1]) <= allowed
        lifted = lower == 1 and m[last, last] == 0 and abs(w[plane, 0, 0]) <= allowed
        turn_rows(m, k, size, w[_LEFT], k & -8)
        turn_columns(m, k, size, w[_RIGHT])
        for i in range(size):
            for j in range(size):
                m[k + i, k + j] = w[plane, i, j] * factor if i < lower or j >= lower else 0.0
        _keep_zeros(m, k, last, sunk, lifted)
    turn_rows(p.qh, k, size, w[_LEFT], 0)
    turn_rows(p.zh, k, size, w[_RIGHT], 0)
    return True


@inner
def _decouple(w: Array, lead: int, size: int, system: Array, in_a: float, in_b: float) -> bool:
    """Bring what lies below the leading blocks within the two tolerances."""
    for _ in range(_NEWTON_STEPS):
        _set_up_sylvester(w, lead, size, system)
        _solve(system, 2 * lead * (size - lead))
        _turn_to_basis(w, lead, size, system, _RIGHT)
        _turn_to_basis(w, lead, size, system, _LEFT)
        small = True
        for i in range(lead, size):
            for j in range(lead):
                small &= abs(w[_A, i, j]) <= in_a and abs(w[_B, i, j]) <= in_b
        if small:
            return True
    return False


@inner
def _set_up_sylvester(w: Array, lead: int, size: int, system: Array) -> None:
    """M₂₂ X - Y M₁₁ = -M₂₁ for M = A and B. The unknowns are X and then Y, by rows."""
    rest = size - lead
    count = rest * lead
    for plane in range(2):
        for i in range(rest):
            for j in range(lead):
                row = plane * count + i * lead + j
                for q in range(8):
                    system[row, q] = 0.0
                for q in range(rest):
                    system[row, q * lead + j] = w[plane, lead + i, lead + q]
                for q in range(lead):
                    system[row, count + i * lead + q] = -w[plane, q, j]
                system[row, 8] = -w[plane, lead + i, j]


@inner
def _solve(system: Array, count: int) -> None:
    """Gaussian elimination in place. A tiny pivot is raised, since only the residual matters."""
    n = np.uint64(count)
    for j in range(n):
        best = j
        for i in range(j, n):
            best = i if abs(system[i, j]) > abs(system[best, j]) else best
        inverse = math.copysign(1 / max(abs(system[best, j]), epsilon(system)), system[best, j])
        for q in range(9):
            entry = system[best, q] * inverse
            system[best, q] = system[j, q]
            system[j, q] = entry
        for i in range(j + np.uint64(1), n):
            factor = system[i, j]
            for q in range(9):
                system[i, q] -= factor * system[j, q]
    for k in range(count - 1, 0, -1):
        for above in range(k):
            system[above, 8] -= system[above, k] * system[k, 8]


@inner
def _turn_to_basis(w: Array, lead: int, size: int, system: Array, side: int) -> None:
    """Rotate the leading columns into the span of [I; X], or the leading rows into [I; Y]'s."""
    start = 0 if side == _RIGHT else lead * (size - lead)
    for i in range(size):
        for j in range(4):
            known = i >= lead and j < lead
            w[_BASIS, i, j] = system[start + (i - lead) * lead + j, 8] if known else 1.0 * (i == j)
    for j in range(lead):
        for i in range(lead, size):
            c, s, _ = givens(w[_BASIS, j, j], w[_BASIS, i, j])
            _turn(w, _BASIS, j, i, c, s)
            _turn(w, side, j, i, c, s)
            for plane in range(2):
                if side == _LEFT:
                    _turn(w, plane, j, i, c, s)
                    continue
                for q in range(4):
                    x, y = w[plane, q, np.uint64(j)], w[plane, q, np.uint64(i)]
                    w[plane, q, np.uint64(j)] = c * x + s * y
                    w[plane, q, np.uint64(i)] = c * y - s * x


@kernel_with(from_python=False, inline=True)
def _turn(w: Array, plane: int, first: int, second: int, c: float, s: float) -> None:
    x, y = w[np.uint64(plane), np.uint64(first)], w[np.uint64(plane), np.uint64(second)]
    for q in range(4):
        x[q], y[q] = c * x[q] + s * y[q], c * y[q] - s * x[q]
