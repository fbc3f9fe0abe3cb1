"""The signed Cholesky factorization of an explicit Hermitian matrix."""

import math
from functools import partial

import numpy as np

from eigenforge import Array
from eigenforge_plugins.jqr import pivots

# R is computed times this, which lifts subnormal entries of A into the range of usable pivots.
_MAGNIFIED = 2.0**100


def _factor(a: Array, *, complete: bool) -> tuple[Array, Array, Array, Array]:
    n, upper = len(a), ~np.tri(len(a), k=-1, dtype=bool)
    work = pivots.start(n, np.result_type(a, np.float64))
    work.packed[:] = a[upper]
    np.multiply(work.packed, _MAGNIFIED**2, out=work.packed)
    # What is left after a cancellation this deep is rounding error, and the matrix is singular.
    noise, done = float(np.finfo(a.dtype).eps) * (4 + math.sqrt(n) / 4), 0
    while True:
        before, done = done, pivots.eliminate(work, done, complete, noise, math.inf)
        if done in (before, n):
            break
        since = work.scales[pivots.SINCE]
        pivots.clear_noise(work, done, since, since * (noise / 2))
    work.packed[done * (2 * n + 1 - done) // 2 :] = 0
    with np.errstate(under="ignore"):
        a[upper] = np.multiply(work.packed, 1 / _MAGNIFIED, out=work.packed)
        np.fill_diagonal(a[1:], work.below[:-1] / _MAGNIFIED)
    return a[:done], work.signs[:done], work.order, work.blocks[work.blocks > 0]


bunch_parlett = partial(_factor, complete=True)
bunch_kaufman = partial(_factor, complete=False)
