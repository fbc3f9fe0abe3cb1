"""Jacobi's method on many small matrices at once, one in each lane of the vectors.

A group of matrices is held in double precision with the stack index innermost. A matrix that needs
no rotation gets exactly the identity, so its result does not depend on its neighbours. Even that
can turn -0 into 0, so adding 0.0 does the same wherever the sign of a zero would show.
"""

import math
from typing import Any

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import epsilon, fill
from eigenforge.kernels.bases import complete_rows
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.vectors import (
    as_dtype,
    as_real,
    conj,
    conj_muladd,
    inverse_power,
    lanes,
    larger,
    largest_lane,
    load,
    muladd,
    pair_sum,
    splat,
    sqrt,
    store,
    where_greater,
    zero,
)

# Up to this order a group stays in the cache, and this is the fastest way through a stack.
LARGEST_ORDER = 24
# Matrices in a group: enough independent square roots to keep the divider busy.
GROUP = 32
# An off-diagonal entry this small is left alone even beside zeros.
_FLOOR = 2.0**-1000
# One-sided sweeps work on squares. Input is multiplied by _TOP to give those a wider range, and a
# column whose square is below _LEAST_SQUARE counts as zero.
_TOP, _LEAST_SQUARE = 2.0**340, 2.0**-900
# Rows of `work`: the 2 × 2 problem, its rotation, the change to its diagonal, whether it is
# needed, the last sweep in which it was, and a step on the way to it.
_P, _Q, _B, _C, _S, _SHIFT, _TURN, _LAST, _LENGTH, _ROWS = range(10)


@kernel_with(from_python=False, inline=True)
def _everywhere(work: Array, value: float) -> Any:
    return pair_sum(work, as_real(splat(work, value)))


@kernel_with(from_python=False, inline=True)
def _rotations(work: Array, tolerance: float, floor: float, sweep: int) -> bool:
    """The rotation of each lane's [[p, b], [conj(b), q]]. False if all are the identity.

    A real quantity of a complex lane is held in both of its parts.
    """
    none, half, one = _everywhere(work, 0.0), _everywhere(work, 0.5), _everywhere(work, 1.0)
    needed, real_part, tiny = none, as_real(splat(work, 1.0)), _everywhere(work, _FLOOR)
    for k in range(0, GROUP, lanes(work)):
        p, q = (
            pair_sum(work, as_real(load(work, (_P, k))) * real_part),
            pair_sum(work, as_real(load(work, (_Q, k))) * real_part),
        )
        b = as_real(load(work, (_B, k)))
        half_gap, size = half * (p - q), pair_sum(work, larger(none, b))
        unit = inverse_power(larger(none, half_gap) + size + tiny)
        x, y = half_gap * unit, b * unit
        coupling = pair_sum(work, y * b)
        # |b|² and |p q| are compared with one factor `unit`; with two they could underflow.
        p, q = larger(none, p), larger(none, q)
        least = where_greater(p, q, q, p)
        limit = _everywhere(work, tolerance * tolerance) * (larger(p, q) * unit) * least
        turn = where_greater(coupling, limit, where_greater(size, tiny, one, none), none)
        turn = where_greater(_everywhere(work, floor), least, none, turn)
        store(work, (_SHIFT, k), as_dtype(work, coupling))
        store(work, (_S, k), as_dtype(work, y))
        store(work, (_C, k), as_dtype(work, x))
        store(work, (_TURN, k), as_dtype(work, turn))
        store(work, (_B, k), as_dtype(work, where_greater(turn, none, none, b)))
        last = larger(as_real(load(work, (_LAST, k))), turn * _everywhere(work, sweep * 1.0))
        store(work, (_LAST, k), as_dtype(work, last))
        needed = larger(needed, turn)
    if largest_lane(needed) == 0:
        return False
    # Loops of their own, so short that the square roots of all their rounds overlap.
    for k in range(0, GROUP, lanes(work)):
        x, y = as_real(load(work, (_C, k))), as_real(load(work, (_S, k)))
        square = pair_sum(work, y * y)
        root = sqrt(muladd(x, x, square))
        far = where_greater(none, x, x - root, x + root)  # The tangent is y / far.
        store(work, (_C, k), as_dtype(work, far))
        store(work, (_LENGTH, k), as_dtype(work, sqrt(muladd(far, far, square))))
    for k in range(0, GROUP, lanes(work)):
        far, length = as_real(load(work, (_C, k))), as_real(load(work, (_LENGTH, k)))
        turn, size = as_real(load(work, (_TURN, k))), larger(none, far)
        inverse = where_greater(turn, none, one / (far * length), none)
        # Unlike size / length, this is exactly 1 for a tiny angle.
        c = one - (length - size) * (inverse * far)
        store(work, (_C, k), as_dtype(work, c * real_part))
        store(work, (_S, k), as_dtype(work, as_real(load(work, (_S, k))) * (inverse * size)))
        shift = as_real(load(work, (_SHIFT, k))) * (inverse * length)
        store(work, (_SHIFT, k), as_dtype(work, shift * real_part))
    return True


@kernel_with(from_python=False, inline=True)
def _rotate(x: Array, y: Array, work: Array, conjugate_x: bool, conjugate_y: bool) -> None:
    """Two entries of the rows that are rotated, each of which may be held as its conjugate."""
    for k in range(0, GROUP, lanes(x)):
        c, s = load(work, (_C, k)), load(work, (_S, k))
        first = conj(load(x, k)) if conjugate_x else load(x, k)
        second = conj(load(y, k)) if conjugate_y else load(y, k)
        first, second = muladd(second, s, first * c), second * c - first * conj(s)
        store(x, k, conj(first) if conjugate_x else first)
        store(y, k, conj(second) if conjugate_y else second)


@kernel_with(from_python=False, inline=True)
def _rotate_rows(a: Array, p: int, q: int, work: Array) -> None:
    for j in range(a.shape[1]):
        _rotate(a[p, j], a[q, j], work, False, False)


@kernel_with(from_python=False, inline=True)
def _rotate_upper(a: Array, p: int, q: int, work: Array) -> None:
    """Rows and columns p and q of a Hermitian matrix, of which only the upper triangle is kept."""
    for j in range(p):
        _rotate(a[j, p], a[j, q], work, True, True)
    for j in range(p + 1, q):
        _rotate(a[p, j], a[j, q], work, False, True)
    for j in range(q + 1, len(a)):
        _rotate(a[p, j], a[q, j], work, False, False)
    for k in range(0, GROUP, lanes(a)):
        shift = load(work, (_SHIFT, k))
        store(a, (p, p, k), load(work, (_P, k)) + shift)
        store(a, (q, q, k), load(work, (_Q, k)) - shift)
        store(a, (p, q, k), load(work, (_B, k)))


@kernel_with(from_python=False, inline=True)
def _spread(entries: Array, factor: float, row: Array) -> None:
    """One entry of each matrix to its lane. Lanes without a matrix get zeros."""
    for lane in range(entries.size):
        row[lane] = entries[lane] * factor
    for lane in range(entries.size, GROUP):
        row[lane] = 0


@inner
def _set_identity(v: Array) -> None:
    for i in range(v.shape[0]):
        for j in range(v.shape[1]):
            for k in range(0, GROUP, lanes(v)):
                store(v, (i, j, k), splat(v, 1.0 if i == j else 0.0))


def eigenpairs(stack: Array, w: Array, vectors: bool, cap: int) -> tuple[bool, int]:
    """Fill w and overwrite each matrix by its eigenvectors as rows. Returns success and sweeps."""
    n, double = stack.shape[1], np.result_type(stack, np.float64)
    a, vh = np.empty((n, n, GROUP), double), np.empty((n, n * vectors, GROUP), double)
    return _eigenpairs(stack, w, cap, a, vh)


@kernel_with(allocates=True)
def _eigenpairs(stack: Array, w: Array, cap: int, a: Array, vh: Array) -> tuple[bool, int]:
    n, total = len(a), 0
    work = np.empty((_ROWS, GROUP), a.dtype)
    for first in range(0, len(stack), GROUP):
        group = stack[first : first + GROUP]
        fill(work[_LAST], 0.0)
        for i in range(n):
            for j in range(i, n):
                _spread(group[:, i, j], 1.0, a[i, j])
        _set_identity(vh)
        sweep = 1
        while _two_sided_sweep(a, vh, work, epsilon(stack), sweep):
            if sweep > cap:
                return False, total
            sweep += 1
        for lane in range(len(group)):
            total += int(work[_LAST, lane].real)
        for i in range(n):
            for lane in range(len(group)):
                w[first + lane, i] = a[i, i, lane].real + 0.0
            for j in range(vh.shape[1]):
                for lane in range(len(group)):
                    group[lane, i, j] = vh[i, j, lane].conjugate() + 0.0
    return True, total


@inner
def _two_sided_sweep(a: Array, vh: Array, work: Array, tolerance: float, sweep: int) -> bool:
    n, step, rotated = len(a), lanes(a), False
    for p in range(n):
        for q in range(p + 1, n):
            for k in range(0, GROUP, step):
                store(work, (_P, k), load(a, (p, p, k)))
                store(work, (_Q, k), load(a, (q, q, k)))
                store(work, (_B, k), load(a, (p, q, k)))
            if not _rotations(work, tolerance, 0.0, sweep):
                continue
            rotated = True
            _rotate_upper(a, p, q, work)
            _rotate_rows(vh, p, q, work)
    return rotated


def singular_triples(stack: Array, ut: Array, s: Array, vh: Array, cap: int) -> tuple[bool, int]:
    """Fill s and, unless they are empty, the left vectors as rows and Vᴴ. As `eigenpairs`."""
    (_, m, n), double = stack.shape, np.result_type(stack, np.float64)
    x, v = np.empty((n, m, GROUP), double), np.empty((n, n if len(vh) else 0, GROUP), double)
    return _singular_triples(stack, ut, s, vh, cap, x, v)


@kernel_with(allocates=True)
def _singular_triples(
    stack: Array, ut: Array, s: Array, vh: Array, cap: int, x: Array, v: Array
) -> tuple[bool, int]:
    n, m, total = x.shape[0], x.shape[1], 0
    work = np.empty((_ROWS, GROUP), x.dtype)
    for first in range(0, len(stack), GROUP):
        group = stack[first : first + GROUP]
        fill(work[_LAST], 0.0)
        for i in range(m):
            for j in range(n):
                _spread(group[:, i, j], _TOP, x[j, i])
        _set_identity(v)
        sweep = 1
        while _one_sided_sweep(x, v, work, 2 * math.sqrt(m) * epsilon(x), sweep):
            if sweep > cap:
                return False, total
            sweep += 1
        for lane in range(len(group)):
            total += int(work[_LAST, lane].real)
            _unpack_triple(x, v, lane, ut, s, vh, first + lane)
    return True, total


@inner
def _one_sided_sweep(x: Array, v: Array, work: Array, tolerance: float, sweep: int) -> bool:
    rotated = False
    for p in range(len(x)):
        for q in range(p + 1, len(x)):
            for k in range(0, GROUP, lanes(x)):
                pp, qq, pq = zero(x), zero(x), zero(x)
                for i in range(x.shape[1]):
                    first, second = load(x, (p, i, k)), load(x, (q, i, k))
                    pp, qq = conj_muladd(first, first, pp), conj_muladd(second, second, qq)
                    pq = conj_muladd(second, first, pq)
                store(work, (_P, k), pp)
                store(work, (_Q, k), qq)
                store(work, (_B, k), pq)
            if _rotations(work, tolerance, _LEAST_SQUARE, sweep):
                rotated = True
                _rotate_rows(x, p, q, work)
                _rotate_rows(v, p, q, work)
    return rotated


@kernel_with(from_python=False, inline=True)
def _unpack_triple(
    x: Array, v: Array, lane: int, ut: Array, s: Array, vh: Array, index: int
) -> None:
    deficient = False
    for j in range(len(x)):
        square = 0.0
        for i in range(x.shape[1]):
            square += (x[j, i, lane].conjugate() * x[j, i, lane]).real
        length = math.sqrt(square) if square >= 2 * _LEAST_SQUARE else 0.0
        s[index, j], deficient = length * (1 / _TOP), deficient or length == 0
        if len(vh):
            factor = 1 / length if length > 0 else 0.0
            for i in range(x.shape[1]):
                ut[index, j, i] = x[j, i, lane] * factor + 0.0
            for i in range(len(x)):
                vh[index, j, i] = v[j, i, lane].conjugate() + 0.0
    if deficient and len(vh):
        complete_rows(ut[index])
