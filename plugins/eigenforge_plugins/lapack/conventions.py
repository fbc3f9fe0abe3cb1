"""What every LAPACK has in common: the names of its routines, its arguments and its status."""

import ctypes
from types import ModuleType

import numpy as np

from eigenforge import Array, ConvergenceError, MethodError
from eigenforge_plugins.lapack import sizes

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


def call_fortran(
    name: str, address: int, arguments: tuple[Array | int, ...], bits: int = 32
) -> None:
    """Call the routine at an address, with every argument by reference, and check its status.

    Integers go as `bits` wide. An array of another width is converted, and afterwards written back.
    """
    integer = np.dtype(f"int{bits}")
    sizes.require(name, bits, 0, *(int(x) for x in arguments if not isinstance(x, np.ndarray)))
    converted = {
        id(x): (x, x.astype(integer))
        for x in arguments
        if isinstance(x, np.ndarray) and x.dtype.kind == "i" and x.dtype != integer
    }
    arrays = [x if isinstance(x, np.ndarray) else np.array(x, integer) for x in (*arguments, 0)]
    arrays = [converted[id(x)][1] if id(x) in converted else x for x in arrays]
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))(address)(
        *(x.ctypes.data for x in arrays)
    )
    for original, copy in converted.values():
        original[...] = copy
    check(name, int(arrays[-1]))
