"""Turning a Python function into a compiled, cached kernel that runs without the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from eigenforge.kernels._jit import compiling, loader, precompiled
from eigenforge.kernels._jit.cache import cache_directory
from eigenforge.kernels._jit.kernel import Kernel, Options

__all__ = ["cache_directory", "inner", "kernel", "kernel_with", "pasted"]

F = TypeVar("F", bound=Callable[..., Any])


def _decorate(function: F, options: Options) -> F:
    """Ours can be precompiled. Anybody else's kernel is a dispatcher of Numba, for any argument."""
    ours = function.__module__.partition(".")[0] in precompiled.PACKAGES
    if options.paste or (ours and loader.AVAILABLE and not function.__closure__):
        return cast(F, Kernel(function, options))
    return cast(F, compiling.backend().dispatcher(function, options))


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
    options = Options(from_python, allocates, strided, contract, inline)
    return lambda function: _decorate(function, options)


def kernel(function: F) -> F:
    """Compile `function` on first use. It may not allocate: its caller passes the workspace.

    It should return no named tuple, and no tuple with an array in it: Numba fails or crashes if
    Ctrl-C comes while it builds one for Python.
    """
    return _decorate(function, Options())


def inner(function: F) -> F:
    """Like `kernel`, for a step that is called from kernels and never from Python."""
    return _decorate(function, Options(from_python=False))


def pasted(function: F) -> F:
    """Python runs `function` as it stands, and a kernel that calls it gets its source pasted in.

    So it may return a view to a kernel that does not allocate.
    """
    return _decorate(function, Options(allocates=True, paste=True))
