"""The hooks that a plugin may implement."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

from eigenforge.plugin.declarations import Solver, Transformation
from eigenforge.plugin.problem import Problem

if TYPE_CHECKING:
    import typer

PROJECT = "eigenforge"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def eigenforge_problems() -> Iterable[Problem]:
    """The problems that this plugin adds."""
    return ()


@hookspec
def eigenforge_solvers() -> Iterable[Solver]:
    """The solvers that this plugin offers."""
    return ()


@hookspec
def eigenforge_transformations() -> Iterable[Transformation]:
    """The transformations that this plugin offers."""
    return ()


@hookspec
def eigenforge_commands(app: "typer.Typer") -> None:
    """Add commands to the command line, with ``app.command()``."""
