"""A digest of all that goes into a kernel, so that an edit recompiles just what depends on it.

It is taken from the functions and constants in memory, not from their files. So comments and
line numbers do not count, and an edit after the import cannot label the old code as new.
"""

import enum
import functools
import hashlib
import sys
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from eigenforge.kernels._jit import target

_HERE = Path(__file__).parent
# For each function, every state of its constants in which this process has given it to Numba.
_frozen: WeakKeyDictionary[Callable[..., Any], set[str]] = WeakKeyDictionary()


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _read(folder: Path, pattern: str = "*.py") -> dict[str, bytes]:
    # An editor's lock file is a link that leads nowhere.
    paths = sorted(path for path in folder.glob(pattern) if path.is_file())
    return {path.name: path.read_bytes() for path in paths}


def _stamp(sources: dict[str, bytes]) -> str:
    return digest([(name, hashlib.sha256(text).digest()) for name, text in sources.items()])


@functools.cache
def _folder_stamps(folder: Path) -> tuple[str, str]:
    """Of all its files, and of those that may extend Numba, which no name would lead to."""
    try:
        sources = _read(folder)
    except OSError:
        sources = {}
    extending = {name: text for name, text in sources.items() if b"numba" in text}
    return _stamp(sources), _stamp(extending)


def _folder(function: Callable[..., Any]) -> Path:
    return Path(function.__code__.co_filename).parent


@functools.cache
def _toolchain() -> str:
    def version(name: str) -> str | None:
        try:
            return metadata.version(name)
        except metadata.PackageNotFoundError:
            return None

    ours = _stamp(_read(_HERE / "backend") | _read(_HERE, "signatures.py"))
    return digest(ours, sys.version, *map(version, ("numba", "llvmlite", "numpy")))


def _constant(value: Any) -> object:
    if isinstance(value, CodeType):
        return _instructions(value, None)[0]
    return sorted(map(repr, value)) if isinstance(value, frozenset) else value


def _instructions(code: CodeType, docstring: str | None) -> tuple[str, list[str]]:
    """A digest of the code, and the names that it uses."""
    constants = list(code.co_consts)
    if docstring is not None and constants[:1] == [docstring]:
        constants[0] = "docstring"
    shape = code.co_argcount, code.co_kwonlyargcount, code.co_flags, code.co_exceptiontable
    nested = [_instructions(part, None)[1] for part in constants if isinstance(part, CodeType)]
    names = [*code.co_names, *(name for names in nested for name in names)]
    return digest(code.co_code, [*map(_constant, constants)], names, code.co_varnames, shape), names


class _Walk:
    """Follows the names in a function to all that Numba compiles into it."""

    def __init__(self, compiler: object, freezes: bool) -> None:
        self.compiler, self.freezes = compiler, freezes
        self.seen: dict[object, str] = {}

    def function(self, function: Callable[..., Any], options: object) -> str:
        key = function, repr(options)
        if key not in self.seen:
            self.seen[key] = function.__qualname__  # What a recursive call sees.
            code, names = _instructions(function.__code__, function.__doc__)
            meanings = [self.meaning(value, function) for value in _reached(function, names)]
            others = self.other_states(function, digest(code, meanings, self.compiler))
            near_by = _folder_stamps(_folder(function))[1]
            # Numba's entry for a caller names the module of each step, and imports it.
            self.seen[key] = digest(function.__module__, code, options, meanings, near_by, *others)
        return self.seen[key]

    def other_states(self, function: Callable[..., Any], state: str) -> list[str]:
        """Numba keeps a step as it first compiled it, and new callers get those old constants.

        Such a caller must not be stored under the key of the constants as they are now.
        """
        states = _frozen.setdefault(function, set())
        if self.freezes:
            states.add(state)
        return sorted(states - {state})

    def meaning(self, value: Any, user: Callable[..., Any]) -> object:
        if isinstance(value, enum.Enum):
            return value.name, self.meaning(value.value, user)
        if isinstance(value, enum.EnumType):
            members: dict[str, Any] = dict(value.__members__)
            return self.meaning(tuple(members.items()), user)
        if value is None or isinstance(value, int | float | complex | str | np.generic | np.dtype):
            return value
        if isinstance(value, np.ndarray):
            return value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, tuple):
            return getattr(value, "_fields", None), [self.meaning(item, user) for item in value]
        if isinstance(value, BuiltinFunctionType | np.ufunc):
            return value.__name__
        if isinstance(value, type) and issubclass(value, tuple | np.generic | BaseException):
            extras = [getattr(value, name, None) for name in ("_fields", "_field_defaults")]
            return value.__module__, value.__qualname__, extras
        if hasattr(value, "py_func"):
            options = sorted(value.targetoptions.items())
            return self.function(value.py_func, (options, getattr(value, "strided", None)))
        if hasattr(type(value), "backend_name"):  # One of our intrinsics.
            return value.backend_name
        # Of a foreign intrinsic or an overloaded function, the code may be anywhere near by.
        definition = getattr(value, "_defn", value)
        if isinstance(definition, FunctionType):
            return _folder_stamps(_folder(definition))[0]
        return getattr(value, "__qualname__", None), _folder_stamps(_folder(user))[0]


def _reached(function: Callable[..., Any], names: list[str]) -> list[Any]:
    """The values that a function takes from outside its own text."""
    scopes, values = [function.__globals__], list(function.__defaults__ or ())
    values += (function.__kwdefaults__ or {}).values()
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    for scope in scopes:  # It grows, to follow package.module.name.
        for value in (scope[name] for name in names if name in scope):
            if not isinstance(value, ModuleType):
                values.append(value)
            # NumPy loads parts of itself on demand, which must not change the key.
            elif value is not np and not any(vars(value) is known for known in scopes):
                scopes.append(vars(value))
    return values


def is_cacheable(function: Callable[..., Any]) -> bool:
    """A closure may hold anything, and what extends Numba in a notebook is in no file."""
    return not function.__closure__ and Path(function.__code__.co_filename).is_file()


def fingerprint(function: Callable[..., Any], options: object, freezes: bool = True) -> str:
    """Of a function with all that it reaches, the compiler, its settings and its target.

    `freezes` is False for a mere look into the cache, which leaves no code with Numba.
    """
    compiler = _toolchain(), target.settings(), target.TARGET, target.VECTOR_BYTES
    return digest(_Walk(compiler, freezes).function(function, options), compiler)
