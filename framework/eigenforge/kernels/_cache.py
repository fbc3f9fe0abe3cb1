"""The disk cache of compiled kernels.

Numba's own cache misses an edit to a callee in another file, and its index file can pair a
signature with the wrong code when two processes write at once. Here each entry is one file, named
by a hash of everything that went into it, written atomically and checked when read.
"""

import contextlib
import copy
import functools
import hashlib
import os
import pickle
import sys
import uuid
import warnings
from collections.abc import Callable
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

# Builds kept of one kernel and signature: enough for a few environments to share the directory.
_BUILDS_KEPT = 6
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_KERNELS = Path(__file__).parent


def cache_directory() -> Path:
    """Where compiled kernels are kept."""
    if chosen := os.environ.get("EIGENFORGE_CACHE_DIR"):
        return Path(chosen)
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(base)) / "eigenforge"


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


@functools.cache
def _folder_stamp(folder: Path) -> str:
    # An editor's lock file is a link that leads nowhere.
    sources = sorted(path for path in folder.glob("*.py") if path.is_file())
    return _digest([(p.name, hashlib.sha256(p.read_bytes()).digest()) for p in sources])


def _stamp_source(function: Callable[..., Any]) -> str | None:
    """A stamp of the folder that defines `function`; None if it is not in a file."""
    path = Path(function.__code__.co_filename)
    try:
        # The folder is read once, so the file is read again in case this is a reload.
        return _digest(hashlib.sha256(path.read_bytes()).digest(), _folder_stamp(path.parent))
    except OSError:
        return None


def _names(code: CodeType) -> list[str]:
    nested = [_names(part) for part in code.co_consts if isinstance(part, CodeType)]
    return [*code.co_names, *(name for names in nested for name in names)]


def _dependencies(function: Callable[..., Any], seen: set[object]) -> list[object]:
    """What Numba compiles into `function` from outside its own text."""
    names = _names(function.__code__)
    scopes, values = [function.__globals__], list(function.__defaults__ or ())
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    for scope in scopes:  # It grows, to follow package.module.name.
        for value in (scope[name] for name in names if name in scope):
            if not isinstance(value, ModuleType):
                values.append(value)
            # NumPy loads parts of itself on demand, which must not change the key.
            elif value is not np and not any(vars(value) is known for known in scopes):
                scopes.append(vars(value))
    return [_meaning(value, seen) for value in values]


def _meaning(value: Any, seen: set[object]) -> object:
    """The value of a constant, or the stamps of a compiled function and of all that it reaches."""
    if isinstance(value, int | float | complex | str | np.generic | np.dtype):
        return value
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple):
        return [_meaning(item, seen) for item in value]
    if isinstance(value, type):
        return value.__qualname__, getattr(value, "_fields", None)
    if isinstance(value, Dispatcher) and value not in seen:
        seen.add(value)
        stamp = getattr(value._cache, "_stamp", None) or _stamp_source(value.py_func)
        return stamp, _dependencies(value.py_func, seen)
    definition = getattr(value, "_defn", value)  # An intrinsic, or a function with an overload.
    if isinstance(definition, FunctionType) and definition not in seen:
        seen.add(definition)
        with contextlib.suppress(OSError):
            return _folder_stamp(Path(definition.__code__.co_filename).parent)
    return None


@functools.cache
def _announce_compilation() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print(
            "eigenforge: compiling kernels for this machine. This happens once for each method "
            "and dtype; `eigenforge warmup` does it all ahead of time.",
            file=sys.stderr,
            flush=True,
        )


@functools.cache
def _warn_unwritable(directory: Path) -> None:
    warnings.warn(
        f"cannot write to {directory}, so every process compiles its kernels again; "
        "set EIGENFORGE_CACHE_DIR to a writable directory",
        RuntimeWarning,
        stacklevel=2,
    )


class KernelCache:
    """Stands in for the cache object of one Numba dispatcher."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._is_step = function, False
        # Taken at import, so that a later edit cannot label the old code as new. A closure may
        # hold anything, so it is compiled afresh.
        self._stamp = None if function.__closure__ else _stamp_source(function)

    def for_step(self) -> "KernelCache":
        """The cache of the same function as other kernels call it."""
        twin = copy.copy(self)
        twin._is_step = True
        return twin

    @property
    def cache_path(self) -> str:
        return str(cache_directory())

    def _path(self, arguments: Any, codegen: Any) -> Path:
        function = self._function
        target = _digest(
            function.__module__, function.__qualname__, self._is_step, str(tuple(arguments))
        )
        build = _digest(
            self._stamp,
            _KERNELS_STAMP,
            _dependencies(function, set()),
            codegen.magic_tuple(),
            (sys.version, numba.__version__, llvmlite.__version__, numba.config.BOUNDSCHECK),
        )
        return cache_directory() / f"{function.__name__}-{target}-{build}.kernel"

    def load_overload(self, arguments: Any, context: Any) -> Any:
        payload = self._read(self._path(arguments, context.codegen())) if self._stamp else None
        if payload is None:
            _announce_compilation()
            return None
        # Loading needs the runtime but not the compiler's registries, which are slow to import.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *payload)

    @staticmethod
    def _read(path: Path) -> Any:
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return pickle.loads(body) if hashlib.sha256(body).digest() == checksum else None

    def save_overload(self, arguments: Any, result: Any) -> None:
        if self._stamp is None or result.library.has_dynamic_globals:
            return
        path = self._path(arguments, result.codegen)
        body = serialize.dumps(result._reduce())
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(body).digest() + body)
            draft.replace(path)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
            _warn_unwritable(path.parent)
        else:
            self._drop_old_builds(path)

    @staticmethod
    def _drop_old_builds(path: Path) -> None:
        with contextlib.suppress(OSError):  # Another process may be pruning too.
            builds = path.parent.glob(path.name.rpartition("-")[0] + "-*.kernel")
            for old in sorted(builds, key=os.path.getmtime)[:-_BUILDS_KEPT]:
                old.unlink()

    def flush(self) -> None:
        """Part of Numba's protocol; an entry named by its content never needs flushing."""


_KERNELS_STAMP = _folder_stamp(_KERNELS)
