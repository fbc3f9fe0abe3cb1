"""Who takes part in a race: the registered methods, "auto", and bare NumPy or SciPy."""

import functools
from collections.abc import Sequence
from importlib import metadata

import eigenforge as ef
from eigenforge.output import suggest
from eigenforge_dashboard._measuring.bare import find_bare
from eigenforge_dashboard._results.rows import AUTO, BARE, Entrant, Unregistered

_version = functools.cache(metadata.version)


def entrants(call: ef.Call) -> list[Entrant]:
    """All that can be raced on a call. A method keeps its name even if that is a library's."""
    methods: list[Entrant] = [*ef.methods(call.name)]
    if not methods:
        return []
    problem, bare = call.problem.name, find_bare(call)
    others = [Unregistered(AUTO, problem, "eigenforge", _version("eigenforge"))]
    if bare is not None and all(method.name != bare.library for method in methods):
        version = _version(bare.library)
        others.append(Unregistered(bare.library, problem, BARE[bare.library], version))
    return [*methods, *others]


def chosen_methods(
    calls: Sequence[ef.Call], names: Sequence[str] | None, *, baseline: bool = False
) -> list[tuple[ef.Call, list[Entrant]]]:
    """Each call that has any of the named entrants, with those; all of them if `names` is None.

    With `baseline`, the baseline of such a call is there whether it is named or not.
    """
    offered = [(call, entrants(call)) for call in calls]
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
