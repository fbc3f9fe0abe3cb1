"""What every LAPACK has in common: the names of its routines, its arguments and its status."""

import ctypes
from types import ModuleType

import numpy as np

from eigenforge import Array, ConvergenceError, MethodError

Library = ModuleType
"""`routines` or `mkl_routines`, which offer the same functions."""

_COMPLEX_PREFIXES = {"sy": "he", "or": "un"}
_LETTERS = {"f": "s", "d": "d", "F": "c", "D": "z"}


def variant(name: str, like: Array) -> str:
    """The name of a real routine, or of its complex counterpart if `like` is complex."""
    if like.dtype.kind == "c":
        return _COMPLEX_PREFIXES.get(name[:2], name[:2]) + name[2:]
    return name


def full_name(name: str, like: Array) -> str:
    """That name with its type letter."""
    return _LETTERS[like.dtype.char] + variant(name, like)


def check(name: str, status: int) -> None:
    if status > 0:
        raise ConvergenceError(f"LAPACK's {name} did not converge (info = {status})")
    if status < 0:
        raise MethodError(f"LAPACK's {name} refused its argument {-status}")


def call_fortran(name: str, address: int, arguments: tuple[Array | int, ...]) -> None:
    """Call the routine at an address, with every argument by reference, and check its status."""
    arrays = [x if isinstance(x, np.ndarray) else np.array(x, np.intc) for x in (*arguments, 0)]
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))(address)(
        *(x.ctypes.data for x in arrays)
    )
    check(name, int(arrays[-1]))
