"""LAPACK's drivers for a part of a spectrum, and for Hermitian-definite pencils.

A C-ordered Hermitian matrix is its own conjugate to Fortran, and so the vectors are conjugated.
"""

from typing import Any

import numpy as np

from eigenforge import Array, ConvergenceError, Info, SingularError, Subset
from eigenforge_plugins.lapack import routines, singular, sizes
from eigenforge_plugins.lapack.conventions import Library

Pairs = tuple[Array, Array | None]

# Workspace for each row, with which the reduction takes its blocked steps.
_WORK = 100
_LOWER = np.array(b"L")


class _Selection:
    """The arguments that say which pairs are wanted, and the room for those pairs."""

    def __init__(self, like: Array, subset: Subset, vectors: bool) -> None:
        n, real = len(like), like.real.dtype
        self._vectors, self._found = vectors, np.zeros(1, np.intc)
        columns = (n if subset.by_value else subset.high + 1 - subset.low) if vectors else 1
        self._w, self._rows = np.empty(n, real), np.empty((columns, n), like.dtype)
        limit = float(np.finfo(real).max) / 4
        bounds = np.clip(subset[:2] if subset.by_value else [0, 1], -limit, limit).astype(real)
        self.is_empty = not bounds[0] < bounds[1]
        indices = (1, 1) if subset.by_value else (subset.low + 1, subset.high + 1)
        self.letters = _job(vectors), np.array(b"V" if subset.by_value else b"I")
        tolerance, outputs = np.zeros(1, real), (self._found, self._w, self._rows, n)
        self.arguments = bounds[:1], bounds[1:], *indices, tolerance, *outputs

    def pairs(self) -> Pairs:
        count = int(self._found[0])
        return self._w[:count], self._rows[:count].conj().T if self._vectors else None


def _job(vectors: bool) -> Array:
    return np.array(b"V" if vectors else b"N")


def _room(count: int, dtype: Any) -> tuple[Array, int]:
    return np.empty(count, dtype), count


def _if_complex(a: Array, *arguments: Any) -> tuple[Any, ...]:
    return arguments if a.dtype.kind == "c" else ()


def eigh_subset(a: Array, subset: Subset, *, vectors: bool, library: Library = routines) -> Pairs:
    n, wanted = len(a), _Selection(a, subset, vectors)
    work = *_room(_WORK * n, a.dtype), *_if_complex(a, *_room(24 * n, a.real.dtype))
    rest = np.empty(2 * n, np.intc), *work, *_room(10 * n, np.intc)
    if not wanted.is_empty:
        library.call_unwrapped(
            "syevr", a, *wanted.letters, _LOWER, n, a, n, *wanted.arguments, *rest
        )
    return wanted.pairs()


def eigh_tridiagonal_subset(
    d: Array, e: Array, subset: Subset, *, vectors: bool, library: Library = routines
) -> Pairs:
    n, wanted = len(d), _Selection(d, subset, vectors)
    work = np.empty(5 * n, d.dtype), np.empty(5 * n, np.intc), np.empty(n, np.intc)
    if not wanted.is_empty:
        library.call_unwrapped("stevx", d, *wanted.letters, n, d, e, *wanted.arguments, *work)
    return wanted.pairs()


def svd_subset(
    a: Array, subset: Subset, *, vectors: bool, library: Library = routines
) -> tuple[Array | None, Array, Array | None]:
    """SciPy has no gesvdx, so its users slice the whole decomposition."""
    u, s, vh = singular.svd(a[None], vectors=vectors, library=library)
    wanted = slice(subset.low, subset.high + 1)
    return (u[0, :, wanted], s[0, wanted], vh[0, wanted]) if vectors else (None, s[0, wanted], None)


def eigh_pencil(
    a: Array,
    b: Array,
    type: int,
    subset: Subset,
    *,
    vectors: bool,
    info: Info,
    library: Library = routines,
) -> Pairs:
    """The steps of sygvd, or of sygvx with syevr as its solver, and an estimate of κ(b)."""
    n, norm = len(a), np.abs(b).sum(axis=1).max(keepdims=True)
    try:
        library.call_unwrapped("potrf", b, _LOWER, n, b, n)
    except ConvergenceError:
        raise SingularError(
            "b is not positive definite; if it is semidefinite, pass b_rcond"
        ) from None
    rcond, integers = np.empty_like(norm), np.intc if b.dtype.kind == "f" else norm.dtype
    work = np.empty(3 * n, b.dtype), np.empty(n, integers)
    library.call_unwrapped("pocon", b, _LOWER, n, b, n, norm, rcond, *work)
    info.condition = 1 / float(rcond[0]) if rcond[0] else np.inf
    library.call_unwrapped("sygst", a, type, _LOWER, n, a, n, b, n)
    if subset == (0, n - 1, False):
        sizes.require("syevd", library.integer_bits(), sizes.syevd(n, vectors))
        w, v = library.syevd(a.T, vectors)
    else:
        w, v = eigh_subset(a, subset, vectors=vectors, library=library)
        v = None if v is None else v.conj()
    if not vectors or w.size == 0:
        return w, v if vectors else None
    v = np.asfortranarray(v)
    if type == 3:
        return w, library.inner(np.triu(b).conj(), v).conj()
    adjoint, non_unit = np.array(b"C"), np.array(b"N")
    library.call_unwrapped("trtrs", b, _LOWER, adjoint, non_unit, n, w.size, b, n, v, n)
    return w, np.conjugate(v, out=v)
