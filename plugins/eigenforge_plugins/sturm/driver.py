"""Some eigenpairs of a tridiagonal matrix, or singular triples of a bidiagonal one."""

import numpy as np

from eigenforge import Array, Info, Subset
from eigenforge.kernels.arrays import unit_scale
from eigenforge.kernels.threads import get_num_threads
from eigenforge_plugins.sturm.inverse_iteration import eigenvectors
from eigenforge_plugins.sturm.multisection import Tridiagonal, eigenvalues, indices_between

# From this order times the number of values, a second thread gains more than waking it costs.
THREADED_FROM = 5000


@np.errstate(under="ignore")
def eigenpairs(
    d: Array, e: Array, subset: Subset, *, vectors: bool, max_iterations: int, info: Info
) -> tuple[Array, Array | None]:
    if not e.any():
        chosen = subset.positions(d)
        return d[chosen], _unit_rows(chosen, d).T if vectors else None
    t, factor = _normalised(d, e)
    if subset.by_value:
        first, stop = indices_between(t, subset.low * factor, subset.high * factor)
    else:
        first, stop = subset.low, subset.high + 1
    if first == stop:
        return np.empty(0), np.empty((d.size, 0))
    threads = _threads(t, stop - first)
    w = eigenvalues(t, first, stop, threads)
    return w / factor, eigenvectors(t, w, 1, max_iterations, threads, info).T if vectors else None


@np.errstate(under="ignore")
def singular_triples(
    d: Array, e: Array, subset: Subset, *, vectors: bool, max_iterations: int, info: Info
) -> tuple[Array | None, Array, Array | None]:
    """Through the Golub-Kahan form, whose diagonal is zero and whose eigenvalues are ±σ."""
    n = d.size
    if not e.any():
        chosen = subset.positions(-np.abs(d))
        rows = _unit_rows(chosen, d) if vectors else None
        return None if rows is None else rows.T * np.copysign(1, d[chosen]), np.abs(d[chosen]), rows
    beside = np.empty(2 * n - 1)
    beside[::2], beside[1::2] = d, e
    t, factor = _normalised(np.zeros(2 * n), beside)
    first, stop = 2 * n - 1 - subset.high, 2 * n - subset.low
    threads = _threads(t, stop - first)
    s = np.maximum(eigenvalues(t, first, stop, threads), 0)
    if not vectors:
        return None, s / factor, None
    rows = eigenvectors(t, s, 2, max_iterations, threads, info)
    return rows[:, 1::2].T, s / factor, rows[:, ::2]


def _normalised(d: Array, e: Array) -> tuple[Tridiagonal, float]:
    """The matrix times a power of two, and that factor."""
    t = Tridiagonal(d.astype(np.float64), np.concatenate([[0.0], e, [0.0]]))
    factor = unit_scale(float(t.row_sums().max()))
    return Tridiagonal(t.d * factor, t.e * factor), factor


def _threads(t: Tridiagonal, count: int) -> int:
    return get_num_threads() if t.d.size * count >= THREADED_FROM else 1


def _unit_rows(positions: Array, d: Array) -> Array:
    rows = np.zeros((positions.size, d.size), d.dtype)
    rows[np.arange(positions.size), positions] = 1
    return rows
