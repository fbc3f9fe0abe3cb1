"""Finding the installed plugins, and loading each so that a broken one harms no other."""

import contextlib
import re
from collections.abc import Iterator
from importlib.metadata import Distribution, EntryPoint, distributions
from typing import Any, NamedTuple

import pluggy

from eigenforge.plugin import hooks
from eigenforge.plugin.declarations import Method, Solver, Transformation


class Plugin(NamedTuple):
    """An entry point, and either what it offers or the reason why it could not be loaded."""

    name: str
    distribution: str
    version: str
    methods: tuple[Method, ...] = ()
    hooks: Any = None
    error: str | None = None


def describe(error: BaseException) -> str:
    """An exception on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split())


def discover() -> Iterator[Plugin]:
    """Every plugin: ours first, then by name, so that the order of installing decides nothing."""
    found: list[tuple[Plugin, EntryPoint]] = []
    seen: set[str] = set()
    # One at a time: `entry_points()` fails as a whole if any distribution's list is damaged.
    for distribution in distributions():
        try:
            points = distribution.entry_points.select(group=hooks.PROJECT)
            offered = [(_identify(point), point) for point in points]
        except Exception as error:
            yield from _damaged(distribution, error)
            continue
        # As with imports, the first copy of a distribution on the path hides the others.
        names = {re.sub(r"[-_.]+", "-", plugin.distribution.lower()) for plugin, _ in offered}
        if not names & seen:
            found += offered
        seen |= names
    found.sort(key=lambda f: (f[0].distribution != hooks.PROJECT, f[0].name, f[0].distribution))
    for plugin, point in found:
        try:
            loaded = _load(plugin, point)
        except (Exception, SystemExit) as error:
            loaded = plugin._replace(error=describe(error))
        yield loaded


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


def _load(plugin: Plugin, point: EntryPoint) -> Plugin:
    module = point.load()
    # A manager for each plugin: pluggy's shared one stops a hook call at the first exception.
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(module, plugin.name)
    manager.check_pending()
    if not manager.get_hookcallers(module):
        raise ValueError("it implements no hook; is @eigenforge.hookimpl missing?")
    methods = (
        *_collect(manager.hook.eigenforge_solvers, Solver),
        *_collect(manager.hook.eigenforge_transformations, Transformation),
    )
    return plugin._replace(methods=methods, hooks=manager.hook)


def _collect(hook: Any, kind: type[Method]) -> Iterator[Method]:
    for answer in hook():
        for method in [answer] if isinstance(answer, Method) else answer:
            if not isinstance(method, kind):
                raise TypeError(f"{hook.name} must return {kind.__name__} objects, not {method!r}")
            yield method
