"""Golub and Kahan's reduction to bidiagonal form, in one pass over the matrix for each step.

The product that the reflector from the left needs can be taken before that reflector is known: its
vector is a multiple of the next column, which each row gives as soon as it is up to date.
"""

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import axpy, copy, dot, fill, tiny
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.pages import touched
from eigenforge.kernels.reflectors import Reflectors, make_reflector
from eigenforge.kernels.threads import my_parts
from eigenforge_plugins.householder.sums import add_up_sums, add_up_together
from eigenforge_plugins.householder.two_sided import bidiagonal_blocked, fused
from eigenforge_plugins.householder.two_sided.fused import COLUMN, PROBE, SUMS, P, Q, U, V, Z


def bidiagonalize(a: Array) -> tuple[Reflectors, Array, Array, Reflectors]:
    """U, d, e and V with a = U B Vᴴ and B upper bidiagonal. V's reflectors overwrite a."""
    (m, n), first = a.shape, 0
    v, tau, bands = (
        touched(np.empty((n, m), a.dtype)),
        np.empty((2, n), a.dtype),
        np.empty((2, n), a.real.dtype),
    )
    if a.nbytes > fused.FUSED_BYTES:
        first = bidiagonal_blocked.reduce(a, fused.FUSED_BYTES, v, tau, bands)
    if first < n:
        fused.run(_reduce, a[first:, first:], a, first, v, tau, bands)
    return Reflectors(v, tau[0]), bands[0], bands[1, :-1], Reflectors(a[:n], tau[1, :-1], 1)


@kernel
def _reduce(
    team: Array,
    rank: int,
    start: int,
    stop: int,
    matrix: Array,
    work: Array,
    least_bytes: int,
    a: Array,
    first: int,
    v: Array,
    tau: Array,
    bands: Array,
) -> None:
    """Reduce a[first:, first:]. Row 0 of tau and of bands is for the left, and row 1 the right."""
    m, n, parts = a.shape[0] - first, a.shape[1] - first, fused.team_size(work)
    if start == 0:
        for part in my_parts(team, rank, parts):
            fused.copy_in(a, first, matrix, part, parts)
    else:
        parts = fused.parts_for(work, (m - start + 1) * (n - start + 1), least_bytes)
    for k in range(start, stop):
        at = first + k
        parts = add_up_together(team, rank, work[fused.SUMS :], parts, k + 1, n)
        for _ in my_parts(team, rank, 1):
            add_up_sums(work[fused.SUMS :], parts, k + 1, n)
            bands[0, at], tau[0, at] = _from_left(matrix, m, n, k, work)
            copy(work[V, k:m], v[at, at:])
            if k + 1 < n:
                bands[1, at], tau[1, at] = _from_right(matrix, n, k, work)
                copy(work[U, k + 1 : n], a[at, at + 1 :])
        parts = fused.parts_for(work, (m - k) * (n - k), least_bytes)
        if k + 1 < n:
            for part in my_parts(team, rank, parts):
                top, bottom = fused.groups_of(k + 1, matrix, part, parts)
                _sweep(matrix, n, k, top, bottom, tau[1, at], work, part)


@inner
def _from_left(matrix: Array, m: int, n: int, k: int, work: Array) -> tuple[float, complex]:
    """Make the reflector V that clears column k, and P, so that it subtracts V Pᵀ."""
    v, sums, p = work[V, k:m], work[SUMS, k + 1 : n], work[P, k + 1 : n]
    for i in range(v.size):
        v[i] = work[COLUMN, k + i] if k else matrix[i, 0]
    head = v[0]
    beta, tau = make_reflector(v)
    if k and abs(beta) > tiny(v) ** 0.25:
        share = (1 / (head - beta)).conjugate() if tau != 0 else 0.0
    else:  # The sums are still to be taken, or may have underflowed.
        share = 1.0
        fill(sums, 0.0)
        for i in range(1, v.size if tau != 0 else 0):
            axpy(v[i].conjugate(), matrix[k + i, k + 1 : n], sums)
    row, factor = matrix[k, k + 1 : n], v.dtype.type(share)
    for j in range(p.size):
        p[j] = tau.conjugate() * (row[j] + factor * sums[j])
    return beta, tau


@inner
def _from_right(matrix: Array, n: int, k: int, work: Array) -> tuple[float, complex]:
    """Make the reflector U that clears row k, and Q, its conjugate."""
    row, p = matrix[k, k + 1 : n], work[P, k + 1 : n]
    u, q = work[U, k + 1 : n], work[Q, k + 1 : n]
    for j in range(u.size):
        u[j] = (row[j] - p[j]).conjugate()
    beta, tau = make_reflector(u)
    for j in range(u.size):
        q[j] = u[j].conjugate()
    work[P, k] = work[Q, k] = work[U, k] = 0
    return beta, tau


@inner
def _sweep(
    matrix: Array, n: int, k: int, top: int, bottom: int, tau: complex, work: Array, part: int
) -> None:
    """Apply both reflectors to some rows, and take their share of the next column's sums."""
    fused.start_sums(work, part, k + 1, n)
    if top == bottom:
        return
    # Turning round each time starts with the rows that are still in the cache.
    i, step = (top, 4) if k & 1 else (bottom - 4, -4)
    q = work[Q, k + 1 : n]
    dots = (
        dot(q, matrix[i, k + 1 : n]),
        dot(q, matrix[i + 1, k + 1 : n]),
        dot(q, matrix[i + 2, k + 1 : n]),
        dot(q, matrix[i + 3, k + 1 : n]),
    )
    overlap, p = dot(q, work[P, k + 1 : n]), work[P, k + 1]
    while top <= i < bottom:
        for r in range(4):
            row = np.uint64(i + r)
            z = tau * (dots[r] - work[V, row] * overlap)
            entry = matrix[row, np.uint64(k + 1)] - work[V, row] * p - z
            work[Z, row], work[COLUMN, row] = z, entry
            work[PROBE, row] = entry.conjugate() if i + r > k + 1 else 0
        ahead = step if top <= i + step < bottom else 0
        dots = fused.four_rows(matrix, i, ahead, k + 1, n, work, part)
        i += step
