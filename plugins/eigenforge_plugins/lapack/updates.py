"""Changing a factorization by making it anew."""

import numpy as np

from eigenforge import Array, ConvergenceError, SingularError
from eigenforge_plugins.lapack import routines
from eigenforge_plugins.lapack.conventions import Library


@np.errstate(all="ignore")  # What is not finite ends on the diagonal, where the framework looks.
def cholesky_update(r: Array, add: Array, remove: Array, *, library: Library = routines) -> Array:
    n, rows = len(r), np.vstack([np.triu(r), add, remove])
    # The products must neither overflow nor underflow, so each column is scaled by a power of two.
    sizes = np.maximum(np.abs(rows.real), np.abs(rows.imag)).max(axis=0)
    least = np.finfo(r.dtype).minexp
    scales = np.ldexp(np.ones_like(sizes), np.clip(-np.frexp(sizes)[1], least, -least))
    rows *= scales
    signed = rows.copy()
    signed[n + len(add) :] *= -1
    a = np.asfortranarray(library.inner(rows, signed))
    try:
        library.call_unwrapped("potrf", a, np.array(ord("U"), np.uint8), n, a, n)
    except ConvergenceError:
        raise SingularError("the matrix would not be positive definite") from None
    return np.triu(a) / scales


def streaming_lstsq(
    triangle: Array,
    residual_norms: Array,
    rows: Array,
    *,
    remove: bool,
    library: Library = routines,
) -> bool:
    if remove:  # LAPACK has no downdating.
        return False
    n = len(triangle)
    packed, _ = library.geqrf(np.asfortranarray(np.vstack([triangle, rows])))
    triangle[...] = packed[:n]
    rest = np.abs(np.triu(packed[n : packed.shape[1], n:]))
    np.hypot(residual_norms, np.hypot.reduce(rest, axis=0, initial=0), out=residual_norms)
    return True
