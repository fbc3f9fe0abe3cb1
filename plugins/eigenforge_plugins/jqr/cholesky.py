"""The signed Cholesky factorization of an explicit Hermitian matrix."""

import math
from functools import partial

import numpy as np

from eigenforge import Array
from eigenforge_plugins.jqr import pivots


def _factor(a: Array, *, complete: bool) -> tuple[Array, Array, Array, Array]:
    n, upper = len(a), ~np.tri(len(a), k=-1, dtype=bool)
    work = pivots.start(n, np.result_type(a, np.float64))
    work.packed[:] = a[upper]
    # What is left after a cancellation this deep is rounding error, and the matrix is singular.
    noise, done = float(np.finfo(a.dtype).eps) * (4 + math.sqrt(n) / 4), 0
    while True:
        before, done = done, pivots.eliminate(work, done, complete, noise, math.inf)
        if done in (before, n):
            break
        since = work.scales[pivots.SINCE]
        pivots.clear_noise(work, done, since, since * (noise / 2))
    a[upper] = work.packed
    np.fill_diagonal(a[1:], work.below[:-1])
    return a[:done], work.signs[:done], work.order, work.blocks[work.blocks > 0]


bunch_parlett = partial(_factor, complete=True)
bunch_kaufman = partial(_factor, complete=False)
