"""The one table of methods, by problem and name."""

import contextlib
import os
import threading
import warnings
from dataclasses import replace
from typing import NamedTuple

from eigenforge._errors import PluginWarning, UnknownMethodError, suggest
from eigenforge.plugin import composition
from eigenforge.plugin.declarations import Method, Solver, Transformation
from eigenforge.plugin.discovery import Plugin, discover
from eigenforge.problems.catalog import PROBLEMS, find_call

# The owner of methods added by `register`.
SCRIPT = "(registered)"


class LoadFailure(NamedTuple):
    """A plugin, and why it or one of its methods was left out."""

    plugin: str
    reason: str


class Registry:
    """Methods by (problem, name). The first owner of a name keeps it."""

    def __init__(self) -> None:
        self.plugins: list[Plugin] = []
        self.failures: list[LoadFailure] = []
        self.table: dict[tuple[str, str], Method] = {}
        # Composed forms stay here even when their plugin has a direct method of the same name.
        self.composed: dict[tuple[str, str], Method] = {}
        self._owners: dict[tuple[str, str], str] = {}

    def load(self, plugin: Plugin) -> None:
        owner = f"plugin {plugin.name!r} of {plugin.distribution}"
        if plugin.error is not None:
            self.failures.append(LoadFailure(plugin.name, f"{owner} failed: {plugin.error}"))
            return
        self.plugins.append(plugin)
        for method in plugin.methods:
            try:
                self.add(replace(method, plugin=plugin.name), owner)
            except ValueError as error:
                self.failures.append(LoadFailure(plugin.name, str(error)))

    def add(self, method: Method, owner: str) -> None:
        key = (method.problem, method.name)
        derived = {(m.problem, m.name): m for m in composition.derived(method, self.get)}
        for wanted in (key, *derived):
            holder = self._owners.get(wanted)
            repeated = wanted == key and self.table.get(key) is not self.composed.get(key)
            if holder is not None and (holder != owner or repeated):
                raise ValueError(
                    f"the {wanted[0]} method {method.name!r} from {owner} is not registered: "
                    f"that name belongs to {holder}"
                )
        self._owners.update(dict.fromkeys((key, *derived), owner))
        self.composed.update(derived)
        self.table = derived | self.table | {key: method}

    def remove(self, problem: str, name: str) -> None:
        """Drop one method of `register`, and what follows from it."""
        key = (problem, name)
        method = self.table.get(key)
        if method is None or method.plugin != SCRIPT or method is self.composed.get(key):
            raise UnknownMethodError(f"no {problem} method {name!r} was added by register")
        table = dict(self.table)
        del table[key]
        for follower in composition.derived(method, self.get):
            if table.get(other := (follower.problem, name)) is self.composed.pop(other):
                del table[other]
        self.table = self.composed | table
        self._owners = {kept: self._owners[kept] for kept in self.table}

    def get(self, problem: str, name: str) -> Method:
        try:
            return self.table[problem, name]
        except (KeyError, TypeError):
            pass
        if not isinstance(name, str):
            raise TypeError(f"method must be a name such as 'auto', not {name!r}")
        choices = ["auto", *sorted(known for p, known in self.table if p == problem)]
        message = f"unknown {problem} method {name!r}; {suggest(name, choices)}"
        if self.failures:
            message += ". Not loaded: " + ", ".join(sorted({f.plugin for f in self.failures}))
        raise UnknownMethodError(message)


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
            for plugin in discover():
                loaded.load(plugin)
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


def methods(problem: str | None = None) -> list[Method]:
    """The registered methods, sorted by problem and name.

    Parameters
    ----------
    problem
        The name of a call, such as "eigh" or "eigvalsh"; None for every problem.

    Examples
    --------
    >>> "cuppen" in [method.name for method in methods("eigh")]
    True
    """
    wanted = list(PROBLEMS) if problem is None else [find_call(problem).problem.name]
    table = registry().table
    return [table[key] for name in wanted for key in sorted(table) if key[0] == name]


def load_failures() -> list[LoadFailure]:
    """The (plugin, reason) of each plugin or method that was left out.

    Examples
    --------
    >>> [failure for failure in load_failures() if failure.plugin == "cuppen"]
    []
    """
    return list(registry().failures)


def register(method: Solver | Transformation, *, replace_existing: bool = False) -> None:
    """Add a method from a script or a notebook.

    Parameters
    ----------
    method
        A `Solver` or a `Transformation`. If its name is taken, ValueError names both owners.
    replace_existing
        Replace a method that `register` added before, as when a notebook cell is run again.
        A plugin's method is never replaced.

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
    if not isinstance(method, Solver | Transformation):
        raise TypeError(f"method must be a Solver or a Transformation, not {method!r}")
    with _lock:
        if replace_existing:
            with contextlib.suppress(UnknownMethodError):
                unregister(method.problem, method.name)
        registry().add(replace(method, plugin=SCRIPT), "eigenforge.register")


def unregister(problem: str, name: str) -> None:
    """Remove a method that `register` added; see there for an example."""
    with _lock:
        registry().remove(problem, name)
