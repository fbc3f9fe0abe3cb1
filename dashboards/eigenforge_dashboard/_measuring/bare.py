"""NumPy's or SciPy's own function for a call, with nothing of Eigenforge around it.

No list pairs them. A built-in call that shares its name with a function of theirs means the same,
and so do its keywords.
"""

import functools
import importlib
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import eigenforge as ef
from eigenforge_dashboard._results.rows import BARE

# The owner of the built-in problems. A third party's may share a name and mean something else.
_BUILT_IN = "problems"
_SUBSET_KEYWORDS = {"subset_by_index", "select_range"}


class Bare(NamedTuple):
    library: str
    function: Callable[..., Any]
    keywords: dict[str, Any]
    """Our defaults where its own differ, so that both compute the same."""

    def bound(self, arguments: tuple[Any, ...]) -> Callable[[], Any]:
        """The function on the arguments of a call: its arrays, and then any indices of a subset."""
        arrays = [x for x in arguments if isinstance(x, np.ndarray)]
        keywords = dict(self.keywords)
        if indices := arguments[len(arrays) :]:
            if "subset_by_index" in _parameters(self.function):
                keywords["subset_by_index"] = indices
            else:
                keywords |= {"select": "i", "select_range": indices}
        return functools.partial(self.function, *arrays, **keywords)


def _parameters(function: Callable[..., Any]) -> dict[str, Any]:
    """The default of each parameter; None if it has none."""
    parameters = inspect.signature(function).parameters.values()
    return {p.name: None if p.default is p.empty else p.default for p in parameters}


@functools.cache
def find_bare(call: ef.Call) -> Bare | None:
    """NumPy's function if it can do what the call does, otherwise SciPy's, otherwise None."""
    if call.problem.plugin != _BUILT_IN:
        return None
    whole = ef.find_call(call.variant_of or call.name)
    for library, module in BARE.items():
        function = getattr(importlib.import_module(module), whole.name, None)
        if function is not None and _takes_variant(theirs := _parameters(function), call, whole):
            ours = _parameters(whole.solve)
            differing = {k: v for k, v in ours.items() if v is not None and theirs.get(k, v) != v}
            return Bare(library, function, differing)
    return None


def _takes_variant(parameters: dict[str, Any], call: ef.Call, whole: ef.Call) -> bool:
    """A variant of a call either has a further operand or asks for a subset."""
    if call.variant_of is None:
        return True
    further = {operand.kind for operand in call.problem.operands[len(whole.problem.operands) :]}
    return further <= parameters.keys() if further else bool(_SUBSET_KEYWORDS & parameters.keys())
