"""Numba's dispatchers, with our options and our cache."""

import pickle
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from numba import types
from numba.core import serialize
from numba.core.compiler import Compiler, CompileResult
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from eigenforge.kernels._jit import cache, compiling, fingerprints
from eigenforge.kernels._jit.backend.codegen import require
from eigenforge.kernels._jit.backend.steps import StepCompiler
from eigenforge.kernels._jit.interrupts import interrupts_held
from eigenforge.kernels._jit.kernel import Options, not_from_python

require(CompileResult, "_reduce", "_rebuild")
require(CPUDispatcher, "compile", "_numba_type_")
require(serialize, "dumps")
require(rtsys, "initialize")

D = TypeVar("D", bound="_Dispatcher")


def _fields(kind: Any) -> object:
    """Code depends on the order of a named tuple's fields, which the name of its type omits."""
    if not isinstance(kind, types.BaseTuple):
        return None
    return getattr(kind, "fields", None), [*map(_fields, kind)]


class _Cache:
    """Stands in for the cache object of one dispatcher."""

    def __init__(self, function: Callable[..., Any], options: Options, is_step: bool) -> None:
        self._function, self._options, self._is_step = function, options, is_step

    @property
    def cache_path(self) -> str:
        return str(cache.cache_directory())

    def _name(self, arguments: Any, codegen: Any) -> str | None:
        if not fingerprints.is_cacheable(self._function):
            return None
        build = fingerprints.fingerprint(self._function, self._options)
        if not self._is_step:  # Numba makes the machine code, for its own target.
            build = fingerprints.digest(build, codegen.magic_tuple())
        signature = self._is_step, tuple(arguments), [*map(_fields, arguments)]
        return cache.entry_name(self._function, str(signature), build)

    def load_overload(self, arguments: Any, context: Any) -> Any:
        name = self._name(arguments, context.codegen())
        if (body := name and cache.read(name)) is None:
            compiling.require_permission(self._function.__name__, str(tuple(arguments)))
            return None
        # Loading needs the runtime but not the compiler's registries, which are slow to import.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(body))  # type: ignore[arg-type]

    def save_overload(self, arguments: Any, result: Any) -> None:
        name = self._name(arguments, result.codegen)
        if name and not result.library.has_dynamic_globals:
            cache.write(name, serialize.dumps(result._reduce()))

    def flush(self) -> None:
        """Part of Numba's protocol; an entry named by its content never needs flushing."""


class _Dispatcher(CPUDispatcher):
    """It compiles once per dtype, not once per constant argument or view."""

    strided = False

    def _general(self, argument: Any) -> Any:
        if self.strided and isinstance(argument, types.Array):
            return argument.copy(layout="A")
        return types.unliteral(argument)

    def compile(self, sig: Any) -> Any:
        if isinstance(sig, tuple):
            sig = tuple(map(self._general, sig))
        with interrupts_held():
            return super().compile(sig)


class _Step(_Dispatcher):
    """It has no machine code of its own, which Numba would call all the same, and crash."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        raise not_from_python(self.py_func)


class _Kernel(_Dispatcher):
    """What Python calls. Other kernels get the same function as a step."""

    options: Options

    @cached_property
    def step(self) -> _Step:
        return _make(_Step, self.py_func, self.options)

    @property
    def _numba_type_(self) -> Any:
        return self.step._numba_type_


def _make(kind: type[D], function: Callable[..., Any], options: Options) -> D:
    flags = {
        "nopython": True,
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"contract"} if options.contract else False,
        "forceinline": options.inline,
        "_nrt": options.allocates,
        "no_cfunc_wrapper": True,
        "no_cpython_wrapper": kind is _Step,
    }
    pipeline = StepCompiler if kind is _Step else Compiler
    made = kind(function, locals={}, targetoptions=flags, pipeline_class=pipeline)
    made.strided, made.options = options.strided, options
    made._cache = _Cache(function, options, kind is _Step)
    return made


def dispatcher(function: Callable[..., Any], options: Options) -> Any:
    """A dispatcher that compiles `function` on first use."""
    return _make(_Kernel if options.from_python else _Step, function, options)
