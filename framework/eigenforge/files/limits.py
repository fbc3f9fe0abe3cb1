"""Refusing a matrix that cannot fit in memory, before any of it is allocated."""

import contextlib
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

_VARIABLE = "EIGENFORGE_MAX_BYTES"
_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# Written out with every digit, and in a sheet's markup, an entry takes several times its 8 bytes.
_TEXT_PER_BYTE = 8
# For comments, labels and the other parts of a workbook.
_TEXT_ALLOWANCE = 2**20
# Decoding and splitting hold this many copies of a text at once.
_TEXT_COPIES = 4


def _group_limits() -> Iterator[int]:
    """The memory limits of this process's control group and those above it, as in a container."""
    try:
        memberships = _MEMBERSHIP.read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in memberships:
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers:
            root, name = _GROUPS, "memory.max"
        elif "memory" in controllers.split(","):
            root, name = _GROUPS / "memory", "memory.limit_in_bytes"
        else:
            continue
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            with contextlib.suppress(OSError, ValueError):  # Not mounted here, or "max".
                yield int((root / folder / name).read_text())


def _memory() -> float:
    try:
        physical: float = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        physical = math.inf
    return min([physical, *_group_limits()])


def _setting() -> float | None:
    if not (text := os.environ.get(_VARIABLE)):
        return None
    with contextlib.suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise ValueError(f"{_VARIABLE} must be a number of bytes, not {text!r}")


def _size(count: float) -> str:
    for unit, size in (("GB", 10**9), ("MB", 10**6)):
        if count >= size:
            return f"{count / size:,.1f} {unit}"
    return f"{count:,.0f} bytes"


def require_room(shape: Sequence[int], itemsize: int) -> None:
    """Raise ValueError if a dense array of this shape exceeds the limit."""
    needed, setting = math.prod(map(int, shape)) * itemsize, _setting()
    limit = _memory() if setting is None else setting
    if needed > limit:
        raise ValueError(
            f"a dense {' × '.join(map(str, shape))} matrix needs {_size(needed)}, and the "
            f"limit is {_size(limit)}; {_VARIABLE} sets it"
        )


def require_room_for_content(size: int) -> None:
    """Raise ValueError if this many bytes of text, or of unpacked data, are too many to hold."""
    setting = _setting()
    limit = (
        _memory() / _TEXT_COPIES if setting is None else _TEXT_PER_BYTE * setting + _TEXT_ALLOWANCE
    )
    if size > limit:
        raise ValueError(
            f"its content takes at least {_size(size)}, and the limit for that is "
            f"{_size(limit)}; {_VARIABLE} raises it"
        )
