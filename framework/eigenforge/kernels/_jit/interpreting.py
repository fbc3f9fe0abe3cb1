"""Running a kernel as plain Python, where Numba cannot compile it.

The framework's passes surround every method, the baselines too. They take time in proportion to
the size of the matrix, so it is better to interpret them than to fail.
"""

import functools
import threading
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

_MODULES = (
    "eigenforge.conventions.",
    "eigenforge.problems.",
    "eigenforge.kernels.arrays",
    "eigenforge.kernels.blas",
)


class _State(threading.local):
    active = False


_state = _State()


def is_active() -> bool:
    """Whether this thread is inside a kernel that runs as plain Python."""
    return _state.active


def suits(function: Callable[..., Any]) -> bool:
    return function.__module__.startswith(_MODULES)


def _strong(value: Any) -> Any:
    """With a Python float NumPy stays in single precision, where Numba goes to double."""
    return np.float64(value) if type(value) is float else value


@functools.cache
def _with_strong_constants(function: Callable[..., Any]) -> Callable[..., Any]:
    code = function.__code__.replace(co_consts=tuple(map(_strong, function.__code__.co_consts)))
    return FunctionType(code, function.__globals__, argdefs=function.__defaults__)


def run(function: Callable[..., Any], *arguments: Any) -> Any:
    was_active, _state.active = _state.active, True
    try:
        with np.errstate(all="ignore"):
            return _with_strong_constants(function)(*map(_strong, arguments))
    finally:
        _state.active = was_active
