"""Keeping a worker that is being woken off the core of the thread that wakes it.

Linux often puts it there, above all in a virtual machine, whose idle cores look busy. The two then
share a core for milliseconds. The worker is free again as soon as it runs.
"""

import contextlib
import ctypes
import os
import sys
import threading
from collections.abc import Iterable

_this_core = getattr(ctypes.PyDLL(None), "sched_getcpu", None) if sys.platform == "linux" else None
# For each thread that is held off a core, those that it may use afterwards.
_allowed: dict[int, set[int]] = {}


def hold_off_this_core(threads: Iterable[int]) -> None:
    """The threads are given by their native ids. Where the system refuses, nothing happens."""
    if _this_core:
        with contextlib.suppress(OSError):
            allowed = os.sched_getaffinity(0)
            if others := allowed - {_this_core()}:
                for thread in threads:
                    _allowed[thread] = allowed
                    os.sched_setaffinity(thread, others)


def set_free() -> None:
    """Undo that for the calling thread."""
    if allowed := _allowed.pop(threading.get_native_id(), None):
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, allowed)
