"""Putting the commands together, and turning errors into a line of text and an exit status."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any, NoReturn

import typer
from numpy.linalg import LinAlgError

import eigenforge
from eigenforge._errors import describe
from eigenforge.cli import check, info, listing, scaling, solve, warmup
from eigenforge.cli.arguments import PROBLEM
from eigenforge.cli.run import SETTINGS, run_program
from eigenforge.output import note
from eigenforge.plugin.registry import registry

NUMERICAL_FAILURE, BAD_INPUT, INTERRUPTED = 1, 2, 130


def _show_version(asked: bool) -> None:
    if asked:
        print(f"eigenforge {eigenforge.__version__}")
        raise typer.Exit


def _root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Dense eigenvalue, SVD and QR methods, checked and raced against LAPACK."""
    if context.invoked_subcommand is None:
        raise ValueError("a command is needed; see eigenforge --help")


def build() -> typer.Typer:
    """The application, with the commands of every plugin that can give them."""
    PROBLEM.help = f"One of {', '.join(registry().calls)}."
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True)(_root)
    for command in (solve.solve, listing.methods, check.check, warmup.warmup, info.info):
        app.command()(command)
    app.command()(scaling.scaling)
    app.command("run", context_settings=SETTINGS)(run_program)
    for plugin in registry().plugins:
        # Tried apart first, so that a broken or clashing command takes no other down.
        offered = typer.Typer(add_completion=False)
        try:
            plugin.hooks.eigenforge_commands(app=offered)
            if taken := _names(offered) & _names(app):
                raise ValueError(f"{', '.join(sorted(taken))} is already a command")
        except (Exception, SystemExit) as error:
            note(f"warning: the commands of plugin {plugin.name!r} are left out: {describe(error)}")
        else:
            app.registered_commands += offered.registered_commands
            app.registered_groups += offered.registered_groups
    return app


def _names(app: typer.Typer) -> set[str]:
    if not app.registered_commands and not app.registered_groups:
        return set()
    return set(typer.main.get_group(app).commands)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            status = build()(arguments, prog_name="eigenforge", standalone_mode=False)
        except (KeyboardInterrupt, typer.Abort):
            return INTERRUPTED
        except Exception as error:
            message, status = _explain(error)
            note(f"error: {' '.join(message.split())}")
    return status if isinstance(status, int) else 0


def _explain(error: Exception) -> tuple[str, int]:
    if hasattr(error, "format_message"):  # A usage error; Typer exports no base class for them.
        return f"{error.format_message()} See eigenforge --help.", BAD_INPUT
    if isinstance(error, LinAlgError):
        return str(error), NUMERICAL_FAILURE
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}", BAD_INPUT
    if isinstance(error, ValueError | TypeError | OSError | MemoryError):
        return str(error) or describe(error), BAD_INPUT
    return describe(error), NUMERICAL_FAILURE


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    note(f"warning: {message}")


def main() -> NoReturn:
    """The `eigenforge` program."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A narrow encoding must not turn ε into a crash.
            stream.reconfigure(errors="backslashreplace")
    status = run()
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError as error:
        # Python would try again as it exits, and print an exception.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if status == 0 and not isinstance(error, BrokenPipeError):
            note(f"error: standard output: {error.strerror}")
            status = BAD_INPUT
    sys.exit(status)
