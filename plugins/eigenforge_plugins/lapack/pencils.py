"""LAPACK's eigensolver and Schur form for general pencils."""

import numpy as np

from eigenforge import Array
from eigenforge_plugins.lapack import routines
from eigenforge_plugins.lapack.conventions import Library
from eigenforge_plugins.lapack.general import unpack_pairs


def eig_pencil(
    a: Array, b: Array, *, vectors: bool, library: Library = routines
) -> tuple[Array, Array, Array | None]:
    *parts, beta, v = library.ggev(a, b, vectors)
    if len(parts) == 1:
        return parts[0], beta, v
    alpha = parts[0] + 1j * parts[1]
    upper = np.flatnonzero(alpha.imag > 0)
    # The halves of a pair come with different betas, and so are not exactly conjugate.
    alpha[upper + 1], beta[upper + 1] = alpha[upper].conj(), beta[upper]
    return alpha, beta, unpack_pairs(alpha, v) if vectors else None


def qz(a: Array, b: Array, *, left: bool, right: bool, library: Library = routines) -> list[Array]:
    return library.gges(a, b, left, right)
