"""LAPACK's Hermitian eigensolvers and tridiagonal reduction."""

import numpy as np
from scipy.linalg import get_blas_funcs

from eigenforge import Array, Operator
from eigenforge_plugins.lapack.operators import PackedReflectors
from eigenforge_plugins.lapack.routines import call


def eigh(a: Array, *, vectors: bool) -> tuple[Array, Array | None]:
    """A stack of eigenproblems. SciPy's wrapper keeps single precision; NumPy's would widen it."""
    w = np.empty(a.shape[:-1], a.real.dtype)
    for index, matrix in enumerate(a):
        w[index], v = _divide_and_conquer(matrix.T, vectors)
        if vectors:  # The transpose is the conjugate, and so are its eigenvectors.
            np.conjugate(v.T, out=matrix)
    return w, a.mT if vectors else None


def _divide_and_conquer(a: Array, vectors: bool) -> list[Array]:
    # With the default, minimal workspace LAPACK would fall back on unblocked code.
    size = call("syevd_lwork", a, len(a), compute_v=vectors, lower=True)[0]
    lwork = int(size.real * (1 + 1e-6)) + 64 * len(a)
    return call("syevd", a, a, compute_v=vectors, lower=True, lwork=lwork, overwrite_a=True)


def eigh_tridiagonal(d: Array, e: Array, *, vectors: bool) -> tuple[Array, Array | None]:
    w, v = call("stevd", d, d, e, compute_v=vectors)
    return w, v if vectors else None


def eigh_update(w: Array, v: Array, u: Array, rho: float, *, vectors: bool) -> list[Array]:
    gemm = get_blas_funcs("gemm", (v,))
    change = np.outer(u.conj(), rho * u).T
    return _divide_and_conquer(gemm(1, v * w, v, 1, change, trans_b=2, overwrite_c=True), vectors)


def eigh_factored(g: Array, j: Array, *, vectors: bool) -> list[Array]:
    gemm = get_blas_funcs("gemm", (g,))
    return _divide_and_conquer(gemm(1, g, g * j[:, None].astype(g.dtype), trans_a=2), vectors)


def tridiagonalize(a: Array) -> tuple[Array, Array, Operator]:
    a = np.conjugate(a, out=a).T
    lwork = int(call("sytrd_lwork", a, len(a), lower=True)[0].real)
    packed, d, e, tau = call("sytrd", a, a, lower=True, lwork=lwork, overwrite_a=True)
    return d, e, PackedReflectors(packed, tau, 1)
