"""Implicit QR, with the rotations of many sweeps applied together to the eigenvectors."""

from collections.abc import Callable

import numpy as np

from eigenforge import Array, ConvergenceError, Info
from eigenforge.kernels.sequences import RotatedRows
from eigenforge.kernels.threads import get_num_threads, parallel_for
from eigenforge_plugins.tridiagonal_qr.sweeps import FIRST, SWEEPS, iterate

# Rotations in one batch: enough to pay for bringing each panel into the cache.
BATCH = 2**16
# Rotations in one call without vectors: hundredths of a second, so that Ctrl-C is prompt.
ROOT_FREE_BATCH = 2**22
# From this order a second thread gains more than waking it costs.
THREADED_FROM = 200
_UNIT_ROUNDOFF = {np.dtype(t): float(np.finfo(t).eps) / 2 for t in (np.float32, np.float64)}


def solve(
    d: Array, e: Array, *, vectors: bool, max_iterations: int, info: Info
) -> tuple[Array, Array | None]:
    n, dtype, eps = d.size, d.dtype, _UNIT_ROUNDOFF[d.dtype]
    cap = min(int(max_iterations) * n, 2**62)
    d, e = d.astype(np.float64, copy=False), e.astype(np.float64, copy=False)
    progress = np.zeros(SWEEPS + 1, np.int64)
    most_sweeps = 3 * n if vectors else max(1, min(3 * n, ROOT_FREE_BATCH // n))
    most_rotations = max(n, min(2 * n * n, BATCH)) if vectors else 1

    def next_batch() -> tuple[Array, Array]:
        rotations = np.empty((most_rotations, 2), dtype)
        sweeps, history = np.empty((most_sweeps, 2), np.int64), np.empty(most_sweeps)
        count = iterate(d, e, progress, eps, cap, not vectors, rotations, sweeps, history)
        if info.trace:
            info.record("off-diagonal entry", history[:count])
        return sweeps[:count], rotations

    basis = RotatedRows(n, dtype) if vectors else None
    batch = next_batch()
    while len(batch[0]):
        if basis is not None and n >= THREADED_FROM:
            batch = _apply_while_sweeping(basis, batch, next_batch)
            continue
        if basis is not None:
            basis.apply(*batch)
        if progress[FIRST] == n:
            break
        batch = next_batch()
    if progress[FIRST] < n:
        raise ConvergenceError(
            f"tridiagonal-qr did not converge in {cap} sweeps; "
            "raise max_iterations or try method='cuppen'"
        )
    info.count("iterations", progress[SWEEPS])
    return d, None if basis is None else basis.rows().T


def _apply_while_sweeping(
    basis: RotatedRows, batch: tuple[Array, Array], next_batch: Callable[[], tuple[Array, Array]]
) -> tuple[Array, Array]:
    """The sweeps cannot be shared out, so one thread makes the next batch as the rest apply this."""
    made: list[tuple[Array, Array]] = []
    threads = get_num_threads()
    tasks = [lambda: made.append(next_batch()), *basis.tasks(*batch, threads)]
    parallel_for(lambda task: task(), tasks, threads)
    return made[0]
