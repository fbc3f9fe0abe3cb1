"""Householder QR of tiny matrices, one in each lane of the vectors.

Entry (i, j) of the matrices in hand is row i n + j of the workspace. No lane sees another. A real
quantity of a complex lane is held in both of its parts.
"""

from typing import Any

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import aligned_empty, epsilon, is_complex, tiny, transpose
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.vectors import (
    VECTOR_BYTES,
    as_dtype,
    as_real,
    conj,
    conj_muladd,
    lanes,
    load,
    muladd,
    pair_sum,
    splat,
    sqrt,
    store,
    where_greater,
    zero,
)

# The workspace of a long stack has at least so many rows, since a smaller one would not be aligned.
_LEAST_ROWS = 1024


def factor(a: Array, q: Array, r: Array, left_over: Array) -> int:
    """As `small.qr`, but it lists and counts the matrices with a pivot of 0 or out of range."""
    count, m, n = a.shape
    width, step = q.shape[2] if len(q) else 0, VECTOR_BYTES // a.itemsize
    rows = m * (n + width + 2) + 1
    if count < _LEAST_ROWS // rows:
        work = np.empty((rows, step), a.dtype)
    else:
        work = aligned_empty((max(rows, _LEAST_ROWS), step), a.dtype)
    flat_q = q.reshape(count, -1) if width else work[:0]
    return _factor(a.reshape(count, -1), flat_q, r.reshape(count, -1), m, left_over, work)


@kernel
def _factor(a: Array, q: Array, r: Array, m: int, left_over: Array, work: Array) -> int:
    """Each row of a, q and r is a whole matrix."""
    (count, entries), number = a.shape, 0
    verdict, tau, signs, rest = work[0], work[1 : m + 1], work[m + 1 :], work[2 * m + 1 :]
    x, basis, n = rest[:entries], rest[entries : entries + q.shape[1]], entries // m
    for first in range(0, count, lanes(a)):
        stop = min(first + lanes(a), count)
        if stop - first < lanes(a):  # What idle lanes held might be subnormal, and so slow.
            _clear(x)
        transpose(a[first:stop], x)
        store(verdict, 0, _triangularize(x, m, n, tau, signs))
        if len(q):
            _form_q(x, m, n, tau, signs, basis)
            transpose(basis[:, : stop - first], q[first:stop])
        _finish_r(x, r.shape[1] // n, n, signs)
        transpose(x[: r.shape[1], : stop - first], r[first:stop])
        for s in range(first, stop):
            if verdict[s - first] != 0:
                left_over[number], number = s, number + 1
    return number


@inner
def _clear(x: Array) -> None:
    for i in range(len(x)):
        store(x, (i, 0), zero(x))


@inner
def _squares(x: Array, start: int, count: int, step: int) -> Any:
    sums = as_real(zero(x))
    for i in range(count):
        entry = as_real(load(x, (start + i * step, 0)))
        sums = muladd(entry, entry, sums)
    return pair_sum(x, sums)


@inner
def _triangularize(x: Array, m: int, n: int, tau: Array, signs: Array) -> Any:
    """Leave R above and the reflectors below the diagonal. The result is 0 in the sound lanes."""
    none, real_part = as_real(zero(x)), as_real(splat(x, 1.0))
    one, least = pair_sum(x, real_part), pair_sum(x, as_real(splat(x, tiny(x) / epsilon(x) ** 2)))
    most, faults = one / least, none
    for k in range(min(m, n)):
        top = k * n + k
        head, squares = as_real(load(x, (top, 0))), _squares(x, top, m - k, n)
        sign = where_greater(none, pair_sum(x, head * real_part), one, none - one)
        beta = sign * sqrt(squares)
        gap = head - beta * real_part
        ratio = as_dtype(x, real_part / gap)
        if is_complex(x):
            ratio = conj(as_dtype(x, gap / pair_sum(x, gap * gap)))
        for i in range(1, m - k):
            store(x, (top + i * n, 0), load(x, (top + i * n, 0)) * ratio)
        store(x, (top, 0), as_dtype(x, beta * real_part))
        store(tau, (k, 0), as_dtype(x, (none - gap) / beta))
        store(signs, (k, 0), as_dtype(x, sign))
        _reflect(x[top:], n, m - k, conj(load(tau, (k, 0))), x[top + 1 :], n, n - k - 1)
        # A pivot must be in range, and the rest of its row finite.
        faults += where_greater(squares, least, none, one)
        faults += where_greater(most, squares + _squares(x, top + 1, n - k - 1, 1), none, one)
    return as_dtype(x, faults)


@inner
def _reflect(v: Array, v_step: int, length: int, tau: Any, x: Array, step: int, count: int) -> None:
    """Apply I - tau v vᴴ to `count` columns of x, whose rows are `step` apart. v starts with 1."""
    for j in range(count):
        head = weight = load(x, (j, 0))
        for i in range(1, length):
            weight = conj_muladd(load(v, (i * v_step, 0)), load(x, (i * step + j, 0)), weight)
        weight = zero(x) - weight * tau
        store(x, (j, 0), head + weight)
        for i in range(1, length):
            at = i * step + j, 0
            store(x, at, muladd(load(v, (i * v_step, 0)), weight, load(x, at)))


@inner
def _form_q(x: Array, m: int, n: int, tau: Array, signs: Array, basis: Array) -> None:
    """The first columns of H₀ H₁ ... diag(signs)."""
    one, width = splat(x, 1.0), len(basis) // m
    _clear(basis)
    for j in range(width):
        entry = as_dtype(x, as_real(one) * as_real(load(signs, (j, 0)))) if j < n else one
        store(basis, (j * width + j, 0), entry)
    for k in range(min(m, n) - 1, -1, -1):
        _reflect(
            x[k * n + k :], n, m - k, load(tau, (k, 0)), basis[k * width + k :], width, width - k
        )


@inner
def _finish_r(x: Array, rows: int, n: int, signs: Array) -> None:
    """Clear the reflectors, and turn each row by its sign. Adding zero leaves no -0."""
    none = as_real(zero(x))
    for i in range(rows):
        for j in range(n):
            entry = none
            if i <= j:
                entry = muladd(as_real(load(x, (i * n + j, 0))), as_real(load(signs, (i, 0))), none)
            store(x, (i * n + j, 0), as_dtype(x, entry))
