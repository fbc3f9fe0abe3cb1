"""LAPACK's singular value decompositions.

Its divide and conquer can fail to converge on tight clusters; then its implicit QR is used.
"""

import numpy as np

from eigenforge import Array, ConvergenceError
from eigenforge_plugins.lapack.routines import call, call_unwrapped


def svd(stack: Array, *, vectors: bool) -> tuple[Array, Array, Array]:
    count, m, n = stack.shape
    s = np.empty((count, n), stack.real.dtype)
    ut, vh = (np.empty((count * vectors, n, size), stack.dtype) for size in (m, n))
    size = call("gesdd_lwork", stack, m, n, compute_uv=vectors, full_matrices=False)[0]
    options = {"compute_uv": vectors, "full_matrices": False, "lwork": int(size.real * (1 + 1e-6))}
    for index, a in enumerate(stack):
        try:
            u, s[index], v = call("gesdd", a, a, **options)
        except ConvergenceError:
            u, s[index], v = call("gesvd", a, a, compute_uv=vectors, full_matrices=False)
        if vectors:
            ut[index], vh[index] = u.T, v
    return ut.mT, s, vh


def svd_bidiagonal(d: Array, e: Array, *, vectors: bool) -> tuple[Array, Array, Array]:
    n, order = d.size, d.size if vectors else 1
    u, vh = (np.empty((order, order), d.dtype, order="F") for _ in range(2))
    work, integers = np.empty(3 * order * order + 4 * n, d.dtype), np.empty(8 * n, np.intc)
    upper, job = (np.array(letter) for letter in (b"U", b"I" if vectors else b"N"))
    s, spare = d.copy(), e.copy()
    try:
        call_unwrapped(
            "bdsdc", d, upper, job, n, s, spare, u, order, vh, order, work, integers, work, integers
        )
    except ConvergenceError:
        s, count = d, n * vectors
        u[...] = vh[...] = np.eye(order)
        call_unwrapped(
            "bdsqr", d, upper, n, count, count, 0, s, e, vh, order, u, order, work, 1, work
        )
    return u, s, vh
