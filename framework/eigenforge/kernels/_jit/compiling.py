"""The one door to the compiler: whether it may run, and whether Numba has what it needs."""

import functools
import importlib
import os
import sys
from types import ModuleType

from eigenforge._errors import CompilerError
from eigenforge._pool import this_thread
from eigenforge.kernels._jit.interrupts import interrupts_held


class NumbaUnusable(CompilerError):
    """Numba cannot be imported, or lacks one of the private parts that `backend` uses."""


# The processes in which an import of `backend` has begun and not ended, once for each thread.
_importing: list[int] = []


@functools.cache
def _imported() -> ModuleType | str:
    if any(process != os.getpid() for process in _importing):  # Its locks are held for ever.
        return (
            "this process was forked while another thread was importing Numba, and so cannot "
            "compile; fork before or after that thread's first call, or use the 'spawn' method"
        )
    _importing.append(os.getpid())
    try:
        with interrupts_held():
            return importlib.import_module("eigenforge.kernels._jit.backend")
    except (ImportError, AttributeError, TypeError) as error:
        version = getattr(sys.modules.get("numba"), "__version__", "as installed")
        return (
            f"Numba {version} lacks a part that Eigenforge compiles with ({error}); install the "
            "version of Numba that `pip install` picks for Eigenforge, or use method='lapack'"
        )
    finally:
        _importing.pop()


def backend() -> ModuleType:
    """The package `backend`, whose import takes a fair part of a second."""
    if isinstance(found := _imported(), str):
        raise NumbaUnusable(found)
    return found


def is_forbidden() -> bool:
    return os.environ.get("EIGENFORGE_COMPILE") == "0"


def require_permission(name: str, signature: str) -> None:
    """To be called before anything is compiled."""
    missing = f"the kernel {name}{signature} is neither precompiled nor in the cache"
    if is_forbidden():
        raise CompilerError(f"{missing}, and EIGENFORGE_COMPILE=0 forbids compiling it")
    if not this_thread.may_compile:
        raise CompilerError(f"{missing}, and this call does not wait for the compiler")
    _announce()


@functools.cache
def _announce() -> None:
    wanted = os.environ.get("EIGENFORGE_PROGRESS") != "0"
    if wanted and sys.stderr is not None and sys.stderr.isatty():
        print(
            "eigenforge: compiling kernels for this machine. This happens once for each method "
            "and dtype; `eigenforge warmup` does it all ahead of time.",
            file=sys.stderr,
            flush=True,
        )
