"""The entry point. Every solve imports it, so it imports nothing heavy until it is called."""

from typing import TYPE_CHECKING

import eigenforge as ef

if TYPE_CHECKING:
    import typer


@ef.hookimpl
def eigenforge_commands(app: "typer.Typer") -> None:
    """Add the measuring commands."""
    from eigenforge_dashboard._commands import bench, compare, dashboard

    for command in (compare.compare, bench.bench, dashboard.dashboard):
        app.command()(command)
