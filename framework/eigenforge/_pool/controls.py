"""How each kind of BLAS is told its number of threads, and whether that binds one thread or all.

threadpoolctl finds the libraries, but we call their own functions where we know them. Which one
threadpoolctl would call, and so whom it binds, depends on its version; for OpenBLAS it heeds only
the first thread that asks; and it takes ten times as long.
"""

import contextlib
import ctypes
import os
import sys
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
_MULTI_THREADED, _SINGLE_THREADED = 0, 1  # Accelerate's enum BLAS_THREADING.


class Blas(NamedTuple):
    get_threads: Callable[[], int]
    set_threads: Callable[[int], Any]
    per_thread: bool
    swaps: bool = False  # `set_threads` returns the setting to put back, which is not the count.


def _keeping_the_gil(library: ctypes.CDLL) -> ctypes.CDLL:
    """These calls are too short to be worth handing the GIL to another thread."""
    return ctypes.PyDLL(library._name, handle=library._handle)


def of_controller(library: Any) -> Blas | None:
    """For one of threadpoolctl's controllers; None if it has no count."""
    symbols = _keeping_the_gil(library.dynlib)
    if library.internal_api == "mkl":
        # A thread's own setting is 0 while it follows the process's, and must become so again.
        with contextlib.suppress(AttributeError):
            return Blas(
                symbols["MKL_Get_Max_Threads"], symbols["MKL_Set_Num_Threads_Local"], True, True
            )
    if library.internal_api == "openblas":
        if library.threading_layer == "openmp":
            with contextlib.suppress(AttributeError):  # Windows does not search dependencies.
                return Blas(symbols["omp_get_max_threads"], symbols["omp_set_num_threads"], True)
        for name in ("scipy_openblas_{}_num_threads", "openblas_{}_num_threads"):
            for suffix in ("", "64_", "_64"):
                with contextlib.suppress(AttributeError):
                    get, set_ = (symbols[name.format(x) + suffix] for x in ("get", "set"))
                    return Blas(get, set_, False)
    get, set_ = library.get_num_threads, library.set_num_threads
    return Blas(get, set_, _binds_one_thread(get, set_)) if get() else None


def _binds_one_thread(get_threads: Callable[[], int], set_threads: Callable[[int], Any]) -> bool:
    """Try it, because for BLIS and FlexiBLAS that depends on the build and on the back end."""
    before, taken = get_threads(), []
    other = 1 if before > 1 else 2

    def change() -> None:
        set_threads(other)
        taken.append(get_threads() == other)

    thread = threading.Thread(target=change)
    try:
        thread.start()
        thread.join()
        return taken == [True] and get_threads() == before
    except RuntimeError:  # No thread to be had, and so no worker either.
        return False
    finally:
        if get_threads() != before:
            set_threads(before)


def loaded_accelerate() -> ctypes.CDLL | None:
    """Apple's BLAS, which threadpoolctl does not see."""
    if sys.platform == "darwin":
        with contextlib.suppress(OSError):
            return ctypes.CDLL(_ACCELERATE, os.RTLD_NOLOAD)
    return None


def of_accelerate(symbols: Any) -> Blas | None:
    """It has a switch for each thread instead of a count, and before macOS 15 not even that."""
    try:
        get_mode, set_mode = symbols["BLASGetThreading"], symbols["BLASSetThreading"]
    except AttributeError:
        return None
    return Blas(
        lambda: 1 if get_mode() == _SINGLE_THREADED else sys.maxsize,
        lambda count: set_mode(_SINGLE_THREADED if count == 1 else _MULTI_THREADED),
        True,
    )
