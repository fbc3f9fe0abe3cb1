"""Finding SciPy's BLAS without importing `scipy.linalg`, which takes longer than most solves."""

import ctypes
import functools
import importlib
import importlib.machinery
import importlib.util
import os
import sys
import threading
from types import ModuleType

_NAME = "scipy.linalg.cython_blas"
_lock = threading.RLock()


def _load_alone() -> ModuleType:
    import scipy  # It tells the system where its libraries are.

    folders = [os.path.join(folder, "linalg") for folder in scipy.__path__]
    spec = importlib.machinery.PathFinder.find_spec(_NAME, folders)
    if spec is None or spec.loader is None:
        raise ImportError(_NAME)
    try:
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    finally:
        if "scipy.linalg" not in sys.modules:  # Its own import must still bind the name.
            sys.modules.pop(_NAME, None)
    return module


@functools.cache
def module() -> ModuleType:
    """The extension that exports BLAS. Calling this loads the library."""
    with _lock:
        try:
            return (
                importlib.import_module(_NAME) if "scipy.linalg" in sys.modules else _load_alone()
            )
        except Exception:  # It is no promise of SciPy's that this works.
            return importlib.import_module(_NAME)


def address(routine: str) -> int:
    """Of a routine such as "dgemm"."""
    return exported_address(module(), routine)


def exported_address(extension: ModuleType, routine: str) -> int:
    """The address of a C function that a Cython extension of SciPy exports."""
    capsule = extension.__pyx_capi__[routine]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    return int(pointer_in(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature))


@functools.cache
def integer_bits() -> int:
    """32, or 64 for an ILP64 build, which alone sees that this count of entries is negative."""
    one, count = ctypes.c_int64(1), ctypes.c_int64(1 - 2**63)
    source, copy = ctypes.c_double(1), ctypes.c_double(0)
    dcopy = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 5)(address("dcopy"))
    dcopy(*(ctypes.byref(x) for x in (count, source, one, copy, one)))
    return 32 if copy.value else 64


def _reset_in_child() -> None:
    """A thread of the parent may have held the lock."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_in_child)
