"""Which exercises to perform, in an order that keeps several processes off the same kernels."""

from collections.abc import Iterable, Sequence

import eigenforge
from eigenforge._warmup.exercises import Exercise
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.hooks import PROJECT
from eigenforge.plugin.problem import Call
from eigenforge.plugin.registry import registry


def is_built_in(declared: Method | eigenforge.Problem) -> bool:
    return any(x.name == declared.plugin and x.distribution == PROJECT for x in registry().plugins)


def for_main_calls() -> list[Exercise]:
    """What "auto" needs for them in float64. Calls for values only share the others' kernels."""
    calls = [call for call in eigenforge.calls() if call.problem.main]
    calls.sort(key=lambda call: call.values_only)
    return [Exercise(call.name, "auto", "float64", "usual") for call in calls]


def for_every_method(calls: Iterable[Call], dtypes: Sequence[str]) -> list[Exercise]:
    """Of somebody else's method or problem, only the orders that it declares are tried."""
    exercises = []
    for call in calls:
        ours = is_built_in(call.problem)
        exercises += [Exercise(call.name, "auto", dtype) for dtype in dtypes if ours]
        for method in eigenforge.methods(call.name):
            breadth = "all" if ours and is_built_in(method) else "orders"
            usable = [x for x in dtypes if x in method.dtypes]
            if method.vectors or call.values_only:
                exercises += [Exercise(call.name, method.name, x, breadth) for x in usable]
    return exercises


def beyond_limits(exercises: Iterable[Exercise]) -> list[Exercise]:
    """The same again, for processes in which small matrices take the paths of the largest."""
    return [x._replace(lowered=True) for x in exercises if x.breadth != "orders"]
