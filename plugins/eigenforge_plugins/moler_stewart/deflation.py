"""Aggressive early deflation for a pencil (Kågström and Kressner, 2006).

The generalized Schur form of a trailing window turns the entry of A that couples it to the rest
into a spike. Eigenvalues whose part of it is negligible have converged; the others are the shifts.
"""

import math

import numpy as np

from eigenforge import Array
from eigenforge.kernels import pencil_swaps
from eigenforge.kernels.arrays import epsilon, tiny
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.pencil_swaps import Workspace
from eigenforge.kernels.pencils import Pencil, block_shifts, clear_by_columns, pivot, rotate_rows
from eigenforge.kernels.rotations import givens
from eigenforge.kernels.schur import magnitude
from eigenforge_plugins.moler_stewart import small


@kernel_with(allocates=True)
def deflate(
    w: Pencil, coupling: complex, least: float, cap: int, misses: int, shifts: Array
) -> tuple[bool, int, int, float, float]:
    """Transform a copy of the window, back to Hessenberg-triangular form if anything deflates.

    Returns whether its Schur form was found; the number of eigenvalues that did not deflate, which
    go to `shifts`; the sweeps made; and the two parts of the new coupling entry.
    """
    small.set_identity(w.qh)
    small.set_identity(w.zh)
    converged, sweeps = small.iterate(w, least, cap, np.empty(0))
    kept = _sink_converged(w, magnitude(coupling), misses, pencil_swaps.workspace())
    for k in range(kept):
        shifts[k] = w.a[k, k] / pivot(w.b, k, least)
        if k > 0 and w.a[k, k - 1] != 0:
            shifts[k - 1], shifts[k] = block_shifts(w.a, w.b, k - 1, least)
    if kept == 0 or kept == len(w.a):
        return converged, kept, sweeps, 0.0, 0.0
    for k in range(kept - 2, -1, -1):  # The spike is the coupling times the first column of qh.
        c, s, _ = givens(w.qh[k, 0], w.qh[k + 1, 0])
        rotate_rows(w, k, 0, c, s)
        clear_by_columns(w, w.b, k + 1, k, kept)
    small.reduce(w, 0, kept)
    coupling *= w.qh[0, 0]
    return converged, kept, sweeps, coupling.real, coupling.imag


@inner
def _sink_converged(w: Pencil, coupling: float, misses: int, work: Workspace) -> int:
    """Bring each converged block to the bottom. Returns the rows that are left.

    A block is tested there, below the `failed` rows that were tested before it. The search ends
    when those reach `misses`, since the higher a block lies, the less likely it has converged.
    """
    a, kept, failed = w.a, len(w.a), 0
    while failed < min(kept, misses):
        stop = kept - failed
        size = 2 if stop >= 2 and a[stop - 1, stop - 2] != 0 else 1
        k = stop - size
        while k + size < kept:
            below = 2 if k + size + 1 < kept and a[k + size + 1, k + size] != 0 else 1
            if not pencil_swaps.swap(w, k, size, below, work):
                return kept
            k += below
        value = magnitude(a[k, k])
        if size == 2:
            value += math.sqrt(magnitude(a[k, k + 1])) * math.sqrt(magnitude(a[k + 1, k]))
        spike = coupling * max(magnitude(w.qh[k, 0]), magnitude(w.qh[kept - 1, 0]))
        if spike <= max(epsilon(a) * (value if value > 0 else coupling), tiny(a) / epsilon(a)):
            kept = k
        else:
            failed += size
    return kept
