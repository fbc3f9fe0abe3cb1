"""LAPACK's singular value decompositions.

Its divide and conquer can fail to converge on tight clusters; then its implicit QR is used.
"""

import numpy as np

from eigenforge import Array, ConvergenceError
from eigenforge_plugins.lapack import routines, sizes
from eigenforge_plugins.lapack.conventions import Library


def svd(stack: Array, *, vectors: bool, library: Library = routines) -> tuple[Array, Array, Array]:
    count, m, n = stack.shape
    workspace = sizes.gesdd(m, n, vectors, stack.dtype.kind == "c")
    sizes.require("gesdd", library.integer_bits(), m, workspace)
    s = np.empty((count, n), stack.real.dtype)
    ut, vh = (np.empty((count * vectors, n, size), stack.dtype) for size in (m, n))
    for index, a in enumerate(stack):
        try:
            u, s[index], v = library.gesdd(a, vectors)
        except ConvergenceError:
            u, s[index], v = library.gesvd(a, vectors)
        if vectors:
            ut[index], vh[index] = u.T, v
    return ut.mT, s, vh


def svd_bidiagonal(
    d: Array, e: Array, *, vectors: bool, library: Library = routines
) -> tuple[Array, Array, Array]:
    n, order = d.size, d.size if vectors else 1
    sizes.require("bdsdc", library.integer_bits(), sizes.bdsdc(n, vectors))
    u, vh = (np.empty((order, order), d.dtype, order="F") for _ in range(2))
    work, integers = np.empty(3 * order * order + 4 * n, d.dtype), np.empty(8 * n, np.intc)
    upper, job = (np.array(letter) for letter in (b"U", b"I" if vectors else b"N"))
    s, spare = d.copy(), e.copy()
    try:
        library.call_unwrapped(
            "bdsdc", d, upper, job, n, s, spare, u, order, vh, order, work, integers, work, integers
        )
    except ConvergenceError:
        s, count = d, n * vectors
        u[...] = vh[...] = np.eye(order)
        library.call_unwrapped(
            "bdsqr", d, upper, n, count, count, 0, s, e, vh, order, u, order, work, 1, work
        )
    return u, s, vh
