"""Calling a LAPACK routine through SciPy, with its best workspace and its status checked."""

import ctypes
from typing import Any

import numpy as np
from scipy.linalg import cython_lapack, get_lapack_funcs

from eigenforge import Array, ConvergenceError, MethodError

_COMPLEX_PREFIXES = {"sy": "he", "or": "un"}


def routine(name: str, like: Array) -> Any:
    """The routine for the dtype of `like`, given by its real name without the type letter."""
    if like.dtype.kind == "c":
        name = _COMPLEX_PREFIXES.get(name[:2], name[:2]) + name[2:]
    return get_lapack_funcs(name, (like,))


def call(name: str, like: Array, *arguments: Any, **keywords: Any) -> list[Any]:
    """The outputs of a routine, without its status."""
    *outputs, status = routine(name, like)(*arguments, **keywords)
    _check(name, status)
    return outputs


def _check(name: str, status: int) -> None:
    if status > 0:
        raise ConvergenceError(f"LAPACK's {name} did not converge (info = {status})")
    if status < 0:
        raise MethodError(f"LAPACK's {name} refused its argument {-status}")


def call_with_workspace(name: str, like: Array, *arguments: Any, **keywords: Any) -> list[Any]:
    """Like `call`, for a routine that answers a workspace query; the workspace is dropped too."""
    size = call(name, like, *arguments, lwork=-1, **keywords)[-1][0]
    return call(name, like, *arguments, lwork=max(1, int(size.real)), **keywords)[:-1]


def call_unwrapped(name: str, like: Array, *arguments: Array | int) -> None:
    """Call a routine that SciPy has no Python wrapper for, on Fortran-ordered arrays."""
    capsule = cython_lapack.__pyx_capi__["sdcz"["fdFD".index(like.dtype.char)] + name]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    address = pointer_in(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    arrays = [x if isinstance(x, np.ndarray) else np.array(x, np.intc) for x in (*arguments, 0)]
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))(address)(
        *(x.ctypes.data for x in arrays)
    )
    _check(name, int(arrays[-1]))
