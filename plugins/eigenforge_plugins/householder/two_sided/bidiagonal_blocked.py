"""Golub and Kahan's reduction to bidiagonal form, blocked by holding the updates back."""

import numpy as np

from eigenforge import Array, report_progress
from eigenforge.kernels.arrays import scale
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.reflectors import make_reflector
from eigenforge.kernels.threads import my_parts, run_team, share_of
from eigenforge_plugins.householder import deferred
from eigenforge_plugins.householder.deferred import Deferred


def reduce(a: Array, left_bytes: int, v: Array, tau: Array, bands: Array) -> int:
    """Reduce panels until no more than `left_bytes` are left. Returns the columns done."""
    (m, n), matrix = a.shape, deferred.defer(a)
    probe, width, first = np.empty(m, a.dtype), len(matrix.lefts) // 2, 0
    while (entries := (m - first) * (n - first)) * a.itemsize > left_bytes:
        last, parts = min(first + width, n), deferred.threads_for(entries, len(matrix.scratch))
        arguments = matrix, first, last, v, tau[0], tau[1], bands[1], probe
        run_team(_reduce_panel, parts, parts, *arguments)
        first = last
        report_progress("reducing", last, n)
    bands[0, :first] = a.diagonal()[:first].real
    return first


@kernel
def _reduce_panel(
    team: Array,
    rank: int,
    parts: int,
    matrix: Deferred,
    first: int,
    last: int,
    v: Array,
    left_tau: Array,
    right_tau: Array,
    e: Array,
    probe: Array,
) -> None:
    m, n = matrix.a.shape
    for k in range(first, last):
        count = 2 * (k - first)
        for _ in my_parts(team, rank, 1):
            deferred.reflect_from_left(matrix, count, k, v, left_tau, probe)
        if k == n - 1:
            return
        for part in my_parts(team, rank, parts):
            deferred.start_transposed_times(matrix, share_of(k, m, part, parts), k + 1, probe, part)
        for part in my_parts(team, rank, parts):
            columns = share_of(k + 1, n, part, parts)
            deferred.finish_transposed_times(matrix, count, k, columns, probe, part, parts)
            deferred.settle_row(matrix, count + 1, k, columns)
        for _ in my_parts(team, rank, 1):
            e[k], right_tau[k] = _reflect_from_right(matrix, count + 1, k)
        for part in my_parts(team, rank, parts):
            low, high = share_of(k + 1, m, part, parts)
            y = matrix.lefts[count + 1]
            deferred.times(matrix, count + 1, (low, high), k + 1, matrix.a[k], y, part)
            scale(right_tau[k], y[low:high], y[low:high])
    for part in my_parts(team, rank, parts):
        deferred.settle(matrix, 2 * (last - first), share_of(last, m, part, parts), (last, n))


@inner
def _reflect_from_right(matrix: Deferred, count: int, k: int) -> tuple[float, complex]:
    """Turn row k into the reflector u that clears it; the update is (tau M u) uᴴ."""
    u, right = matrix.a[k, k + 1 :], matrix.rights[count, k + 1 :]
    for j in range(u.size):
        u[j] = u[j].conjugate()
    beta, tau = make_reflector(u)
    for j in range(u.size):
        right[j] = u[j].conjugate()
    return beta, tau
