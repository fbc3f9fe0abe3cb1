"""Turning a Python function into a compiled, cached kernel that runs without the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import types
from numba.core.registry import CPUDispatcher

from eigenforge.kernels._cache import KernelCache, cache_directory

__all__ = ["cache_directory", "inner", "kernel", "kernel_with"]

F = TypeVar("F", bound=Callable[..., Any])


class _Kernel(CPUDispatcher):
    """A dispatcher that compiles once per dtype, not once per constant argument or view."""

    strided = False

    def _general(self, argument: Any) -> Any:
        if self.strided and isinstance(argument, types.Array):
            return argument.copy(layout="A")
        return types.unliteral(argument)

    def compile(self, sig: Any) -> Any:
        if isinstance(sig, tuple):
            sig = tuple(map(self._general, sig))
        return super().compile(sig)


class _Step(_Kernel):
    """A kernel with no wrapper for Python, which Numba would call all the same, and crash."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        raise TypeError(
            f"{self.py_func.__name__} can only be called from a kernel; "
            "decorate it with @kernel to call it from Python"
        )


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
        False for a step that only kernels call; it compiles faster.
    allocates
        Allow creating and returning arrays. Without it, views cost no reference counting.
    strided
        Compile one version for every array layout.
    contract
        Allow fused multiply-adds. Compensated arithmetic needs False.
    inline
        Always inline the function into its callers.
    """

    def decorate(function: F) -> F:
        options = {
            "nopython": True,
            "nogil": True,
            "error_model": "numpy",
            "fastmath": {"contract"} if contract else False,
            "forceinline": inline,
            "_nrt": allocates,
            "no_cfunc_wrapper": True,
            "no_cpython_wrapper": not from_python,
        }
        dispatcher = (_Kernel if from_python else _Step)(function, locals={}, targetoptions=options)
        dispatcher.strided = strided
        dispatcher._cache = KernelCache(function)
        return cast(F, dispatcher)

    return decorate


def kernel(function: F) -> F:
    """Compile `function` on first use. It may not allocate: its caller passes the workspace."""
    return kernel_with()(function)


def inner(function: F) -> F:
    """Like `kernel`, for a step that is called from kernels and never from Python."""
    return kernel_with(from_python=False)(function)
