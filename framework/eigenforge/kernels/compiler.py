"""Turning a Python function into a compiled, cached kernel that runs without the GIL."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

from numba import types
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from eigenforge.kernels._cache import KernelCache, cache_directory
from eigenforge.kernels._interrupts import interrupts_held
from eigenforge.kernels._steps import StepCompiler

__all__ = ["cache_directory", "inner", "kernel", "kernel_with"]

F = TypeVar("F", bound=Callable[..., Any])
D = TypeVar("D", bound="_Dispatcher")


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
        raise TypeError(
            f"{self.py_func.__name__} can only be called from a kernel; "
            "decorate it with @kernel to call it from Python"
        )


class _Kernel(_Dispatcher):
    """What Python calls. Other kernels get the same function as a step."""

    make_step: Callable[[], _Step]

    @cached_property
    def step(self) -> _Step:
        return self.make_step()

    @property
    def _numba_type_(self) -> Any:
        return self.step._numba_type_


def kernel_with(
    *,
    from_python: bool = True,
    allocates: bool = False,
    strided: bool = False,
    contract: bool = True,
    inline: bool = False,
) -> Callable[[F], F]:
    """Make a decorator like `kernel`, with other settings.

    Parameters
    ----------
    from_python
        False for a step that only kernels call.
    allocates
        Allow creating and returning arrays. Without it, views cost no reference counting.
    strided
        Compile one version for every array layout.
    contract
        Allow fused multiply-adds. Compensated arithmetic needs False.
    inline
        Always inline the function into its callers.
    """

    def make(kind: type[D], function: Callable[..., Any], cache: KernelCache) -> D:
        options = {
            "nopython": True,
            "nogil": True,
            "error_model": "numpy",
            "fastmath": {"contract"} if contract else False,
            "forceinline": inline,
            "_nrt": allocates,
            "no_cfunc_wrapper": True,
            "no_cpython_wrapper": kind is _Step,
        }
        pipeline = StepCompiler if kind is _Step else Compiler
        dispatcher = kind(function, locals={}, targetoptions=options, pipeline_class=pipeline)
        dispatcher.strided, dispatcher._cache = strided, cache
        return dispatcher

    def decorate(function: F) -> F:
        cache = KernelCache(function)
        if not from_python:
            return cast(F, make(_Step, function, cache.for_step()))
        dispatcher = make(_Kernel, function, cache)
        dispatcher.make_step = lambda: make(_Step, function, cache.for_step())
        return cast(F, dispatcher)

    return decorate


def kernel(function: F) -> F:
    """Compile `function` on first use. It may not allocate: its caller passes the workspace.

    It should return no named tuple, and no tuple with an array in it: Numba fails or crashes if
    Ctrl-C comes while it builds one for Python.
    """
    return kernel_with()(function)


def inner(function: F) -> F:
    """Like `kernel`, for a step that is called from kernels and never from Python."""
    return kernel_with(from_python=False)(function)
