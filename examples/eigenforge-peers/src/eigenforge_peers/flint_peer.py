"""python-flint. Its certified solvers refuse multiple eigenvalues, so this takes the plain one."""

import threading
from typing import Any

import flint
import numpy as np

from eigenforge import Array

_precision_lock = threading.Lock()  # FLINT has one precision for the whole process.


def _solve(a: Array, vectors: bool, bits: int) -> tuple[Array, Any]:
    with _precision_lock, flint.ctx.workprec(bits):
        found = flint.acb_mat(a.astype(complex).tolist()).eig(right=vectors, algorithm="approx")
    if not vectors:
        return np.array(found, complex), None
    return np.array(found[0], complex), np.array(found[1].tolist(), complex)


def eigh(a: Array, *, vectors: bool, bits: int) -> tuple[Array, None]:
    return _solve(a, False, bits)[0].real, None


def eig(a: Array, *, vectors: bool, bits: int) -> tuple[Array, Any]:
    w, v = _solve(a, vectors, bits)
    if v is not None:  # Into the range of single precision, and real if the value is.
        v /= v[np.abs(v).argmax(axis=0), np.arange(len(v))]
    if a.dtype.kind == "f":
        _pair_up(w, v)
    return w, v


def _pair_up(w: Array, v: Any) -> None:
    """Complex arithmetic leaves the eigenvalues of a real matrix only nearly real or conjugate."""
    waiting = list(np.argsort(np.abs(w.imag)))
    while waiting:
        i = waiting.pop()
        j = min([i, *waiting], key=lambda k: abs(w[k] - w[i].conjugate()))
        for x in (w,) if v is None else (w, v.T):
            x[j] = x[i].real if j == i else x[i].conjugate()
        if j != i:
            waiting.remove(j)
