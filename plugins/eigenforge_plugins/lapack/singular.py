"""LAPACK's singular value decompositions."""

import numpy as np

from eigenforge import Array
from eigenforge_plugins.lapack.routines import call, call_unwrapped


def svd(stack: Array, *, vectors: bool) -> tuple[Array, Array, Array]:
    count, m, n = stack.shape
    s = np.empty((count, n), stack.real.dtype)
    ut, vh = (np.empty((count * vectors, n, size), stack.dtype) for size in (m, n))
    size = call("gesdd_lwork", stack, m, n, compute_uv=vectors, full_matrices=False)[0]
    options = {"compute_uv": vectors, "full_matrices": False, "lwork": int(size.real * (1 + 1e-6))}
    for index, a in enumerate(stack):
        u, s[index], v = call("gesdd", a, a, **options)
        if vectors:
            ut[index], vh[index] = u.T, v
    return ut.mT, s, vh


def svd_bidiagonal(d: Array, e: Array, *, vectors: bool) -> tuple[Array, Array, Array]:
    n, order = d.size, d.size if vectors else 1
    u, vh = (np.empty((order, order), d.dtype, order="F") for _ in range(2))
    work, integers = np.empty(3 * order * order + 4 * n, d.dtype), np.empty(8 * n, np.intc)
    upper, job = (np.array(letter) for letter in (b"U", b"I" if vectors else b"N"))
    call_unwrapped(
        "bdsdc", d, upper, job, n, d, e, u, order, vh, order, work, integers, work, integers
    )
    return u, d, vh
