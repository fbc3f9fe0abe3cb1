"""`svdvals` of small matrices in one kernel: the reduction, then dqds."""

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import fill
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.padded import bidiagonalize, new_rows
from eigenforge.steps.singular import finish_values, load_tall
from eigenforge_plugins.dqds import CAP
from eigenforge_plugins.dqds.iteration import WORK_ROWS, go_on


@kernel_with(allocates=True)
def svd(a: Array, ut: Array, s: Array, vh: Array, declined: Array) -> tuple[int, int]:
    m, n = max(a.shape[1], a.shape[2]), s.shape[1]
    columns, short = new_rows(n, m, a), new_rows(n + 2, n, a)
    reals, order = np.empty((WORK_ROWS + 3, n)), np.empty(n, np.int64)
    d, e, history, work = reals[0], reals[1, : n - 1], reals[2], reals[3:]
    left_out = total = 0
    for i in range(len(a)):
        factor, steps, left = load_tall(a[i], columns), 0, n
        if factor != 0:
            bidiagonalize(columns, m, d, e, short[2:], short[:2])
            for row in range(WORK_ROWS):
                fill(work[row], 0.0)
            while left and steps < CAP * n:
                made, left = go_on(d, e, work, steps == 0, left, history)
                steps += made
        if left == 0 and finish_values(d, factor, order, s[i]):
            total += steps
        else:
            declined[i], left_out = True, left_out + 1
    return left_out, total
