"""Jacobi's sweeps on many small matrices at once, one in each lane of the vectors.

A group of matrices is held in double precision with the stack index innermost. A matrix that needs
no rotation gets exactly the identity, so its result does not depend on its neighbours. Even that
can turn -0 into 0, so adding 0.0 does the same wherever the sign of a zero would show.

A sweep takes the pairs (p, q) by antidiagonals, on which p + q is constant. Pairs that share an
index keep their order, so it is the sweep by rows. The pairs of one antidiagonal share none, so
their square roots overlap even in a group of one vector.
"""

from typing import Any

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import fill, is_complex
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.vectors import (
    VECTOR_BYTES,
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
from eigenforge.steps.common import UNROLLED
from eigenforge_plugins.jacobi import LANES_UP_TO

LARGEST_ORDER = LANES_UP_TO
# Vectors in the widest group.
_MOST_VECTORS = 4
# An off-diagonal entry this small is left alone even beside zeros.
_FLOOR = 2.0**-1000
# One-sided sweeps work on squares. Input is multiplied by TOP to give those a wider range, and a
# column whose square is below LEAST_SQUARE counts as zero.
TOP, LEAST_SQUARE = 2.0**340, 2.0**-900
# Rows of `work`, with a column for each lane of each pair: the 2 × 2 problem, its rotation, the
# change to its diagonal, whether it is needed, and a step on the way to it. The last row has a
# column for each lane: the last sweep that rotated it.
_P, _Q, _B, _C, _S, _SHIFT, _TURN, _LENGTH, LAST = range(9)


@kernel_with(from_python=False, inline=True)
def group_size(stack: Array) -> int:
    """Enough matrices that an antidiagonal keeps the divider busy; few enough for the cache."""
    step, n = VECTOR_BYTES // (16 if is_complex(stack) else 8), min(stack.shape[1], stack.shape[2])
    return step * min(_MOST_VECTORS if n <= 6 else 2 if n <= 12 else 1, -(-len(stack) // step))


@kernel_with(from_python=False, allocates=True)
def new_group(m: int, n: int, size: int, stack: Array) -> Array:
    """Room for a group of m × n matrices, placed so that no vector straddles two cache lines."""
    raw = np.empty(m * n * size + VECTOR_BYTES, type(stack[0, 0, 0] * 1.0))
    unit = raw.itemsize
    start = -np.int64(raw.ctypes.data) % VECTOR_BYTES // unit
    strides = n * size * unit, size * unit, unit
    return np.lib.stride_tricks.as_strided(raw[start:], (m, n, size), strides)


@kernel_with(from_python=False, allocates=True)
def new_work(n: int, size: int, stack: Array) -> Array:
    """The workspace of the sweeps, for a group of this size with n columns."""
    return new_group(1, LAST + 1, max(n // 2, 1) * size, stack)[0]


@inner
def start_group(v: Array, work: Array) -> None:
    """The identity in every lane, and no sweeps made."""
    fill(work[LAST], 0.0)
    for k in range(0, v.shape[2], lanes(v)):
        for i in range(v.shape[0]):
            for j in range(v.shape[1]):
                store(v, (i, j, k), splat(v, 1.0 if i == j else 0.0))


@kernel_with(from_python=False, inline=True)
def _everywhere(work: Array, value: float) -> Any:
    return pair_sum(work, as_real(splat(work, value)))


@kernel_with(from_python=False, inline=True)
def _rotations(work: Array, count: int, tolerance: float, floor: float) -> bool:
    """The rotations of `count` matrices [[p, b], [conj(b), q]]. False if all are the identity.

    A real quantity of a complex lane is held in both of its parts.
    """
    none, half, one = _everywhere(work, 0.0), _everywhere(work, 0.5), _everywhere(work, 1.0)
    needed, real_part, tiny = none, as_real(splat(work, 1.0)), _everywhere(work, _FLOOR)
    for k in range(0, count, lanes(work)):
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
        needed = larger(needed, turn)
    if largest_lane(needed) == 0:
        return False
    # Loops of their own, so short that the square roots of all their rounds overlap.
    for k in range(0, count, lanes(work)):
        x, y = as_real(load(work, (_C, k))), as_real(load(work, (_S, k)))
        square = pair_sum(work, y * y)
        root = sqrt(muladd(x, x, square))
        far = where_greater(none, x, x - root, x + root)  # The tangent is y / far.
        store(work, (_C, k), as_dtype(work, far))
        store(work, (_LENGTH, k), as_dtype(work, sqrt(muladd(far, far, square))))
    for k in range(0, count, lanes(work)):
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
def _antidiagonal(n: int, total: int) -> tuple[int, int]:
    """The range of p in the pairs p < q < n with p + q = total."""
    return max(0, total - n + 1), (total + 1) // 2


@kernel_with(from_python=False, inline=True)
def _is_needed(work: Array, column: int, k: int, size: int, sweep: int) -> bool:
    """Mark the lanes that rotate in the vector at this column; False if it may be skipped.

    In a wider group the matrices are so small that the test would cost more than it saves.
    """
    turn = as_real(load(work, (_TURN, column)))
    last = larger(as_real(load(work, (LAST, k))), turn * _everywhere(work, sweep * 1.0))
    store(work, (LAST, k), as_dtype(work, last))
    return size > lanes(work) or largest_lane(turn) > 0


@kernel_with(from_python=False, inline=True)
def _rotate(a: Array, x: Any, y: Any, c: Any, s: Any, conjugate_x: bool, conjugate_y: bool) -> None:
    """The entries at two indices, each of which may be held as its conjugate."""
    first = conj(load(a, x)) if conjugate_x else load(a, x)
    second = conj(load(a, y)) if conjugate_y else load(a, y)
    # Which product is fused is spelt out, so that every copy of this code rounds alike.
    first, second = muladd(second, s, first * c), muladd(second, c, first * conj(zero(a) - s))
    store(a, x, conj(first) if conjugate_x else first)
    store(a, y, conj(second) if conjugate_y else second)


@kernel_with(from_python=False, inline=True)
def _rotate_rows(a: Array, length: int, p: int, q: int, k: int, c: Any, s: Any) -> None:
    for j in range(length):
        _rotate(a, (p, j, k), (q, j, k), c, s, False, False)


@kernel_with(from_python=False, inline=True)
def _rotate_upper(a: Array, n: int, p: int, q: int, k: int, c: Any, s: Any) -> None:
    """Rows and columns p and q of a Hermitian matrix's upper triangle, but not where they meet."""
    for j in range(p):
        _rotate(a, (j, p, k), (j, q, k), c, s, True, True)
    for j in range(p + 1, q):
        _rotate(a, (p, j, k), (j, q, k), c, s, False, True)
    for j in range(q + 1, n):
        _rotate(a, (p, j, k), (q, j, k), c, s, False, False)


@inner
def two_sided_sweep(a: Array, vh: Array, work: Array, tolerance: float, sweep: int) -> bool:
    """One sweep on Hermitian matrices and the rows of their Vᴴ. False if none was rotated."""
    if len(a) == UNROLLED and a.shape[2] == _MOST_VECTORS * lanes(a):
        return _two_sided(a, vh, UNROLLED, _MOST_VECTORS * lanes(a), work, tolerance, sweep)
    return _two_sided(a, vh, len(a), a.shape[2], work, tolerance, sweep)


@kernel_with(from_python=False, inline=True)
def _two_sided(
    a: Array, vh: Array, n: int, size: int, work: Array, tolerance: float, sweep: int
) -> bool:
    rotated = False
    for total in range(1, 2 * n - 2):
        first, stop = _antidiagonal(n, total)
        for p in range(first, stop):
            for k in range(0, size, lanes(a)):
                q, column = total - p, (p - first) * size + k
                store(work, (_P, column), load(a, (p, p, k)))
                store(work, (_Q, column), load(a, (q, q, k)))
                store(work, (_B, column), load(a, (p, q, k)))
        if not _rotations(work, (stop - first) * size, tolerance, 0.0):
            continue
        rotated = True
        for p in range(first, stop):
            for k in range(0, size, lanes(a)):
                q, column = total - p, (p - first) * size + k
                if _is_needed(work, column, k, size, sweep):
                    c, s = load(work, (_C, column)), load(work, (_S, column))
                    shift = load(work, (_SHIFT, column))
                    store(a, (p, p, k), load(work, (_P, column)) + shift)
                    store(a, (q, q, k), load(work, (_Q, column)) - shift)
                    store(a, (p, q, k), load(work, (_B, column)))
                    _rotate_upper(a, n, p, q, k, c, s)
                    if vh.size:
                        _rotate_rows(vh, n, p, q, k, c, s)
    return rotated


@inner
def one_sided_sweep(x: Array, v: Array, work: Array, tolerance: float, sweep: int) -> bool:
    """One sweep that makes the rows of x orthogonal in pairs, and rotates those of v alike."""
    n, size, rotated = len(x), x.shape[2], False
    for total in range(1, 2 * n - 2):
        first, stop = _antidiagonal(n, total)
        for p in range(first, stop):
            for k in range(0, size, lanes(x)):
                q, column = total - p, (p - first) * size + k
                pp, qq, pq = zero(x), zero(x), zero(x)
                for i in range(x.shape[1]):
                    one, other = load(x, (p, i, k)), load(x, (q, i, k))
                    pp, qq = conj_muladd(one, one, pp), conj_muladd(other, other, qq)
                    pq = conj_muladd(other, one, pq)
                store(work, (_P, column), pp)
                store(work, (_Q, column), qq)
                store(work, (_B, column), pq)
        if not _rotations(work, (stop - first) * size, tolerance, LEAST_SQUARE):
            continue
        rotated = True
        for p in range(first, stop):
            for k in range(0, size, lanes(x)):
                q, column = total - p, (p - first) * size + k
                if _is_needed(work, column, k, size, sweep):
                    c, s = load(work, (_C, column)), load(work, (_S, column))
                    _rotate_rows(x, x.shape[1], p, q, k, c, s)
                    _rotate_rows(v, v.shape[1], p, q, k, c, s)
    return rotated
