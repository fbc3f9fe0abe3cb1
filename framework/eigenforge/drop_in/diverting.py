"""Diverting a function by exchanging its code.

The function stays the same object. So every name for it follows, whenever it was bound, and tables
that are keyed by it, as those of ``__array_function__`` and Numba are, still find it.
"""

import inspect
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

_SOURCE = """
def {name}{signature}:
    _route, _ndarray = "<constants>"
    if {first}.__class__ is _ndarray and {first}.size < _route.least_size:
        return _route.original({arguments})
    return _route.call({arguments})
"""


def implementation(module: ModuleType, name: str) -> FunctionType | None:
    """The library's own plain function under its decorators; None if there is no such thing."""
    function = inspect.unwrap(getattr(module, name, lambda: None))
    if not isinstance(function, FunctionType) or function.__closure__:
        return None
    code = function.__code__
    fixed = code.co_argcount > 0 and not code.co_flags & (
        inspect.CO_VARARGS | inspect.CO_VARKEYWORDS
    )
    owned = function.__globals__.get("__name__", "").startswith(module.__name__)
    return function if fixed and owned else None


class Diversion:
    """Makes a function call ``route.call``, or for an array below ``route.least_size`` entries
    ``route.original``, with every argument filled in.

    Attributes
    ----------
    original
        A copy of the function as it was.
    """

    def __init__(self, function: FunctionType, route: Any) -> None:
        self.function, code = function, function.__code__
        self.original = FunctionType(code, function.__globals__, None, function.__defaults__)
        self.original.__kwdefaults__ = function.__kwdefaults__
        self.parameters = inspect.signature(self.original).parameters
        bare = [p.replace(default=p.empty) for p in self.parameters.values()]
        source = _SOURCE.format(
            name=code.co_name,
            signature=inspect.Signature(bare),
            first=bare[0].name,
            arguments=", ".join(
                f"{p.name}={p.name}" if p.kind is p.KEYWORD_ONLY else p.name for p in bare
            ),
        )
        made: dict[str, Any] = {}
        exec(compile(source, "<eigenforge.patch>", "exec"), made)
        # The globals stay the library's, so what the new code needs goes in among its constants.
        new = made[code.co_name].__code__
        constants = [(route, np.ndarray) if x == "<constants>" else x for x in new.co_consts]
        self._code = new.replace(co_consts=tuple(constants))

    def switch(self, on: bool) -> None:
        """One assignment, so that a call in another thread meets either the old code or the new."""
        self.function.__code__ = self._code if on else self.original.__code__
