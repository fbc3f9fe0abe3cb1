"""The classic QZ algorithm, one bulge at a time (Moler and Stewart, 1973).

It serves small pencils and windows. An entry of B's diagonal is zero if it is at most `least`.
"""

import math

import numpy as np

from eigenforge import Array
from eigenforge.kernels import chasing
from eigenforge.kernels.arrays import epsilon, fill, is_complex, largest, narrow, tiny
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.pencils import (
    Pencil,
    block_shifts,
    clear_by_columns,
    clear_by_rows,
    pivot,
    standardize,
)
from eigenforge.kernels.polishing import POLISHED_ROWS, polish
from eigenforge.kernels.schur import magnitude
from eigenforge.kernels.vectors import lanes
from eigenforge_plugins.moler_stewart import steps

# From this sweep without a deflation, which few eigenvalues need, shifts are polished.
_POLISH_FROM = 7
# After this many sweeps without a deflation, and each time again, the shift is exceptional.
_EXCEPTIONAL_EVERY = 10
# After this many, an entry that is negligible beside the whole block is good enough.
_PATIENCE = 30


@inner
def set_identity(g: Array) -> None:
    for i in range(len(g)):
        fill(g[i], 0.0)
        g[i, i] = 1


@kernel
def reduce(p: Pencil, low: int, stop: int) -> None:
    """The Hessenberg-triangular form of rows and columns low:stop, by rotations."""
    for j in range(low, stop - 2):
        for i in range(stop - 2, j, -1):
            if p.a[i + 1, j] != 0:
                clear_by_rows(p, p.a, i, j, j)
                clear_by_columns(p, p.b, i + 1, i, stop)


@kernel
def block_start(a: Array, last: int, impatient: bool) -> int:
    """The first row of the unreduced block that ends at row `last`; the entry before is zeroed."""
    eps, size = epsilon(a), 0.0
    for k in range(last, 0, -1):
        if impatient:
            size = max(size, largest(a[k - 1, k - 1 : last + 1]))
        near = max(magnitude(a[k - 1, k - 1]) + magnitude(a[k, k]), size)
        if magnitude(a[k, k - 1]) <= max(eps * near, tiny(a) / eps):
            a[k, k - 1] = 0
            return k
    return 0


@kernel
def deflate_infinite(p: Pencil, first: int, last: int, least: float, may_rotate: bool) -> bool:
    """Whether B's diagonal has a zero in the block. If it may, it splits the first one off."""
    for k in range(first, last + 1):
        if magnitude(p.b[k, k]) <= least:
            if may_rotate:
                _split_at_top(p, first, last, k)
            return True
    return False


@inner
def _split_at_top(p: Pencil, first: int, last: int, k: int) -> None:
    """Chase the zero at b[k, k] upward, which is where the sweeps move it anyhow."""
    a, b = p.a, p.b
    b[k, k] = 0
    for i in range(k, first, -1):
        clear_by_columns(p, b, i - 1, i - 1, min(i + 2, last + 1))
        if i < last:
            clear_by_rows(p, a, i, i - 1, i - 1)
    clear_by_rows(p, a, first, first, first)


@kernel_with(allocates=True)
def iterate(p: Pencil, least: float, cap: int, history: Array) -> tuple[bool, int]:
    """Reduce to generalized Schur form. Returns whether it converged, and the number of sweeps.

    If zh has no columns, only the diagonal blocks come out right. `history` gets the last
    subdiagonal entry before each sweep, for as long as it has room.
    """
    a, last, stalled, sweeps = p.a, len(p.a) - 1, 0, 0
    m = np.empty((POLISHED_ROWS, POLISHED_ROWS), a.dtype)
    while last > 0:
        first = block_start(a, last, stalled >= _PATIENCE)
        if first < last and deflate_infinite(p, first, last, least, True):
            continue
        if first == last or (first == last - 1 and not is_complex(a)):
            if first < last:
                standardize(p, first)
            last, stalled = first - 1, 0
        elif stalled == cap:
            return False, sweeps
        else:
            if sweeps < history.size:
                history[sweeps] = magnitude(a[last, last - 1])
            stalled, sweeps = stalled + 1, sweeps + 1
            _sweep(p, first, last, _shift(a, p.b, first, last, stalled, least, m), least, m)
    return True, sweeps


@inner
def _exceptional_shift(a: Array, b: Array, k: int, attempt: int, least: float) -> complex:
    """A shift near the eigenvalue at row k, in a direction that never repeats."""
    radius = magnitude(a[k, k - 1] / pivot(b, k - 1, least))
    if k >= 2:
        radius += magnitude(a[k - 1, k - 2] / pivot(b, k - 2, least))
    turn = complex(math.cos(0.72 * attempt), math.sin(0.72 * attempt))
    return a[k, k] / pivot(b, k, least) + radius * turn


@kernel_with(from_python=False, allocates=True)
def _shift(
    a: Array, b: Array, first: int, last: int, stalled: int, least: float, m: Array
) -> complex:
    if stalled % _EXCEPTIONAL_EVERY == 0:
        return _exceptional_shift(a, b, last, stalled // _EXCEPTIONAL_EVERY, least)
    shift = block_shifts(a, b, last - 1, least)[0]
    if stalled < _POLISH_FROM:
        return shift
    size = min(len(m), last + 1 - first)
    steps.quotient(a, b, last + 1 - size, size, least, m)
    return polish(m, 0, size - 1, shift)


@inner
def _sweep(p: Pencil, first: int, last: int, shift: complex, least: float, m: Array) -> None:
    """One shift for a complex pencil; for a real one, the shift and its conjugate."""
    a, b, qh, zh = p
    top, right = (0, a.shape[1]) if zh.shape[1] else (first, last + 1)
    for k in range(first, last):
        size, beta = 2 if is_complex(a) or k == last - 1 else 3, a.dtype.type(0)
        if k > first:
            made = chasing.advance(a, k, size)
            beta, a[k, k - 1] = a[k, k - 1], beta  # Set aside, to start at a whole vector.
        elif is_complex(a):
            head = narrow(a, a[k, k] - shift * b[k, k])
            made = chasing.reflector(a, head, a[k + 1, k], beta)[0]
        else:
            steps.quotient(a, b, k, 3, least, m)
            made = chasing.introduce(m, 0, shift, shift.conjugate())
        chasing.from_left(b, k, size, made, k & -lanes(a), right)
        back = steps.opposite(b, k, size)
        chasing.from_left(a, k, size, made, k & -lanes(a), right)
        chasing.from_left(qh, k, size, made, 0, qh.shape[1])
        if k > first:
            a[k, k - 1] = beta
        chasing.from_right(a, k, size, back, top, min(k + size, last) + 1)
        chasing.from_right(b, k, size, back, top, k + size)
        b[k + 1, k] = b[k + size - 1, k] = 0
        chasing.from_left(zh, k, size, back, 0, zh.shape[1])
