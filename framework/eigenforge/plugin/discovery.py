"""Finding the installed plugins, and loading each so that a broken one harms no other."""

import contextlib
import functools
import importlib
import inspect
import re
from collections.abc import Iterator
from importlib.metadata import Distribution, EntryPoint, distributions
from typing import Any, NamedTuple

import pluggy

from eigenforge._errors import describe
from eigenforge.plugin import hooks
from eigenforge.plugin.declarations import Method, Solver, Transformation
from eigenforge.plugin.problem import Problem

_CORE = "eigenforge.problems"


class Plugin(NamedTuple):
    """An entry point, and either what it offers or the reason why it could not be loaded."""

    name: str
    distribution: str
    version: str
    problems: tuple[Problem, ...] = ()
    methods: tuple[Method, ...] = ()
    hooks: Any = None
    error: str | None = None


@functools.cache
def core() -> Plugin:
    """The built-in problems. The package's own calls need them, so they have no entry point."""
    return _load(Plugin("problems", hooks.PROJECT, ""), importlib.import_module(_CORE))


def discover() -> Iterator[Plugin]:
    """Every plugin: ours first, then by name, so that the order of installing decides nothing."""
    yield core()
    found, damaged = _entry_points()
    yield from damaged
    found.sort(key=lambda f: (f[0].distribution != hooks.PROJECT, f[0].name, f[0].distribution))
    for plugin, point in found:
        try:
            loaded = _load(plugin, point.load())
        except (Exception, SystemExit) as error:
            loaded = plugin._replace(error=describe(error))
        yield loaded


def is_importing_a_plugin() -> bool:
    """Whether the caller runs at the top level of a plugin's package, whose hooks may yet come."""
    importing, frame = set(), inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_name == "<module>":
            importing.add(str(frame.f_globals.get("__name__")).partition(".")[0])
        frame = frame.f_back
    packages = {re.split("[.:]", point.value)[0].strip() for _, point in _entry_points()[0]}
    return bool(importing & packages)


def _entry_points() -> tuple[list[tuple[Plugin, EntryPoint]], list[Plugin]]:
    """Those that can be loaded, and the failures of those that cannot be read."""
    damaged: list[Plugin] = []
    found: list[tuple[Plugin, EntryPoint]] = []
    seen: set[str] = set()
    # One at a time: `entry_points()` fails as a whole if any distribution's list is damaged.
    for distribution in distributions():
        try:
            points = distribution.entry_points.select(group=hooks.PROJECT)
            offered = [(_identify(point), point) for point in points]
        except Exception as error:
            damaged += _damaged(distribution, error)
            continue
        # As with imports, the first copy of a distribution on the path hides the others.
        names = {re.sub(r"[-_.]+", "-", plugin.distribution.lower()) for plugin, _ in offered}
        if not names & seen:
            found += offered
        seen |= names
    return found, damaged


def _damaged(distribution: Distribution, error: Exception) -> Iterator[Plugin]:
    """A failure for each plugin that can still be made out in a distribution's entry points."""
    with contextlib.suppress(Exception):
        text = distribution.read_text("entry_points.txt") or ""
        section = text.partition(f"[{hooks.PROJECT}]")[2].partition("\n[")[0]
        for line in filter(str.strip, section.splitlines()):
            name = line.partition("=")[0].strip()
            yield Plugin(name, "a distribution with damaged metadata", "", error=describe(error))


def _identify(point: EntryPoint) -> Plugin:
    metadata: Any = point.dist.metadata if point.dist else {}
    return Plugin(point.name, metadata.get("Name", ""), metadata.get("Version", ""))


def _load(plugin: Plugin, module: Any) -> Plugin:
    # A manager for each plugin: pluggy's shared one stops a hook call at the first exception.
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(module, plugin.name)
    manager.check_pending()
    if not manager.get_hookcallers(module):
        raise ValueError("it implements no hook; is @eigenforge.hookimpl missing?")
    problems = tuple(_collect(manager.hook.eigenforge_problems, Problem))
    methods = (
        *_collect(manager.hook.eigenforge_solvers, Solver),
        *_collect(manager.hook.eigenforge_transformations, Transformation),
    )
    return plugin._replace(problems=problems, methods=methods, hooks=manager.hook)


def _collect(hook: Any, kind: type) -> Iterator[Any]:
    for answer in hook():
        for item in [answer] if isinstance(answer, Method | Problem) else answer:
            if not isinstance(item, kind):
                raise TypeError(f"{hook.name} must return {kind.__name__} objects, not {item!r}")
            yield item
