"""LAPACK's general eigensolver and Schur form."""

import numpy as np

import eigenforge as ef
from eigenforge import Array
from eigenforge_plugins.lapack.routines import call, call_with_workspace

# A scaled residual well within the limit of 20.
_GOOD_ENOUGH = 10


def eig(a: Array, *, vectors: bool) -> tuple[Array, Array | None]:
    """geev always balances, which can ruin the result; then the Schur form is used without."""
    _, low, high, scales = call("gebal", a, a, scale=True, permute=True)
    if (scales[low : high + 1] == 1).all():
        return _geev(a, vectors)
    result = _geev(a, True)
    if ef.accuracy(result, a, problem="eig").residual < _GOOD_ENOUGH:
        return result
    return ef.eig(a, method="lapack", balance=False)


def _geev(a: Array, vectors: bool) -> tuple[Array, Array | None]:
    lwork = int(call("geev_lwork", a, len(a), compute_vl=0, compute_vr=vectors)[0].real)
    *parts, _, v = call("geev", a, a, compute_vl=0, compute_vr=vectors, lwork=lwork + len(a))
    if len(parts) == 1:
        return parts[0], v
    w = parts[0] + 1j * parts[1]
    if not vectors:
        return w, None
    upper, full = np.flatnonzero(w.imag > 0), v.astype(w.dtype)
    full.imag[:, upper] = v[:, upper + 1]
    full[:, upper + 1] = full[:, upper].conj()
    return w, full


def schur(a: Array, *, vectors: bool) -> tuple[Array, Array]:
    t, *_, z = call_with_workspace("gees", a, lambda *_: None, a, compute_v=vectors)
    return t, z
