"""`eigh` of small matrices in one kernel: Householder's reduction, then implicit QR on its Q."""

from typing import Any

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import copy, epsilon, fill
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.padded import form_rows, new_rows, rotate_rows, tridiagonalize
from eigenforge.steps.hermitian import finish_eigenpairs, load_hermitian
from eigenforge_plugins.tridiagonal_qr import CAP
from eigenforge_plugins.tridiagonal_qr.sweeps import FIRST, SWEEPS, iterate

# Sweeps that are recorded before they are applied; their rotations stay in the first-level cache.
_BATCH = 12


@kernel_with(allocates=True)
def eigh(
    a: Array, w: Array, vt: Array, upper: bool, compare: bool, declined: Array, trace: Array
) -> tuple[int, int]:
    n = a.shape[1]
    work, reals = new_rows(2 * n + 2, n, a), np.empty((3, max(n, _BATCH)))
    integers = np.empty(n + SWEEPS + 1, np.int64)
    columns, rows, tau, spare = work[:n], work[n : 2 * n if len(vt) else n], work[-2], work[-1]
    d, e, order, progress = reals[0, :n], reals[1, : n - 1], integers[:n], integers[n:]
    record = np.empty((_BATCH * n, 2)), np.empty((_BATCH, 2), np.int64), reals[2], trace
    left_out = sweeps = 0
    for i in range(len(a)):
        factor = load_hermitian(a[i], upper, compare, columns)
        tridiagonalize(columns, d, e, tau, spare)
        if len(vt):
            form_rows(columns, tau, 1, rows)
        converged = factor != 0 and _diagonalize(d, e, rows, epsilon(a) / 2, progress, record)
        if converged and finish_eigenpairs(d, rows, factor, order, w, vt, i):
            sweeps += progress[SWEEPS]
        else:
            declined[i], left_out = True, left_out + 1
    return left_out, sweeps


@inner
def _diagonalize(d: Array, e: Array, rows: Array, eps: float, progress: Array, record: Any) -> bool:
    """Turn d into the eigenvalues, and rotate the rows, if there are any. False at the cap."""
    rotations, sweeps, history, trace = record
    fill(progress, 0)
    while progress[FIRST] < d.size:
        if progress[SWEEPS] >= CAP * d.size:
            return False
        made = iterate(
            d, e, progress, eps, CAP * d.size, len(rows) == 0, rotations, sweeps, history
        )
        if trace.size:
            copy(history[:made], trace[progress[SWEEPS] - made :])
        if len(rows):
            rotate_rows(rows, sweeps[:made], rotations)
    return True
