"""Noticing that the process has loaded another BLAS, cheaply enough to ask in every call.

Listing the libraries takes milliseconds. A mark stands for those loaded so far: `is_stale` says
whether there are more, and `advance` gives a new mark and whether one of them may be a BLAS.
"""

import contextlib
import ctypes
import inspect
import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES

_BLAS_NAMES = ("blas", "cblas", "lapack", "openblas", "scipy_openblas", "mkl_rt", "blis", "flexi")
# These bring no BLAS but the ones that were loaded first.
_KNOWN_PACKAGES = sys.stdlib_module_names | {"numpy", "scipy", "numba", "llvmlite"}
_RTLD_DI_LINKMAP = 2


class _Link(ctypes.Structure):
    """The public part of `struct link_map`, an entry in the loader's list of libraries."""

    _fields_ = (
        ("base", ctypes.c_void_p),
        ("path", ctypes.c_char_p),
        ("dynamic_section", ctypes.c_void_p),
        ("next", ctypes.c_void_p),
    )


class LoaderMark:
    """On Linux: the last entry of the loader's list, to which every new library is appended."""

    def __init__(self, library: ctypes.CDLL) -> None:
        """Opening `library` once more has made sure that its entry is never freed."""
        address, handle = ctypes.c_void_p(), ctypes.c_void_p(library._handle)
        if ctypes.pythonapi.dlinfo(handle, _RTLD_DI_LINKMAP, ctypes.byref(address)):
            raise OSError("the loader does not show its list")
        self._link = _Link.from_address(address.value or 0)

    def is_stale(self) -> bool:
        return self._link.next is not None

    def advance(self) -> tuple["LoaderMark", bool]:
        link, paths = self._link, []
        while address := link.next:
            link = _Link.from_address(address)
            paths.append(link.path or b"")
        names = (os.fsdecode(path.rpartition(b"/")[2]).removeprefix("lib") for path in paths)
        may_be_blas = any(name.startswith(_BLAS_NAMES) for name in names)
        for path in filter(None, reversed(paths)):
            with contextlib.suppress(OSError):  # It has been closed meanwhile.
                return LoaderMark(ctypes.CDLL(os.fsdecode(path), os.RTLD_NOLOAD)), may_be_blas
        return self, may_be_blas


class ImportMark:
    """Elsewhere: the modules imported so far. Only an extension module counts as a library."""

    def __init__(self) -> None:
        self._names = set(sys.modules.copy())

    def is_stale(self) -> bool:
        return len(sys.modules) != len(self._names)

    def advance(self) -> tuple["ImportMark", bool]:
        mark = ImportMark()
        new = (x for x in mark._names - self._names if x.partition(".")[0] not in _KNOWN_PACKAGES)
        # Plain `getattr` would wake a module that is imported lazily.
        files = (str(inspect.getattr_static(sys.modules.get(x), "__file__", "")) for x in new)
        return mark, any(file.endswith(tuple(EXTENSION_SUFFIXES)) for file in files)


Mark = LoaderMark | ImportMark


def mark(extension: str | None) -> Mark:
    """A mark for all that is loaded now, which includes the library at the path `extension`."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            return LoaderMark(ctypes.CDLL(extension, os.RTLD_NOLOAD)).advance()[0]
    return ImportMark()
