"""Householder reduction to Hessenberg form, in one pass over the matrix for each column.

Rows above the column in hand change only from the right. They leave the passes a micropanel at a
time, and meet their remaining reflectors at the end.
"""

import numpy as np

from eigenforge import Array, Operator
from eigenforge.kernels.arrays import copy, dot, fill
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.micropanel_reflectors import MicropanelReflectors
from eigenforge.kernels.micropanels import micropanel_width
from eigenforge.kernels.pages import touched
from eigenforge.kernels.reflectors import make_reflector
from eigenforge.kernels.threads import my_parts, share_of
from eigenforge_plugins.householder.permuted import Permuted
from eigenforge_plugins.householder.sums import add_up_sums, add_up_together
from eigenforge_plugins.householder.two_sided import fused, hessenberg_blocked
from eigenforge_plugins.householder.two_sided import hessenberg_pivoted as pivoted
from eigenforge_plugins.householder.two_sided.fused import COLUMN, DOTS, PROBE, SUMS, P, Q, U, V, Z


def hessenberg(a: Array) -> tuple[Array, Operator]:
    """H, which overwrites a, and Q with a = Q H Qᴴ."""
    if a.nbytes > fused.FUSED_BYTES:
        return hessenberg_blocked.hessenberg(a)
    n = len(a)
    v, tau = touched(np.empty((n - 1, n), a.dtype)), np.empty(n - 1, a.dtype)
    order = np.empty(n, np.int64)
    if n <= pivoted.LARGEST_ORDER and pivoted.reduce_if_uneven(a, v, tau, order):
        return a, Permuted(MicropanelReflectors.from_rows(v, tau, 1), order)
    fused.run(_reduce, a, a, v, tau)
    q = MicropanelReflectors.from_rows(v, tau, 1)
    q.apply_later_blocks(a)  # A row x becomes x Q = conj(Qᴴ conj(x)); a is conjugated so far.
    return np.conjugate(a, out=a) if a.dtype.kind == "c" else a, q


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
    v: Array,
    tau: Array,
) -> None:
    n, width, parts = len(a), micropanel_width(a), fused.team_size(work)
    if start == 0:
        for part in my_parts(team, rank, parts):
            fused.copy_in(a, 0, matrix, part, parts)
    else:
        parts = fused.parts_for(work, (n - start + 1) ** 2, least_bytes)
    for k in range(start, stop):
        top = max(k - 1, 0) // width * width
        parts = add_up_together(team, rank, work[fused.SUMS :], parts, k, n)
        for _ in my_parts(team, rank, 1):
            if k > 0:
                add_up_sums(work[fused.SUMS :], parts, k, n)
                _complete_step(n, k - 1, top, tau[k - 1], work)
            if k + 1 < n:
                a[k + 1, k], tau[k] = _next_reflector(matrix, n, k, work)
                copy(work[U, k + 1 : n], v[k, k + 1 :])
        parts = fused.parts_for(work, (n - k) * (n - k), least_bytes)
        for part in my_parts(team, rank, parts):
            low, high = fused.groups_of(top, matrix, part, parts)
            _sweep(matrix, n, k, low, high, work, part)
    if stop < n:
        return
    for part in my_parts(team, rank, fused.team_size(work)):
        low, high = share_of(0, n, part, fused.team_size(work))
        for i in range(low, high):
            fill(a[i, : max(i - 1, 0)], 0.0)
            source, target = matrix[i, i:n], a[i, i:]
            for j in range(source.size):
                target[j] = source[j].conjugate()


@inner
def _complete_step(n: int, k: int, top: int, tau: complex, work: Array) -> None:
    """From the products with reflector k, the vectors with which it subtracts V Pᵀ + Z Qᵀ."""
    dots, z = work[DOTS, top:n], work[Z, top:n]
    fill(work[Z, top & ~3 : top], 0.0)
    for i in range(z.size):
        z[i] = tau * dots[i]
    u, sums = work[U, k + 1 : n], work[SUMS, k + 1 : n]
    v, p, q = work[V, k + 1 : n], work[P, k + 1 : n], work[Q, k + 1 : n]
    overlap = dot(u, work[Z, k + 1 : n])
    for j in range(u.size):
        v[j], q[j] = u[j], u[j].conjugate()
        p[j] = tau.conjugate() * (sums[j] - overlap * u[j].conjugate())
    work[V, k] = work[P, k] = work[Q, k] = 0


@inner
def _next_reflector(matrix: Array, n: int, k: int, work: Array) -> tuple[float, complex]:
    """Bring column k up to date, and make it the reflector U."""
    u, probe = work[U, k + 1 : n], work[PROBE, k + 1 : n]
    column, v, z = work[COLUMN, k + 1 : n], work[V, k + 1 : n], work[Z, k + 1 : n]
    for i in range(u.size):
        u[i] = column[i] - v[i] * work[P, k] - z[i] if k else matrix[i + 1, 0]
    beta, tau = make_reflector(u)
    for i in range(u.size):
        probe[i] = u[i].conjugate()
    work[U, k] = work[PROBE, k] = 0
    return beta, tau


@inner
def _sweep(matrix: Array, n: int, k: int, top: int, bottom: int, work: Array, part: int) -> None:
    """Apply reflector k - 1 to some rows, and take their products with reflector k."""
    fused.start_sums(work, part, k, n)
    # Turning round each time starts with the rows that are still in the cache.
    i, step = (top, 4) if k & 1 else (bottom - 4, -4)
    while top <= i < bottom:
        dots = fused.four_rows(matrix, i, 0, k, n, work, part)
        for r in range(4):
            row = np.uint64(i + r)
            work[DOTS, row], work[COLUMN, row] = dots[r], matrix[row, np.uint64(min(k + 1, n - 1))]
        i += step
