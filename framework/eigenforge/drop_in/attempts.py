"""Trying one call here, without waiting for the compiler and without harm if it fails."""

import functools
import importlib
import inspect
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from eigenforge import _pool, _progress
from eigenforge._errors import CompilerError, ResultOverflowError, SingularError
from eigenforge._types import Array
from eigenforge.drop_in.coverage import PROBLEM_OF
from eigenforge.drop_in.report import HERE, SMALL
from eigenforge.drop_in.settings import Settings
from eigenforge.plugin.registry import registry

NOT_FINITE = "NaN or infinity in the input"


class Declined(Exception):
    """The call is for the original, for the reason given."""


class GivenUp(Declined):
    """The same after some work, which further calls of this kind should not repeat."""


class Request:
    """A call on its way through an adapter, which asks it for the method.

    Attributes
    ----------
    named
        Whether the user has chosen the method.
    """

    def __init__(
        self, function: str, arguments: dict[str, Any], settings: Settings, small: bool
    ) -> None:
        self._function, self._arguments = function, arguments
        self._settings, self._small = settings, small
        self._operands: tuple[Array, ...] = ()
        self.named = False

    def method(
        self,
        call: str,
        *operands: Array,
        problem: str | None = None,
        option: str | None = None,
        triangle: str | None = None,
        small: bool = False,
    ) -> str:
        """The name of the method for one of our calls; or `Declined`.

        `problem` is the variant that will run, if not the call's own; `option` is one that the
        method must have; `triangle` is the part of a Hermitian matrix that counts; and `small` says
        that the original wins for a reason that the shape does not show.
        """
        settings, self._operands = self._settings, operands
        if settings.recorder is not None:
            settings.recorder.offer(PROBLEM_OF[call], operands, triangle)
        name = settings.methods.get(call) or settings.methods.get(PROBLEM_OF[call])
        self.named = name is not None
        if name is not None:
            _require_able(name, call, problem or PROBLEM_OF[call], operands[0].dtype, option)
        elif not settings.force:
            if self._small or small:
                raise Declined(SMALL)
            if settings.futile and (reason := settings.futile.get(self.kind())):
                raise Declined(reason)
        _pool.this_thread.may_compile = self.named or settings.force
        return name or "auto"

    def kind(self) -> Hashable:
        """What calls have in common that need the same kernels, as far as that can be foreseen."""
        arrays = [
            (x.dtype, x.flags.fnc, *(n.bit_length() for n in x.shape)) for x in self._operands
        ]
        options = [x if isinstance(x, str | int) else x is None for x in self._arguments.values()]
        return self._function, *arrays, *options

    def reason_for(self, error: Exception) -> str | None:
        """Why the original takes over after this error; None if the program should see it."""
        if isinstance(error, Declined):
            return str(error)
        if not all(np.isfinite(x).all() for x in self._operands):
            return NOT_FINITE
        if isinstance(error, ResultOverflowError):
            return "the result overflows"
        if isinstance(error, SingularError):
            return "a matrix is singular or not definite"
        if self.named:  # Its author wants to know.
            return None
        if isinstance(error, CompilerError):
            return f"not compiled for {self._operands[0].dtype}; see eigenforge warmup"
        return f"ours raised {type(error).__name__}"


def _require_able(name: str, call: str, problem: str, dtype: Any, option: str | None) -> None:
    known = registry()
    if (method := known.table.get((problem, name))) is None:
        raise Declined(f"{name} is no method for {problem}")
    if dtype.name not in method.dtypes:
        raise Declined(f"{name} does not take {dtype}")
    if not (method.vectors or known.calls[call].values_only or method.kind == "transformation"):
        raise Declined(f"{name} gives no vectors")
    if option is not None and option not in known.composed.get((problem, name), method).options:
        raise Declined(f"{name} has no option {option}")


@functools.cache
def _adapter(function: str) -> tuple[Callable[..., Any], frozenset[str]]:
    """The adapter of a function such as "numpy.linalg.eigh", and the parameters that it knows."""
    library, _, name = function.split(".")
    adapter = getattr(importlib.import_module(f"{__package__}.adapters.{library}_linalg"), name)
    return adapter, frozenset(inspect.signature(adapter).parameters) - {"request"}


def _known(
    names: frozenset[str], parameters: Mapping[str, inspect.Parameter], arguments: dict[str, Any]
) -> dict[str, Any]:
    """The arguments for the adapter. A newer library may have more, which must not be in use."""
    if names == arguments.keys():
        return arguments
    if not names <= arguments.keys():
        raise Declined("this version of the library has other parameters")
    for name in arguments.keys() - names:
        if arguments[name] is not parameters[name].default:
            raise Declined(f"unsupported {name}")
    return {name: arguments[name] for name in names}


def attempt(
    function: str,
    parameters: Mapping[str, inspect.Parameter],
    arguments: dict[str, Any],
    settings: Settings,
    small: bool,
) -> tuple[Any, str]:
    """The result and `HERE`, or None and the reason to call the original.

    Bad input is such a reason, so that it ends in the original's own exception or result.
    """
    request = Request(function, arguments, settings, small)
    pool, line = _pool.this_thread, _progress.this_thread
    before = pool.may_compile, line.hidden
    try:
        line.hidden = True
        adapter, names = _adapter(function)
        with np.errstate(all="ignore"):
            return adapter(request, **_known(names, parameters, arguments)), HERE
    except Exception as error:
        if (reason := request.reason_for(error)) is None:
            raise
        if isinstance(error, GivenUp | CompilerError):
            settings.futile[request.kind()] = reason
        return None, reason
    finally:
        pool.may_compile, line.hidden = before
