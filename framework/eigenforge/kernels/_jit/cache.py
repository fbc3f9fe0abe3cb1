"""The disk cache of compiled kernels.

Numba's own cache misses an edit to a callee in another file, and its index file can pair a
signature with the wrong code when two processes write at once. Here each entry is one file, named
by a digest of everything that went into it.

An entry is code that will be run. So a directory or a file that another user could have written
is left alone, unless EIGENFORGE_TRUST_CACHE=1 vouches for it.
"""

import contextlib
import functools
import os
import stat
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from eigenforge.kernels._jit import entries
from eigenforge.kernels._jit.fingerprints import digest

# Builds kept of one kernel and signature: enough for a few environments to share the directory.
_BUILDS_KEPT = 12


def cache_directory() -> Path:
    """Where compiled kernels are kept."""
    if chosen := os.environ.get("EIGENFORGE_CACHE_DIR"):
        return Path(chosen)
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(base)) / "eigenforge"


def entry_name(function: Callable[..., Any], signature: str, build: str) -> str:
    """Builds of the same function and signature differ only after the last hyphen."""
    which = digest(function.__module__, function.__qualname__, signature)
    return f"{function.__name__.strip('<>')}-{which}-{build}{entries.SUFFIX}"


def _vouched_for() -> bool:
    return os.environ.get("EIGENFORGE_TRUST_CACHE") == "1"


def _is_own_group(gid: int) -> bool:
    """Many systems give each user a group to itself, and let that group write."""
    import grp
    import pwd

    try:
        user, group = pwd.getpwuid(os.geteuid()), grp.getgrgid(gid)
    except KeyError:
        return False
    return group.gr_name == user.pw_name and set(group.gr_mem) <= {user.pw_name}


def _is_trusted(status: os.stat_result) -> bool:
    if _vouched_for() or not hasattr(os, "geteuid"):  # Windows has no such modes.
        return True
    if status.st_uid not in (0, os.geteuid()) or status.st_mode & stat.S_IWOTH:
        return False
    return not status.st_mode & stat.S_IWGRP or _is_own_group(status.st_gid)


def is_refused() -> bool:
    """Whether the directory exists, and other users can write to it."""
    try:
        return not _is_trusted(cache_directory().stat())
    except OSError:
        return False


@functools.cache
def _warn_once(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)


def _usable_directory() -> Path | None:
    if not is_refused():
        return cache_directory()
    _warn_once(
        f"other users can write to {cache_directory()}, so its kernels are not used and every "
        "process compiles its own; set EIGENFORGE_CACHE_DIR to a directory of yours, or "
        "EIGENFORGE_TRUST_CACHE=1 if you trust those users"
    )
    return None


def read(name: str) -> bytes | None:
    """The body of an entry; None if it is absent, damaged or not to be trusted."""
    if (directory := _usable_directory()) is None:
        return None
    try:
        with open(directory / name, "rb") as file:
            trusted = _is_trusted(os.fstat(file.fileno()))
            return entries.unpack(file.read(), name) if trusted else None
    except OSError:
        return None


def write(name: str, body: bytes) -> None:
    """Keep an entry, or warn once that the directory cannot be written."""
    if (directory := _usable_directory()) is None:
        return
    shared = 0o022 if _vouched_for() else 0
    try:
        directory.mkdir(0o755 | shared, parents=True, exist_ok=True)
        entries.write(directory / name, name, body, 0o644 | shared)
    except OSError:
        _warn_once(
            f"cannot write to {directory}, so every process compiles its kernels again; "
            "set EIGENFORGE_CACHE_DIR to a writable directory"
        )
        return
    with contextlib.suppress(OSError):  # Another process may be pruning too.
        prefix = name.rpartition("-")[0]
        found = (x for x in os.listdir(directory) if x.startswith(prefix))
        builds = [directory / x for x in found if x.endswith(entries.SUFFIX)]
        for old in sorted(builds, key=os.path.getmtime)[:-_BUILDS_KEPT]:
            old.unlink()
