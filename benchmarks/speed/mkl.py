"""The routines behind the peers, as MKL has them: a copy of the input and a call, with no checks.

Nothing here loads MKL until it is called.
"""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

import eigenforge as ef
from eigenforge_plugins.lapack import mkl_routines, mkl_runtime
from eigenforge_plugins.lapack.conventions import check, full_name
from eigenforge_plugins.lapack.mkl_routines import COLUMN_MAJOR, call

_INT, _POINTER = ctypes.c_int, ctypes.c_void_p
_LOWER, _THIN = ord("L"), ord("S")


def absence() -> str | None:
    """Why MKL cannot race. If it can, it is loaded now, so that thread limits reach it."""
    if all(method.name != "mkl" for method in ef.methods("eigh")):
        return "MKL is not installed"
    try:
        mkl_runtime.load()
    except ef.MethodError as error:
        return str(error)
    return None


def _routine(name: str, dtype: np.dtype, *types: Any) -> Any:
    function = mkl_runtime.load()[f"LAPACKE_{full_name(name, np.empty(0, dtype))}"]
    function.argtypes = types
    return function


# These two loop over a stack in compiled code: at order 3, a call from Python costs as much as the
# routine. They take each matrix for its transpose, which is the same work.
@functools.cache
def _syevd_each(dtype: np.dtype) -> Callable[..., int]:
    syevd = _routine("syevd", dtype, *[_INT] * 4, _POINTER, _INT, _POINTER)

    @numba.njit
    def each(job: int, stack: Any, w: Any) -> int:
        n, status = stack.shape[1], 0
        for k in range(len(stack)):
            status |= syevd(COLUMN_MAJOR, job, _LOWER, n, stack[k].ctypes, n, w[k].ctypes)
        return status

    return each


@functools.cache
def _gesdd_each(dtype: np.dtype) -> Callable[..., int]:
    matrix = _POINTER, _INT
    gesdd = _routine("gesdd", dtype, *[_INT] * 4, *matrix, _POINTER, *matrix, *matrix)

    @numba.njit
    def each(stack: Any, s: Any, u: Any, vh: Any) -> int:
        n, status = stack.shape[1], 0
        for k in range(len(stack)):
            a, values, left, right = stack[k].ctypes, s[k].ctypes, u[k].ctypes, vh[k].ctypes
            status |= gesdd(COLUMN_MAJOR, _THIN, n, n, a, n, values, left, n, right, n)
        return status

    return each


def _as_stack(a: Any) -> tuple[Any, Any]:
    """A copy with three axes, and room for its real values."""
    stack = a.reshape(-1, *a.shape[-2:]).copy()
    return stack, np.empty(stack.shape[:2], a.real.dtype)


def eigh(a: Any, job: str = "V") -> Any:
    stack, w = _as_stack(a)
    check("syevd", _syevd_each(a.dtype)(ord(job), stack, w))
    return w, stack


def svd(a: Any) -> Any:
    stack, s = _as_stack(a)
    u, vh = np.empty_like(stack), np.empty_like(stack)
    check("gesdd", _gesdd_each(a.dtype)(stack, s, u, vh))
    return vh, s, u


eigvalsh = functools.partial(eigh, job="N")
svdvals = functools.partial(mkl_routines.gesdd, vectors=False)
dstevd = functools.partial(mkl_routines.stevd, vectors=True)
eig = functools.partial(mkl_routines.geev, vectors=True)
eigvals = functools.partial(mkl_routines.geev, vectors=False)
schur = functools.partial(mkl_routines.gees, vectors=True)


def dstev(d: Any, e: Any) -> Any:
    w, v = d.copy(), np.empty((len(d), len(d)), order="F")
    call("stev", d, "V", len(d), w, e.copy(), v, len(d))
    return w, v


def qr(a: Any, *, q: bool = True, pivoting: bool = False) -> Any:
    factor = mkl_routines.geqp3 if pivoting else mkl_routines.geqrf
    packed, *_, tau = factor(np.array(a, order="F"))
    r = np.triu(packed[: len(tau)])
    return (mkl_routines.orgqr(packed, tau), r) if q else r


def hessenberg(a: Any) -> Any:
    packed, tau = mkl_routines.gehrd(a)
    h = np.triu(packed, -1)
    call("orghr", a, len(a), 1, len(a), packed, len(a), tau)
    return h, packed


def lstsq(a: Any, b: Any) -> Any:
    return mkl_routines.gelsd(a, b[:, None], np.finfo(a.dtype).eps * len(a))


def dgejsv(a: Any, left: str = "U") -> Any:
    """With the options that SciPy's wrapper has by default."""
    m, n = a.shape
    u, s, v = np.empty((m, n), order="F"), np.empty(n), np.empty((n, n), order="F")
    outputs = s, u, m, v, n, np.empty(7), np.empty(3, np.intc)
    call("gejsv", a, "A", left, *"VRNP", m, n, np.array(a, order="F"), m, *outputs)
    return u, s, v


def cholesky(a: Any) -> Any:
    r = np.array(a.T, order="F")
    call("potrf", a, "U", len(a), r, len(a))
    return r
