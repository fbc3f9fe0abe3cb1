"""Calling a LAPACK routine through SciPy, with its best workspace and its status checked."""

from typing import Any

from scipy.linalg import get_lapack_funcs

from eigenforge import Array, ConvergenceError, MethodError

_COMPLEX_PREFIXES = {"sy": "he", "or": "un"}


def routine(name: str, like: Array) -> Any:
    """The routine for the dtype of `like`, given by its real name without the type letter."""
    if like.dtype.kind == "c":
        name = _COMPLEX_PREFIXES.get(name[:2], name[:2]) + name[2:]
    return get_lapack_funcs(name, (like,))


def call(name: str, like: Array, *arguments: Any, **keywords: Any) -> list[Any]:
    """The outputs of a routine, without its status."""
    *outputs, status = routine(name, like)(*arguments, **keywords)
    if status > 0:
        raise ConvergenceError(f"LAPACK's {name} did not converge (info = {status})")
    if status < 0:
        raise MethodError(f"LAPACK's {name} refused its argument {-status}")
    return outputs


def call_with_workspace(name: str, like: Array, *arguments: Any, **keywords: Any) -> list[Any]:
    """Like `call`, for a routine that answers a workspace query; the workspace is dropped too."""
    size = call(name, like, *arguments, lwork=-1, **keywords)[-1][0]
    return call(name, like, *arguments, lwork=max(1, int(size.real)), **keywords)[:-1]
