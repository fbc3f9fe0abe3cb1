"""`svd` of small matrices in one kernel: the reduction, then implicit QR on its U and V."""

from typing import Any

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import copy, epsilon
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.padded import bidiagonalize, form_rows, new_rows, rotate_rows
from eigenforge.steps.singular import finish_triples, load_tall
from eigenforge_plugins.golub_kahan import CAP
from eigenforge_plugins.golub_kahan.sweeps import FLOOR, LAST, SWEEPS, TOLERANCE, begin, iterate

# Sweeps that are recorded before they are applied; their rotations stay in the first-level cache.
_BATCH = 8


@kernel_with(allocates=True)
def svd(a: Array, ut: Array, s: Array, vh: Array, declined: Array, trace: Array) -> tuple[int, int]:
    m, n = max(a.shape[1], a.shape[2]), s.shape[1]
    wanted = max(ut.shape[1], vh.shape[1]) if len(ut) else 0
    long, short = new_rows(n + wanted, m, a), new_rows(2 * n + 2, n, a)
    reals, integers = np.empty((3, max(n, _BATCH))), np.empty(n + SWEEPS + 1, np.int64)
    columns, left, tau = long[:n], long[n:], short[:2]
    reflectors, right = short[2 : n + 2], short[n + 2 :]
    d, e, order, progress = reals[0, :n], reals[1, : n - 1], integers[:n], integers[n:]
    record = np.empty((2, _BATCH * n, 2)), np.empty((_BATCH, 2), np.int64), reals[2], trace
    left_out = sweeps = 0
    for i in range(len(a)):
        factor, converged = load_tall(a[i], columns), False
        if factor != 0:
            bidiagonalize(columns, m, d, e, reflectors, tau)
            if wanted:
                form_rows(columns, tau[0], 0, left)
                form_rows(reflectors, tau[1], 1, right)
            converged = _diagonalize(d, e, left, right, epsilon(a), progress, record)
        if converged and finish_triples(left, d, right, factor, order, (ut, s, vh), i):
            sweeps += progress[SWEEPS]
        else:
            declined[i], left_out = True, left_out + 1
    return left_out, sweeps


@inner
def _diagonalize(
    d: Array, e: Array, left: Array, right: Array, eps: float, progress: Array, record: Any
) -> bool:
    """Turn d into the values, and rotate the rows, if `left` has any. False at the cap."""
    (rotations, sweeps, history, trace), cap = record, CAP * d.size
    begin(progress, d.size)
    while progress[LAST] > 0:
        if progress[SWEEPS] >= cap:
            return False
        made = iterate(
            d, e, progress, TOLERANCE * eps, FLOOR, cap, True, rotations, sweeps, history
        )
        if trace.size:
            copy(history[:made], trace[progress[SWEEPS] - made :])
        if len(left):
            rotate_rows(left, sweeps[:made], rotations[0])
            rotate_rows(right, sweeps[:made], rotations[1])
    return True
