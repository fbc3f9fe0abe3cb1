"""LAPACK's QR, least squares, and Hessenberg and bidiagonal reductions."""

from typing import Any

import numpy as np

from eigenforge import Array, Operator
from eigenforge_plugins.lapack.operators import PackedReflectors
from eigenforge_plugins.lapack.routines import call, call_unwrapped, call_with_workspace


def qr(a: Array, *, mode: str, pivoting: bool) -> tuple[Any, ...]:
    a = np.asfortranarray(a)
    packed, *order, tau = call_with_workspace(
        "geqp3" if pivoting else "geqrf", a, a, overwrite_a=True
    )
    r = np.array(packed[: len(tau)], order="C")
    return PackedReflectors(packed, tau), r, *(columns - 1 for columns in order)


def lstsq(a: Array, b: Array, *, rcond: float) -> tuple[Array, int, Array]:
    (m, n), count = a.shape, b.shape[1]
    padded = np.zeros((max(m, n), count), a.dtype, order="F")
    padded[:m] = b
    sizes = [int(s.real * (1 + 1e-6)) for s in call("gelsd_lwork", a, m, n, count, rcond)]
    x, singular_values, rank = call("gelsd", a, a, padded, *sizes, cond=rcond)
    return x[:n], rank, singular_values


def hessenberg(a: Array) -> tuple[Array, Operator]:
    lwork = max(len(a), int(call("gehrd_lwork", a, len(a))[0].real))
    packed, tau = call("gehrd", a, a, lwork=lwork)
    return np.array(packed, order="C"), PackedReflectors(packed, tau, 1)


def bidiagonalize(a: Array) -> tuple[Operator, Array, Array, Operator]:
    (m, n), a = a.shape, np.asfortranarray(a)
    d, e = np.empty((2, n), a.real.dtype)
    left, right = np.empty((2, n), a.dtype)
    work = np.empty(64 * (m + n), a.dtype)
    call_unwrapped("gebrd", a, m, n, a, m, d, e, left, right, work, len(work))
    # The right reflectors lie conjugated in the rows, so the adjoint holds them as QR would.
    v = PackedReflectors(a[:n].conj().T, right[:-1], 1)
    return PackedReflectors(a, left), d, e[:-1], v
