"""Refusing a matrix that cannot fit in memory, before any of it is allocated."""

import math
import os
from collections.abc import Sequence

_VARIABLE = "EIGENFORGE_MAX_BYTES"


def _limit() -> float:
    if text := os.environ.get(_VARIABLE):
        try:
            return float(text)
        except ValueError:
            raise ValueError(f"{_VARIABLE} must be a number of bytes, not {text!r}") from None
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return math.inf


def require_room(shape: Sequence[int], itemsize: int) -> None:
    """Raise ValueError if a dense array of this shape exceeds the machine's memory."""
    needed, limit = math.prod(map(int, shape)) * itemsize, _limit()
    if needed > limit:
        raise ValueError(
            f"a dense {' × '.join(map(str, shape))} matrix needs {needed / 1e9:,.3f} GB, and the "
            f"limit is {limit / 1e9:,.3f} GB; {_VARIABLE} sets it"
        )
