"""The three orders of Jacobi's method for a Hermitian matrix. All work in double precision."""

from collections.abc import Callable

import numpy as np

from eigenforge import Array, ConvergenceError, Info, report_progress
from eigenforge_plugins.jacobi import blocked, lanes, small, sweeps

# From this order sweeps by blocks are faster.
BLOCKED_FROM = 96
# In these first sweeps, the threshold method skips entries below the mean size of all of them.
_THRESHOLD_SWEEPS = 3

# (matrix, Vᴴ, tolerance, sweeps so far) -> rotations made
Sweep = Callable[[Array, Array, float, int], int]


def no_convergence(info: Info, cap: int) -> ConvergenceError:
    return ConvergenceError(f"{info.method} did not converge in {cap} sweeps; raise max_iterations")


def _iterate(sweep: Sweep, a: Array, vectors: bool, cap: int, info: Info) -> tuple[Array, Array]:
    n, tolerance = len(a), float(np.finfo(a.dtype).eps)
    a = a.astype(np.result_type(a, np.float64), copy=False)
    vh = np.eye(n, n if vectors else 0, dtype=a.dtype)
    for done in range(cap + 1):
        report_progress("sweep", done + 1)
        if info.trace:
            info.record("off-norm", [sweeps.off_norm(a)])
        rotations = sweep(a, vh, tolerance, done)
        info.count("iterations", rotations > 0)
        info.count("rotations", rotations)
        if rotations == 0:
            if vectors:  # Many tiny rotations, whose cosines round to 1, lengthen the vectors.
                vh /= np.sqrt(np.vecdot(vh, vh).real)[:, None]
            return a.diagonal().real, vh.conj().T
    raise no_convergence(info, cap)


def cyclic(
    stack: Array, *, vectors: bool, max_iterations: int, ordering: str, info: Info
) -> tuple[Array, Array]:
    def sweep(a: Array, vh: Array, tolerance: float, done: int) -> int:
        if len(a) >= BLOCKED_FROM:
            return blocked.two_sided_sweep(a, vh, tolerance)
        return sweeps.sweep(a, vh, np.ones(len(a), np.int64), tolerance, 0.0, ordering == "columns")

    w = np.empty(stack.shape[:2], stack.real.dtype)
    if stack.shape[1] <= lanes.LARGEST_ORDER and ordering == "rows" and not info.trace:
        rows, cap = stack if vectors else stack[:0], min(int(max_iterations), 2**62)
        failed, count = small.eigenpairs(stack, w, rows, False, False, np.empty(len(w), bool), cap)
        if failed:
            raise no_convergence(info, max_iterations)
        info.count("iterations", count)
    else:
        for index, a in enumerate(stack):
            w[index], v = _iterate(sweep, a, vectors, max_iterations, info)
            if vectors:
                a[...] = v.T
    return w, stack.mT


def threshold(
    a: Array, *, vectors: bool, max_iterations: int, ordering: str, info: Info
) -> tuple[Array, Array]:
    def sweep(a: Array, vh: Array, tolerance: float, done: int) -> int:
        by_columns = ordering == "columns"
        limit = sweeps.off_norm(a) / len(a) if done < _THRESHOLD_SWEEPS else 0.0
        count = sweeps.sweep(a, vh, np.ones(len(a), np.int64), tolerance, limit, by_columns)
        # Only a sweep without a threshold can show that nothing is left.
        return (
            count
            if count or not limit
            else sweeps.sweep(a, vh, np.ones(len(a), np.int64), tolerance, 0.0, by_columns)
        )

    return _iterate(sweep, a, vectors, max_iterations, info)


def classical(a: Array, *, vectors: bool, max_iterations: int, info: Info) -> tuple[Array, Array]:
    sizes, places = np.empty(len(a)), np.empty(len(a), np.int64)

    def sweep(a: Array, vh: Array, tolerance: float, done: int) -> int:
        return sweeps.greedy_sweep(a, vh, tolerance, sizes, places)

    return _iterate(sweep, a, vectors, max_iterations, info)
