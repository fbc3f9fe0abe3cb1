"""From the names that a user gives to the methods that they mean."""

from collections.abc import Sequence

import eigenforge as ef
from eigenforge.output import suggest


def chosen_methods(
    calls: Sequence[ef.Call], names: Sequence[str] | None, *, baseline: bool = False
) -> list[tuple[ef.Call, list[ef.Method]]]:
    """Each call that has any of the named methods, with those; all of them if `names` is None.

    With `baseline`, the baseline of such a call is there whether it is named or not.
    """
    offered = [(call, ef.methods(call.name)) for call in calls]
    known = sorted({method.name for _, methods in offered for method in methods})
    for name in names or ():
        if name not in known:
            broken = ", ".join(sorted({failure.plugin for failure in ef.load_failures()}))
            ending = f". Not loaded: {broken}" if broken else ""
            raise ef.UnknownMethodError(f"unknown method {name!r}; {suggest(name, known)}{ending}")
    wanted = set(known if names is None else names)

    def is_kept(call: ef.Call, name: str) -> bool:
        return name in wanted or (baseline and name == call.problem.baseline)

    return [
        (call, [method for method in methods if is_kept(call, method.name)])
        for call, methods in offered
        if any(method.name in wanted for method in methods)
    ]
