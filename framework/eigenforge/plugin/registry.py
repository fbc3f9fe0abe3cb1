"""The registry of this process, and the public functions that read and change it."""

import contextlib
import functools
import os
import threading
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace

from eigenforge._errors import PluginWarning, UnknownMethodError, suggest
from eigenforge.plugin import discovery
from eigenforge.plugin.declarations import Method, Solver, Transformation
from eigenforge.plugin.problem import Call, Problem
from eigenforge.plugin.tables import SCRIPT, LoadFailure, Registry

_REGISTER = "eigenforge.register"

_lock = threading.RLock()
_registry: Registry | None = None
_loading: Registry | None = None


def registry() -> Registry:
    """The registry of this process; the first call loads the plugins."""
    global _registry, _loading
    if _registry is not None:
        return _registry
    with _lock:
        if found := _registry or _loading:  # A plugin may use eigenforge as it is imported.
            return found
        loaded = _loading = Registry()
        try:
            for plugin in discovery.discover():
                loaded.load(plugin)
            loaded.finish_loading()
        finally:
            _loading = None
        _registry = loaded
    for failure in loaded.failures:
        warnings.warn(failure.reason, PluginWarning, stacklevel=2)
    return loaded


def _reset_lock() -> None:
    global _lock, _loading
    _lock, _loading = threading.RLock(), None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_lock)


@functools.cache
def _built_in() -> dict[str, Problem]:
    """Asking about one of these need not load any plugin."""
    return {problem.name: problem for problem in discovery.core().problems}


def problems_for(name: str) -> Mapping[str, Problem] | None:
    """The problems to check a new method for `name` against; None if that has to wait.

    A plugin may declare a method before the plugin with its problem is loaded. And loading the
    plugins in the middle of importing one would find that one without its hooks.
    """
    if _registry is not None:
        return _registry.problems
    if name in _built_in():
        return _built_in()
    if _loading is not None or discovery.is_importing_a_plugin():
        return None
    return registry().problems


def calls() -> list[Call]:
    """The calls of every installed problem, in the order of listings.

    See Also
    --------
    find_call : One call, by name.
    methods : The methods for a call.

    Examples
    --------
    >>> [call.name for call in calls() if call.problem.name == "eigh"]
    ['eigh', 'eigvalsh']
    """
    return list(registry().calls.values())


def find_call(name: str, operands: Iterable[str] = ()) -> Call:
    """The call of that name, or a ValueError that lists the choices.

    Parameters
    ----------
    name
        Such as "eigvalsh".
    operands
        Kinds of operand that are given. If the call lacks one, and a variant of it has them all,
        the result is that variant.

    See Also
    --------
    calls : All of them.

    Examples
    --------
    >>> find_call("eigvalsh").problem.name
    'eigh'
    """
    known = registry()
    if not isinstance(name, str) or name not in known.calls:
        message = f"unknown problem {name!r}; {suggest(name, list(known.calls))}"
        raise ValueError(known.with_failures(message))
    if given := set(operands):
        for call in (known.calls[name], *(c for c in calls() if c.variant_of == name)):
            if given <= {operand.kind for operand in call.problem.operands}:
                return call
    return known.calls[name]


def find_problem(name: str) -> Problem:
    """The problem of a call. For a built-in one this loads no plugin."""
    for problem in _built_in().values() if _registry is None else ():
        if any(call.name == name for call in problem.calls):
            return problem
    return find_call(name).problem


def methods(problem: str | None = None) -> list[Method]:
    """The registered methods, sorted by problem and name.

    Parameters
    ----------
    problem
        The name of a call, such as "eigh" or "eigvalsh"; None for every problem.

    See Also
    --------
    register : Add one.
    load_failures : Why one is missing.

    Examples
    --------
    >>> "cuppen" in [method.name for method in methods("eigh")]
    True
    """
    wanted = list(registry().problems) if problem is None else [find_call(problem).problem.name]
    table = registry().table
    return [table[key] for name in wanted for key in sorted(table) if key[0] == name]


def load_failures() -> list[LoadFailure]:
    """The (plugin, reason) of each plugin, problem or method that was left out.

    See Also
    --------
    methods : What did load.

    Examples
    --------
    >>> [failure for failure in load_failures() if failure.plugin == "cuppen"]
    []
    """
    return list(registry().failures)


def register(method: Solver | Transformation | Problem, *, replace_existing: bool = False) -> None:
    """Add a method, or a problem, from a script or a notebook.

    Parameters
    ----------
    method
        A `Solver`, a `Transformation` or a `Problem`. If its name is taken, ValueError names both
        owners.
    replace_existing
        Replace what `register` added before, as when a notebook cell is run again. A problem's
        methods go with it. What a plugin has added is never replaced.

    See Also
    --------
    unregister : Remove it again.
    eigenforge.testing.check_method : Check it.

    Examples
    --------
    >>> import eigenforge as ef
    >>> def diagonal(a, *, vectors):
    ...     return a.diagonal().real, None
    >>> ef.register(ef.Solver("diagonal", "eigh", diagonal, vectors=False))
    >>> ef.eigvalsh([[2, 0], [0, 1]], method="diagonal")
    array([1., 2.])
    >>> ef.unregister("eigh", "diagonal")
    """
    if isinstance(method, Problem):
        return _register_problem(method, replace_existing)
    if not isinstance(method, Solver | Transformation):
        raise TypeError(f"method must be a Solver, a Transformation or a Problem, not {method!r}")
    with _lock:
        if replace_existing:
            with contextlib.suppress(UnknownMethodError):
                unregister(method.problem, method.name)
        registry().add(replace(method, plugin=SCRIPT, plugin_version=None), _REGISTER)


def _register_problem(problem: Problem, replace_existing: bool) -> None:
    with _lock:
        known = registry()
        known.require_sources(problem, _REGISTER)
        if replace_existing:
            with contextlib.suppress(ValueError):
                known.remove_problem(problem.name)
        before = len(known.failures)
        known.add_problem(replace(problem, plugin=SCRIPT), _REGISTER)
        if broken := known.failures[before:]:
            del known.failures[before:]
            known.remove_problem(problem.name)
            raise ValueError(broken[0].reason)


def unregister(problem: str, name: str | None = None) -> None:
    """Remove a method that `register` added or, without `name`, such a problem with its methods.

    See Also
    --------
    register : What this undoes.
    """
    with _lock:
        if name is None:
            registry().remove_problem(problem)
        else:
            registry().remove(problem, name)
