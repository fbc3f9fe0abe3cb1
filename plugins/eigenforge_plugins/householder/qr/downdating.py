"""Column pivoting step by step, by downdated norms; blocked by holding the updates back."""

import math

import numpy as np

from eigenforge import Array, report_progress
from eigenforge.kernels.arrays import epsilon, fill, norm
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.reflectors import Reflectors
from eigenforge.kernels.threads import my_parts, run_team, share_of
from eigenforge_plugins.householder import deferred
from eigenforge_plugins.householder.deferred import Deferred, Span


def factor(a: Array, keep_q: bool) -> tuple[Reflectors | None, Array]:
    """Overwrite the upper triangle of a with R; return Q and the order of the columns."""
    (m, n), k = a.shape, min(a.shape)
    matrix, order = deferred.defer(a), np.arange(n)
    v, tau = np.empty((k if keep_q else 0, m), a.dtype), np.empty(k, a.dtype)
    probe = np.empty(m, a.dtype)
    norms = np.empty((2, n))  # Of what is left of each column: now, and when last computed afresh.
    # A column that is held back carries rounding errors from when it was long. Once all have
    # shrunk to `least`, those could decide the pivots, so the panel ends and all are measured.
    shrinkage, first, last = math.sqrt(np.finfo(a.dtype).eps), 0, -1
    end = np.empty(1, np.int64)
    while first < k:
        if first != last:
            least = shrinkage * _column_norms(matrix, first, norms)
        end[0] = last = min(first + len(matrix.lefts), k)
        parts = deferred.threads_for((m - first) * (n - first), len(matrix.scratch))
        panel = first, end, least
        run_team(_factor_panel, parts, parts, matrix, *panel, v, tau, probe, norms, order)
        first = int(end[0])
        report_progress("columns", first, k)
    return Reflectors(v, tau) if keep_q else None, order


@kernel
def _factor_panel(
    team: Array,
    rank: int,
    parts: int,
    matrix: Deferred,
    first: int,
    end: Array,
    least: float,
    v: Array,
    tau: Array,
    probe: Array,
    norms: Array,
    order: Array,
) -> None:
    """Columns first:end[0]. If no column is as long as `least`, end[0] is lowered to that step.

    It falls only once, and not below the step in hand, so a late member takes the same steps.
    """
    m, n = matrix.a.shape
    for k in range(first, min(first + len(matrix.lefts), tau.size)):
        count = k - first
        for _ in my_parts(team, rank, 1):
            if _bring_forward(matrix, count, k, norms, order) < least:
                end[0] = k
            else:
                deferred.reflect_from_left(matrix, count, k, v, tau, probe)
        if k == end[0]:
            break
        for part in my_parts(team, rank, parts):
            deferred.start_transposed_times(matrix, share_of(k, m, part, parts), k + 1, probe, part)
        for part in my_parts(team, rank, parts):
            columns = share_of(k + 1, n, part, parts)
            deferred.finish_transposed_times(matrix, count, k, columns, probe, part, parts)
            deferred.settle_row(matrix, count + 1, k, columns)
            _shorten_norms(matrix, count + 1, k, columns, norms, part)
    for part in my_parts(team, rank, parts):
        last = end[0]
        deferred.settle(matrix, last - first, share_of(last, m, part, parts), (last, n))


@kernel
def _column_norms(matrix: Deferred, k: int, norms: Array) -> float:
    """Measure the columns from row and column k on, with no update held back. Returns the most."""
    a, sums, most = matrix.a, norms[0, k:], 0.0
    fill(sums, 0.0)
    for i in range(k, a.shape[0]):
        row = a[i, k:]
        for j in range(row.size):
            sums[j] += (row[j].real * 1.0) ** 2 + (row[j].imag * 1.0) ** 2
    for j in range(sums.size):
        length = math.sqrt(sums[j]) if sums[j] > 2.0**-900 else _fresh_norm(matrix, 0, k + j, k, 0)
        norms[0, k + j] = norms[1, k + j] = length
        most = max(most, length)
    return most


@inner
def _fresh_norm(matrix: Deferred, count: int, j: int, top: int, part: int) -> float:
    deferred.column(matrix, count, j, top, matrix.scratch[part])
    return norm(matrix.scratch[part, top : matrix.a.shape[0]])


@inner
def _bring_forward(matrix: Deferred, count: int, k: int, norms: Array, order: Array) -> float:
    """Swap the longest remaining column into place k, and return its length."""
    best = k
    for j in range(k + 1, order.size):
        if norms[0, j] > norms[0, best]:
            best = j
    length = norms[0, best]
    if best != k:
        order[k], order[best] = order[best], order[k]
        norms[0, best], norms[1, best] = norms[0, k], norms[1, k]
        for block in (matrix.a, matrix.rights[:count]):
            x, y = block[:, k], block[:, best]
            for i in range(x.size):
                x[i], y[i] = y[i], x[i]
    return length


@inner
def _shorten_norms(
    matrix: Deferred, count: int, k: int, columns: Span, norms: Array, part: int
) -> None:
    """Take row k out of the norms, afresh where that has cancelled (Drmač and Bujanović, 2008)."""
    left, right = columns
    row, now, then = matrix.a[k, left:right], norms[0, left:right], norms[1, left:right]
    for j in range(row.size):
        inverse = 1 / max(now[j], 2.0**-1022)
        now[j] *= math.sqrt(max(1 - (row[j].real * inverse) ** 2 - (row[j].imag * inverse) ** 2, 0))
    for j in range(row.size):
        if now[j] < epsilon(row) ** 0.25 * then[j]:
            now[j] = then[j] = _fresh_norm(matrix, count, left + j, k + 1, part)
