"""Aggressive early deflation (Braman, Byers and Mathias, 2002).

The Schur form of a trailing window turns the one entry that couples it to the rest into a spike.
Eigenvalues whose part of the spike is negligible have converged, long before any subdiagonal entry
shows it. The others are the next shifts.
"""

import math

import numpy as np

from eigenforge import Array
from eigenforge.kernels import swaps
from eigenforge.kernels.arrays import axpy, copy, dot, epsilon, fill, tiny
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.reflectors import make_reflector
from eigenforge.kernels.schur import magnitude, read_eigenvalues
from eigenforge_plugins.francis import small


@kernel_with(allocates=True)
def deflate(h: Array, start: int, uh: Array, cap: int, shifts: Array) -> tuple[bool, int, int]:
    """Transform the window of order len(uh) at row `start`; uh gets the adjoint of the factor.

    Returns whether its Schur form was found, the number of its eigenvalues that did not deflate,
    which go to `shifts`, and the sweeps made. The caller updates what lies beside the window.
    """
    size = len(uh)
    t = np.empty((size, size), h.dtype)
    for i in range(size):
        copy(h[start + i, start : start + size], t[i])
        fill(uh[i], 0.0)
        uh[i, i] = 1
    converged, sweeps = small.iterate(t, uh, cap, np.empty(0))
    coupling = h[start, start - 1] if start > 0 else h.dtype.type(0)
    kept = _sink_converged(t, uh, magnitude(coupling), np.empty(swaps.SCRATCH))
    read_eigenvalues(t, shifts[:kept])
    spike, work = np.empty(kept, h.dtype), np.empty(size, h.dtype)
    for i in range(kept):
        spike[i] = coupling * uh[i, 0]
    if start > 0:
        h[start, start - 1] = _restore_hessenberg(t, uh, spike, work) if kept else 0
    for i in range(size):
        copy(t[i], h[start + i, start : start + size])
    return converged, kept, sweeps


@inner
def _sink_converged(t: Array, uh: Array, coupling: float, scratch: Array) -> int:
    """Test each block at the bottom, and lift those that fail. Returns the rows that are left."""
    lifted, kept = 0, len(t)
    while lifted < kept:
        size = 2 if kept - 2 >= lifted and t[kept - 1, kept - 2] != 0 else 1
        k = kept - size
        value = magnitude(t[k, k])
        if size == 2:
            value += math.sqrt(magnitude(t[k, k + 1])) * math.sqrt(magnitude(t[k + 1, k]))
        spike = coupling * max(magnitude(uh[k, 0]), magnitude(uh[kept - 1, 0]))
        if spike <= max(epsilon(t) * (value if value > 0 else coupling), tiny(t) / epsilon(t)):
            kept = k
            continue
        while k > lifted:
            above = 2 if k - 2 >= lifted and t[k - 1, k - 2] != 0 else 1
            if not swaps.swap(t, uh, k - above, above, size, scratch):
                return kept
            k -= above
        lifted += size
    return kept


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
