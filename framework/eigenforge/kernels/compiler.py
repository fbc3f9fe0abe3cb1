"""Turning a Python function into a compiled, cached kernel that runs without the GIL."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

from eigenforge.kernels._jit import compiling, loader, precompiled
from eigenforge.kernels._jit.cache import cache_directory
from eigenforge.kernels._jit.kernel import Kernel, Options

__all__ = ["cache_directory", "inner", "kernel", "kernel_with", "pasted", "size_limit"]

F = TypeVar("F", bound=Callable[..., Any])

# The variable that is set in the processes that compile the steps for the largest matrices.
LOWER_LIMITS = "EIGENFORGE_LOWER_LIMITS"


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


def size_limit(value: int, lowered: int) -> int:
    """A size at which a built-in method changes to other kernels, too large to try out quickly.

    Compiling ahead of time takes `lowered` instead, which a matrix of order 130 should exceed.
    """
    return lowered if LOWER_LIMITS in os.environ else value


def pasted(function: F) -> F:
    """Python runs `function` as it stands, and a kernel that calls it gets its source pasted in.

    So it may return a view to a kernel that does not allocate.
    """
    return _decorate(function, Options(allocates=True, paste=True))
