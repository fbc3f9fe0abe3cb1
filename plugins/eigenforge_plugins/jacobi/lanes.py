"""Jacobi's method on many small matrices at once, one in each lane of the vectors.

A group of matrices is held in double precision with the stack index innermost. A matrix that needs
no rotation gets exactly the identity, so its result does not depend on its neighbours. Even that
can turn -0 into 0, so adding 0.0 does the same wherever the sign of a zero would show.
"""

import math

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import epsilon, fill
from eigenforge.kernels.bases import complete_rows
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.vectors import conj, conj_muladd, lanes, load, muladd, store, zero

# Up to this order a group stays in the cache, and this is the fastest way through a stack.
LARGEST_ORDER = 24
# Matrices in a group: enough independent square roots to keep the divider busy.
GROUP = 16
# An off-diagonal entry this small is left alone even beside zeros.
_FLOOR = 2.0**-1000
# One-sided sweeps work on squares. Input is multiplied by _TOP to give those a wider range, and a
# column whose square is below _LEAST_SQUARE counts as zero.
_TOP, _LEAST_SQUARE = 2.0**340, 2.0**-900
# Rows of `work`: the 2 × 2 problem, its rotation, and the change to its diagonal.
_P, _Q, _B, _C, _S, _SHIFT = range(6)


@kernel_with(from_python=False, inline=True)
def _rotations(work: Array, tolerance: float, floor: float, sweep: int, last: Array) -> bool:
    """The rotation of each lane's [[p, b], [conj(b), q]]. False if all are the identity.

    `last` keeps the last sweep in which each lane was rotated.
    """
    needed = False
    for lane in range(GROUP):
        p, q, b = work[_P, lane].real, work[_Q, lane].real, work[_B, lane]
        half_gap, size = 0.5 * (p - q) + 0.0, abs(b.real) + abs(b.imag)
        unit = 1 / (abs(half_gap) + size + _FLOOR)
        x, y = half_gap * unit, b * unit
        square, coupling = (y.conjugate() * y).real, (y.conjugate() * b).real
        # |b|² and |p q| are compared with one factor `unit`; with two they could underflow.
        limit = tolerance * tolerance * (max(abs(p), abs(q)) * unit) * min(abs(p), abs(q))
        turn = (coupling > limit) & (size > _FLOOR) & (abs(p) >= floor) & (abs(q) >= floor)
        ratio = 1 / (x + math.copysign(math.sqrt(x * x + square), x)) if turn else 0.0
        c = 1 / math.sqrt(1 + square * ratio * ratio)
        work[_C, lane], work[_S, lane] = c, y * (ratio * c)
        work[_SHIFT, lane] = coupling * ratio
        work[_B, lane] = b * 0 if turn else b
        last[lane] = sweep if turn else last[lane]
        needed |= turn
    return needed


@kernel_with(from_python=False, inline=True)
def _rotate(x: Array, y: Array, work: Array, k: int) -> None:
    """Vector k of two entries of neighbouring rows."""
    c, s, old_x, old_y = load(work, (_C, k)), load(work, (_S, k)), load(x, k), load(y, k)
    store(x, k, muladd(old_y, s, old_x * c))
    store(y, k, old_y * c - old_x * conj(s))


@kernel_with(from_python=False, inline=True)
def _rotate_rows(a: Array, p: int, q: int, work: Array) -> None:
    for j in range(a.shape[1]):
        for k in range(0, GROUP, lanes(a)):
            _rotate(a[p, j], a[q, j], work, k)


@inner
def _set_identity(v: Array) -> None:
    for i in range(v.shape[0]):
        for j in range(v.shape[1]):
            fill(v[i, j], 1.0 if i == j else 0.0)


def eigenpairs(stack: Array, w: Array, vectors: bool, cap: int) -> tuple[bool, int]:
    """Fill w and overwrite each matrix by its eigenvectors as rows. Returns success and sweeps."""
    n, double = stack.shape[1], np.result_type(stack, np.float64)
    a, vh = np.empty((n, n, GROUP), double), np.empty((n, n * vectors, GROUP), double)
    return _eigenpairs(stack, w, cap, a, vh)


@kernel_with(allocates=True)
def _eigenpairs(stack: Array, w: Array, cap: int, a: Array, vh: Array) -> tuple[bool, int]:
    n, total = len(a), 0
    work, last = np.empty((6, GROUP), a.dtype), np.empty(GROUP, np.int64)
    for first in range(0, len(stack), GROUP):
        group = stack[first : first + GROUP]
        for lane in range(GROUP):
            matrix, last[lane] = group[min(lane, len(group) - 1)], 0
            for i in range(n):
                for j in range(n):
                    a[i, j, lane] = matrix[i, j]
        _set_identity(vh)
        sweep = 1
        while _two_sided_sweep(a, vh, work, epsilon(stack), sweep, last):
            if sweep > cap:
                return False, total
            sweep += 1
        for lane in range(len(group)):
            total += last[lane]
            for i in range(n):
                w[first + lane, i] = a[i, i, lane].real + 0.0
                for j in range(vh.shape[1]):
                    group[lane, i, j] = vh[i, j, lane].conjugate() + 0.0
    return True, total


@inner
def _two_sided_sweep(
    a: Array, vh: Array, work: Array, tolerance: float, sweep: int, last: Array
) -> bool:
    n, step, rotated = len(a), lanes(a), False
    for p in range(n):
        for q in range(p + 1, n):
            for k in range(0, GROUP, step):
                store(work, (_P, k), load(a, (p, p, k)))
                store(work, (_Q, k), load(a, (q, q, k)))
                store(work, (_B, k), load(a, (p, q, k)))
            if not _rotations(work, tolerance, 0.0, sweep, last):
                continue
            rotated = True
            for j in range(n):
                for k in range(0, GROUP if j != p and j != q else 0, step):
                    _rotate(a[p, j], a[q, j], work, k)
                    store(a, (j, p, k), conj(load(a, (p, j, k))))
                    store(a, (j, q, k), conj(load(a, (q, j, k))))
            for k in range(0, GROUP, step):
                shift, rest = load(work, (_SHIFT, k)), load(work, (_B, k))
                store(a, (p, p, k), load(work, (_P, k)) + shift)
                store(a, (q, q, k), load(work, (_Q, k)) - shift)
                store(a, (p, q, k), rest)
                store(a, (q, p, k), conj(rest))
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
    work, last = np.empty((6, GROUP), x.dtype), np.empty(GROUP, np.int64)
    for first in range(0, len(stack), GROUP):
        group = stack[first : first + GROUP]
        for lane in range(GROUP):
            matrix, last[lane] = group[min(lane, len(group) - 1)], 0
            for i in range(m):
                for j in range(n):
                    x[j, i, lane] = matrix[i, j] * _TOP
        _set_identity(v)
        sweep = 1
        while _one_sided_sweep(x, v, work, 2 * math.sqrt(m) * epsilon(x), sweep, last):
            if sweep > cap:
                return False, total
            sweep += 1
        for lane in range(len(group)):
            total += last[lane]
            _unpack_triple(x, v, lane, ut, s, vh, first + lane)
    return True, total


@inner
def _one_sided_sweep(
    x: Array, v: Array, work: Array, tolerance: float, sweep: int, last: Array
) -> bool:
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
            if _rotations(work, tolerance, _LEAST_SQUARE, sweep, last):
                rotated = True
                _rotate_rows(x, p, q, work)
                _rotate_rows(v, p, q, work)
    return rotated


@kernel_with(from_python=False, allocates=True)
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
