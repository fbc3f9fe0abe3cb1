"""`eigenforge methods`."""

from dataclasses import fields
from typing import Annotated, Any

import typer

import eigenforge
from eigenforge.cli.arguments import AsJson
from eigenforge.output import print_json, print_table, printable
from eigenforge.plugin.declarations import Method


def methods(
    problem: Annotated[
        str | None, typer.Argument(metavar="[PROBLEM]", help="List only its methods.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the installed methods, and the plugins that failed to load."""
    found, failures = eigenforge.methods(problem), eigenforge.load_failures()
    if as_json:
        broken = [
            {"name": None, "problem": None, "summary": None, "plugin": plugin, "error": reason}
            for plugin, reason in failures
        ]
        print_json([*map(_declared, found), *broken])
        return
    rows = [(method.problem, method.name, method.plugin, method.summary) for method in found]
    print_table(["problem", "method", "plugin", "summary"], rows)
    if failures:
        print("\nFailed to load:")
        for failure in failures:
            print(f"  {printable(failure.reason)}")


def _declared(method: Method) -> dict[str, Any]:
    declared = {f.name: getattr(method, f.name) for f in fields(method) if f.name != "function"}
    options = {name: option.summary for name, option in method.options.items()}
    declared |= {"options": options, "small": sorted(method.small)}
    return declared | {"kind": method.kind, "error": None}
