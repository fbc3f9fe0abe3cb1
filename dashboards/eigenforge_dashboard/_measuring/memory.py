"""The most memory that one call needs, beyond its input."""

import ctypes
import re
import sys
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

# The kernel counts resident pages in batches, so smaller growth than this is noise.
_RESIDENT_NOISE = 2**20


def peak_bytes(run: Callable[[], Any]) -> int:
    """The peak of what Python, NumPy and Numba allocate, or of resident memory if that is more.

    Tracing is exact but blind to `malloc`, where NumPy keeps LAPACK's workspace.
    """
    resident = _reset_resident_peak()
    already_tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        run()
        traced = tracemalloc.get_traced_memory()[1] - before
    finally:
        if not already_tracing:
            tracemalloc.stop()
    growth = 0 if resident is None else _resident_peak() - resident
    return max(traced, growth if growth > _RESIDENT_NOISE else 0)


def _reset_resident_peak() -> int | None:
    """Start the peak afresh and return it; None where the system cannot."""
    if sys.platform != "linux":
        return None
    try:
        ctypes.CDLL(None).malloc_trim(0)  # Freed memory that is used again would go unseen.
        Path("/proc/self/clear_refs").write_text("5")
        return _resident_peak()
    except (AttributeError, OSError, IndexError):
        return None


def _resident_peak() -> int:
    return 1024 * int(re.findall(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes())[0])
