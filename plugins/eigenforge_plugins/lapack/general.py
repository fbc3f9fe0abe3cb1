"""LAPACK's general eigensolver and Schur form."""

import numpy as np

import eigenforge as ef
from eigenforge import Array
from eigenforge_plugins.lapack import routines
from eigenforge_plugins.lapack.conventions import Library

# A scaled residual well within the limit of 20.
_GOOD_ENOUGH = 10


def eig(a: Array, *, vectors: bool, library: Library = routines) -> tuple[Array, Array | None]:
    """geev always balances, which can ruin the result; then the Schur form is used, checked."""
    if (library.gebal(a) == 1).all():
        return _geev(library, a, vectors)
    result = _geev(library, a, True)
    if ef.accuracy(result, a, problem="eig").residual < _GOOD_ENOUGH:
        return result
    return ef.eig(a, method=library.METHOD, balance=None)


def _geev(library: Library, a: Array, vectors: bool) -> tuple[Array, Array | None]:
    *parts, v = library.geev(a, vectors)
    if len(parts) == 1:
        return parts[0], v
    w = parts[0] + 1j * parts[1]
    return w, unpack_pairs(w, v) if vectors else None


def unpack_pairs(w: Array, v: Array) -> Array:
    """Complex vectors, from the real and imaginary parts of the upper one of each pair."""
    upper, full = np.flatnonzero(w.imag > 0), v.astype(w.dtype)
    full.imag[:, upper] = v[:, upper + 1]
    full[:, upper + 1] = full[:, upper].conj()
    return full


def schur(a: Array, *, vectors: bool, library: Library = routines) -> tuple[Array, Array]:
    return library.gees(a, vectors)
