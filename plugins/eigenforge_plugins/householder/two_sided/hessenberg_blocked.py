"""Householder reduction to Hessenberg form, blocked (Quintana-Ortí and van de Geijn, 2006).

Within a panel, the reflectors from the right are held back as rank-one updates, and those from the
left are applied only to the column in hand. Matrix products then bring the rest up to date.
"""

import numpy as np

from eigenforge import Array, report_progress
from eigenforge.kernels.arrays import axpy, dot, fill, scale
from eigenforge.kernels.blas import PLAIN, TRANSPOSE, gemm, trmm
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.reflectors import (
    Reflectors,
    make_reflector,
    reflect_columns,
    triangular_factor,
)
from eigenforge.kernels.threads import my_parts, run_team, share_of
from eigenforge_plugins.householder import deferred
from eigenforge_plugins.householder.deferred import Deferred, Span


def hessenberg(a: Array) -> tuple[Array, Reflectors]:
    """H, which overwrites a, and Q with a = Q H Qᴴ."""
    n, matrix = len(a), deferred.defer(a)
    width = len(matrix.lefts)
    v, tau = np.empty((n - 1, n), a.dtype), np.empty(n - 1, a.dtype)
    t, work = np.empty((width, width), a.dtype), np.empty((n, width), a.dtype)
    for first in range(0, n - 1, width):
        last = min(first + width, n - 1)
        parts = deferred.threads_for((n - first) ** 2, len(matrix.scratch))
        run_team(_reduce_panel, len(matrix.scratch), parts, matrix, first, last, v, tau, t, work)
        report_progress("reducing", last, n)
    return a, Reflectors(v, tau, 1)


@kernel
def _reduce_panel(
    team: Array,
    rank: int,
    parts: int,
    matrix: Deferred,
    first: int,
    last: int,
    v: Array,
    tau: Array,
    t: Array,
    work: Array,
) -> None:
    a, top, count = matrix.a, first + 1, last - first
    n, block, factor = a.shape[0], v[first:last, top:], t[:count, :count]
    for k in range(first, last):
        j = k - first
        for _ in my_parts(team, rank, 1):
            _reduce_column(matrix, first, k, v, tau)
        for part in my_parts(team, rank, parts):
            low, high = share_of(top, n, part, parts)
            y = matrix.lefts[j]
            if tau[k] == 0:
                fill(y[low:high], 0.0)
            else:
                deferred.times(matrix, j, (low, high), k + 1, v[k], y, part)
                scale(tau[k], y[low:high], y[low:high])
    for _ in my_parts(team, rank, 1):
        triangular_factor(v, tau, first, top, factor)
    parts = matrix.scratch.shape[0]
    for part in my_parts(team, rank, parts):
        _reflect_top_rows(matrix, top, share_of(0, top, part, parts), block, factor)
        left, right = share_of(last, n, part, parts)
        deferred.settle(matrix, count, (top, n), (left, right))
        reflect_columns(block, factor, a[top:, left:right], work[left:])


@inner
def _reduce_column(matrix: Deferred, first: int, k: int, v: Array, tau: Array) -> None:
    """Bring column k up to date from both sides, and make its reflector."""
    a, x = matrix.a, v[k]
    deferred.column(matrix, k - first, k, first + 1, x)
    for i in range(first, k):
        earlier, part = v[i, i + 1 :], x[i + 1 :]
        axpy(-tau[i].conjugate() * dot(earlier, part), earlier, part)
    for i in range(first + 1, k + 1):
        a[i, k], x[i] = x[i], 0
    a[k + 1, k], tau[k] = make_reflector(x[k + 1 :])
    x, right = x[first + 1 :], matrix.rights[k - first, first + 1 :]
    for i in range(x.size):
        right[i] = x[i].conjugate()


@inner
def _reflect_top_rows(matrix: Deferred, top: int, rows: Span, block: Array, t: Array) -> None:
    """The rows above the panel meet its reflectors only from the right: A -= (A Y t) Yᴴ."""
    target = matrix.a[rows[0] : rows[1], top:]
    weights = matrix.lefts[: len(t), rows[0] : rows[1]]  # Free above the panel.
    gemm(1.0, block, PLAIN, target, TRANSPOSE, 0.0, weights)
    trmm(t, TRANSPOSE, weights, True)
    deferred.settle(matrix, len(t), rows, (top, matrix.a.shape[1]))
