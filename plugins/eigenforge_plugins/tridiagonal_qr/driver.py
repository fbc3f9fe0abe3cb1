"""Implicit QR, with the rotations of many sweeps applied together to the eigenvectors."""

import numpy as np

from eigenforge import Array, ConvergenceError, Info, report_progress
from eigenforge.kernels.arrays import copy, epsilon, fill
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.sequences import (
    PANEL_BYTES,
    accumulate,
    apply_sweeps,
    pack_identity,
    unpack,
)
from eigenforge_plugins.tridiagonal_qr.sweeps import FIRST, SWEEPS, iterate

# Rotations in one batch: enough to pay for bringing each panel into the cache.
BATCH = 2**16
# Rotations in one call without vectors: hundredths of a second, so that Ctrl-C is prompt.
ROOT_FREE_BATCH = 2**22
# Below this order one kernel does it all: a second thread would cost more than it gains.
ONE_CALL_BELOW = 160


def solve(
    d: Array, e: Array, *, vectors: bool, max_iterations: int, info: Info
) -> tuple[Array, Array | None]:
    n = d.size
    cap = min(int(max_iterations) * n, 2**62)
    if n < ONE_CALL_BELOW and not info.trace:
        rows = np.empty((n, n) if vectors else (0, 0), d.dtype)
        converged, sweeps = _solve_small(d, e, cap, rows)
    else:
        d, rows, converged, sweeps = _solve_large(d, e, cap, vectors, info)
    if not converged:
        raise ConvergenceError(
            f"tridiagonal-qr did not converge in {cap} sweeps; "
            "raise max_iterations or try method='cuppen'"
        )
    info.count("iterations", sweeps)
    return d, rows.T if vectors else None


def _solve_large(
    d: Array, e: Array, cap: int, vectors: bool, info: Info
) -> tuple[Array, Array, bool, int]:
    n, dtype = d.size, d.dtype
    eps, most = float(np.finfo(dtype).eps) / 2, max(1, min(3 * n, ROOT_FREE_BATCH // n))
    d, e, progress = d.astype(np.float64), e.astype(np.float64), np.zeros(SWEEPS + 1, np.int64)

    def next_batch() -> tuple[Array, Array]:
        rotations = np.empty((1, max(n, BATCH) if vectors else 1, 2), dtype)
        sweeps, history = np.empty((most, 2), np.int64), np.empty(most)
        count = iterate(d, e, progress, eps, cap, not vectors, rotations[0], sweeps, history)
        info.record("off-diagonal entry", history[:count])
        report_progress("sweep", progress[SWEEPS])
        return sweeps[:count], rotations

    bases = accumulate(next_batch, n, dtype, int(vectors))
    return d, bases[0] if vectors else d, progress[FIRST] == n, progress[SWEEPS]


@kernel_with(allocates=True)
def _solve_small(diagonal: Array, subdiagonal: Array, cap: int, rows: Array) -> tuple[bool, int]:
    """The same on one thread, in place. An empty `rows` asks for no vectors."""
    n, order, width = diagonal.size, rows.shape[0], PANEL_BYTES // rows.itemsize
    reals, progress = np.empty((3, n)), np.empty(SWEEPS + 1, np.int64)
    d, e, history = reals[0], reals[1, : n - 1], reals[2]
    copy(diagonal, d)
    copy(subdiagonal, e)
    fill(progress, 0)
    count = -(-order // width)
    panels, spans = np.empty((count, order, width), rows.dtype), np.empty((count, 2), np.int64)
    sweeps, rotations = np.empty((n, 2), np.int64), np.empty((n * order + 1, 2), rows.dtype)
    pack_identity(panels, spans)
    made = 1
    while made:
        made = iterate(
            d, e, progress, epsilon(rows) / 2, cap, order == 0, rotations, sweeps, history
        )
        apply_sweeps(panels, spans, sweeps[:made], rotations, 0, count)
    unpack(panels, rows)
    copy(d, diagonal)
    return progress[FIRST] == n, progress[SWEEPS]
