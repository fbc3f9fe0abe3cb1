"""Sweeps on the bidiagonal, with their rotations applied in batches to both sets of vectors."""

import numpy as np

import eigenforge as ef
from eigenforge import Array, ConvergenceError, Info, report_progress
from eigenforge.kernels.arrays import copy, epsilon
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.sequences import (
    PANEL_BYTES,
    accumulate,
    apply_sweeps,
    pack_identity,
    unpack,
)
from eigenforge_plugins.golub_kahan.sweeps import FLOOR, LAST, SWEEPS, TOLERANCE, begin, iterate

# Rotations in one batch: enough to pay for bringing each panel into the cache.
BATCH = 2**15
# Down to this, a batch is cut so that two of them take less memory than the matrix.
_LEAST_BATCH = 2**13
# Below this order one kernel does it all: a second thread would cost more than it gains.
ONE_CALL_BELOW = 100
# The scaled error that leaves room, within the limit of 20, for the reduction.
_MOST_ERROR = 10
# From this order the sweeps of flip-flap cost several times more with vectors than without.
_REHEARSE_FROM = 200

Factors = tuple[Array | None, Array, Array | None]


def golub_kahan(d: Array, e: Array, *, vectors: bool, max_iterations: int, info: Info) -> Factors:
    if d.size >= ONE_CALL_BELOW or info.trace:
        factors = _sweep(d, e, vectors, max_iterations, True, info)
    else:
        bases = np.empty((2, d.size * vectors, d.size * vectors), d.dtype)
        converged, sweeps = _solve_small(d, e, min(int(max_iterations) * d.size, 2**62), bases)
        info.count("iterations", sweeps)
        factors = (bases[0].T, d, bases[1]) if converged else None
    if factors is None:
        raise ConvergenceError("golub-kahan did not converge; raise max_iterations")
    return factors


def flip_flap(d: Array, e: Array, *, vectors: bool, max_iterations: int, info: Info) -> Factors:
    """A flip and a flap on a bidiagonal are one sweep without shift (Fernando and Parlett, 1994).

    It takes thousands of them, and their rounding errors add up, so the result is tidied and then
    checked.
    """
    factors = None
    # The vectors are nearly all the work, so a large matrix first shows that it converges.
    if d.size < _REHEARSE_FROM or _sweep(d, e, False, max_iterations, False, Info("", "")):
        factors = _sweep(d, e, True, max_iterations, False, info)
    if factors is not None:
        factors = _refreshed(factors, d, e)
        residual, orthogonality = ef.accuracy(factors, d, e, problem="svd_bidiagonal")
        if max(residual, orthogonality or 0) < _MOST_ERROR:
            return factors
    raise ConvergenceError(
        "flip-flap converges too slowly: probably three or more singular values are nearly equal; "
        "try method='golub-kahan'"
    )


@np.errstate(under="ignore")
def _refreshed(factors: Factors, d: Array, e: Array) -> Factors:
    """The vectors after a Newton-Schulz step to orthogonality, and their Rayleigh quotients."""
    u, _, vh = factors
    assert u is not None and vh is not None
    u, vh = (q + q @ (np.eye(d.size) - q.T @ q) / 2 for q in (u, vh))
    s = (u.T * vh) @ d + (u.T[:, :-1] * vh[:, 1:]) @ e
    return u * np.copysign(1, s), np.abs(s), vh


def _sweep(
    d: Array, e: Array, vectors: bool, cap: int, shifted: bool, info: Info
) -> Factors | None:
    n, eps, dtype = d.size, float(np.finfo(d.dtype).eps), d.dtype if shifted else np.dtype(float)
    d, e, cap = d.astype(np.float64), e.astype(np.float64), min(int(cap) * n, 2**62)
    floor = FLOOR if shifted else eps * max(np.abs(d).max(), np.abs(e).max()) / 2
    progress = np.empty(SWEEPS + 1, np.int64)
    begin(progress, n)

    def next_batch() -> tuple[Array, Array]:
        room = max(n, min(BATCH, 4 * n * n, max(n * n // 12, _LEAST_BATCH)))
        rotations, sweeps = np.empty((2, room, 2), dtype), np.empty((4 * n, 2), np.int64)
        history = np.empty(len(sweeps))
        settings = TOLERANCE * eps, floor, cap, shifted
        count = iterate(d, e, progress, *settings, rotations, sweeps, history)
        info.record("off-diagonal entry", history[:count])
        report_progress("values", n - 1 - progress[LAST], n)
        return sweeps[:count], rotations

    bases = accumulate(next_batch, n, dtype, 2 if vectors else 0)
    info.count("iterations", progress[SWEEPS])
    if progress[LAST] > 0:
        return None
    return (bases[0].T, d, bases[1]) if vectors else (None, d, None)


@kernel_with(allocates=True)
def _solve_small(diagonal: Array, above: Array, cap: int, bases: Array) -> tuple[bool, int]:
    """The shifted `_sweep` on one thread, in place. Empty `bases` ask for no vectors."""
    n, order, width = diagonal.size, bases.shape[1], PANEL_BYTES // bases.itemsize
    reals, progress, count = np.empty((3, n)), np.empty(SWEEPS + 1, np.int64), -(-order // width)
    d, e, history = reals[0], reals[1, : n - 1], reals[2]
    copy(diagonal, d)
    copy(above, e)
    begin(progress, n)
    panels, spans = (
        np.empty((2, count, order, width), bases.dtype),
        np.empty((2, count, 2), np.int64),
    )
    sweeps, rotations = np.empty((n, 2), np.int64), np.empty((2, n * n, 2), bases.dtype)
    for side in range(2):
        pack_identity(panels[side], spans[side])
    made, tolerance = 1, TOLERANCE * epsilon(bases)
    while made:
        made = iterate(d, e, progress, tolerance, FLOOR, cap, True, rotations, sweeps, history)
        for side in range(2):
            apply_sweeps(panels[side], spans[side], sweeps[:made], rotations[side], 0, count)
    for side in range(2):
        unpack(panels[side], bases[side])
    copy(d, diagonal)
    return progress[LAST] <= 0, progress[SWEEPS]
