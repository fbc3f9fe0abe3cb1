"""LAPACK's Hermitian eigensolvers and tridiagonal reduction."""

import numpy as np

from eigenforge import Array, Operator
from eigenforge_plugins.lapack import routines, sizes
from eigenforge_plugins.lapack.conventions import Library
from eigenforge_plugins.lapack.operators import PackedReflectors


def _require_syevd(library: Library, n: int, vectors: bool, depth: int = 0) -> None:
    """`depth` is the inner dimension of the product that forms the matrix."""
    sizes.require("syevd", library.integer_bits(), depth, sizes.syevd(n, vectors))


def eigh(a: Array, *, vectors: bool, library: Library = routines) -> tuple[Array, Array | None]:
    """A stack of eigenproblems. SciPy's wrapper keeps single precision; NumPy's would widen it."""
    _require_syevd(library, a.shape[-1], vectors)
    w = np.empty(a.shape[:-1], a.real.dtype)
    for index, matrix in enumerate(a):
        w[index], v = library.syevd(matrix.T, vectors)
        if vectors:  # The transpose is the conjugate, and so are its eigenvectors.
            np.conjugate(v.T, out=matrix)
    return w, a.mT if vectors else None


def eigh_tridiagonal(
    d: Array, e: Array, *, vectors: bool, library: Library = routines
) -> tuple[Array, Array | None]:
    sizes.require("stevd", library.integer_bits(), sizes.stevd(len(d), vectors))
    w, v = library.stevd(d, e, vectors)
    return w, v if vectors else None


def eigh_update(
    w: Array, v: Array, u: Array, rho: float, *, vectors: bool, library: Library = routines
) -> list[Array]:
    _require_syevd(library, len(u), vectors)
    change = np.outer(u.conj(), rho * u).T
    return library.syevd(library.add_outer(change, v * w, v), vectors)


def eigh_factored(g: Array, j: Array, *, vectors: bool, library: Library = routines) -> list[Array]:
    _require_syevd(library, g.shape[1], vectors, len(g))
    return library.syevd(library.inner(g, g * j[:, None].astype(g.dtype)), vectors)


def tridiagonalize(a: Array, *, library: Library = routines) -> tuple[Array, Array, Operator]:
    packed, d, e, tau = library.sytrd(np.conjugate(a, out=a).T)
    return d, e, PackedReflectors(library, packed, tau, 1)
