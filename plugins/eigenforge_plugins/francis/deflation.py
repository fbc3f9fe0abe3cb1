"""Aggressive early deflation (Braman, Byers and Mathias, 2002).

The Schur form of a trailing window turns the one entry that couples it to the rest into a spike.
Eigenvalues whose part of the spike is negligible have converged, long before any subdiagonal entry
shows it. The others are the next shifts.
"""

import math

import numpy as np

from eigenforge import Array
from eigenforge.kernels import swaps
from eigenforge.kernels.arrays import aligned_empty, axpy, copy, dot, epsilon, fill, tiny
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.reflectors import make_reflector
from eigenforge.kernels.schur import magnitude, read_eigenvalues
from eigenforge_plugins.francis import small

# The search for converged eigenvalues ends when this share of the window has failed the test.
MISSES = 0.5


def deflate(
    h: Array, start: int, uh: Array, cap: int, shifts: Array, thorough: bool = True
) -> tuple[bool, int, int]:
    """Transform the window of order len(uh) at row `start`; uh gets the adjoint of the factor.

    Returns whether its Schur form was found, the number of its eigenvalues that did not deflate,
    and the sweeps made. They go to `shifts`, those nearest to convergence first. If `thorough`,
    every eigenvalue is tested. The caller updates what lies beside the window.
    """
    size, line = len(uh), 64 // h.itemsize
    # Rows of whole cache lines, an odd number of them so that columns spread over the cache.
    t, padded = aligned_empty((2, size, (-(-size // line) | 1) * line), h.dtype)
    misses = size if thorough else math.ceil(MISSES * size)
    converged, kept, untested, sweeps = _deflate(h, start, t, padded, cap, misses, shifts)
    uh[...] = padded[:, :size]
    # The tests have turned the order of the others round. Of a conjugate pair the upper is first.
    rest = shifts[:untested][::-1]
    shifts[:kept] = np.append(shifts[untested:kept], rest.conj() if h.dtype.kind == "f" else rest)
    return converged, kept, sweeps


@kernel_with(allocates=True)
def _deflate(
    h: Array, start: int, t: Array, uh: Array, cap: int, misses: int, shifts: Array
) -> tuple[bool, int, int, int]:
    size = len(uh)
    for i in range(size):
        copy(h[start + i, start : start + size], t[i])
        fill(t[i, size:], 0.0)
        fill(uh[i], 0.0)
        uh[i, i] = 1
    converged, sweeps = small.iterate(t, uh, cap, np.empty(0))
    coupling = h[start, start - 1] if start > 0 else h.dtype.type(0)
    kept, untested = _sink_converged(t, uh, magnitude(coupling), misses, np.empty(swaps.SCRATCH))
    read_eigenvalues(t, shifts[:kept])
    spike, work = np.empty(kept, h.dtype), np.empty(t.shape[1], h.dtype)
    for i in range(kept):
        spike[i] = coupling * uh[i, 0]
    if start > 0:
        h[start, start - 1] = _restore_hessenberg(t, uh, spike, work) if kept else 0
    for i in range(size):
        copy(t[i, :size], h[start + i, start : start + size])
    return converged, kept, untested, sweeps


@inner
def _sink_converged(
    t: Array, uh: Array, coupling: float, misses: int, scratch: Array
) -> tuple[int, int]:
    """Bring each converged block to the bottom. Returns the rows left, and how many are untested.

    A block is tested there, below the `failed` rows that were tested before it. The search ends
    when those reach `misses`, since the higher a block lies, the less likely it has converged.
    """
    kept, failed = len(t), 0
    while failed < min(kept, misses):
        stop = kept - failed
        size = 2 if stop >= 2 and t[stop - 1, stop - 2] != 0 else 1
        k = stop - size
        while k + size < kept:
            below = 2 if k + size + 1 < kept and t[k + size + 1, k + size] != 0 else 1
            if not swaps.swap(t, uh, k, size, below, scratch):
                return kept, stop - size
            k += below
        value = magnitude(t[k, k])
        if size == 2:
            value += math.sqrt(magnitude(t[k, k + 1])) * math.sqrt(magnitude(t[k + 1, k]))
        spike = coupling * max(magnitude(uh[k, 0]), magnitude(uh[kept - 1, 0]))
        if spike <= max(epsilon(t) * (value if value > 0 else coupling), tiny(t) / epsilon(t)):
            kept = k
        else:
            failed += size
    return kept, kept - failed


@inner
def _restore_hessenberg(t: Array, uh: Array, spike: Array, work: Array) -> float:
    """Reduce [spike, t] in the rows that are left; returns what the spike becomes."""
    kept, coupling = spike.size, 0.0
    for k in range(kept):
        v = spike[k:]
        if k == 0:
            coupling, tau = make_reflector(v)
        else:
            for i in range(k, kept):
                spike[i], t[i, k - 1] = t[i, k - 1], 0
            t[k, k - 1], tau = make_reflector(v)
        _reflect_rows(t[k:kept], k, v, tau, work)
        _reflect_rows(uh[k:kept], 0, v, tau, work)
        for i in range(v.size):
            v[i] = v[i].conjugate()
        for i in range(kept):
            axpy(-tau * dot(v, t[i, k:kept]), v, t[i, k:kept])
    return coupling


@inner
def _reflect_rows(a: Array, left: int, v: Array, tau: complex, work: Array) -> None:
    sums = work[left:]
    fill(sums, 0.0)
    for i in range(v.size):
        axpy(v[i].conjugate(), a[i, left:], sums)
    for i in range(v.size):
        axpy(-tau.conjugate() * v[i], sums, a[i, left:])
