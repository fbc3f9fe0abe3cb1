"""`eigenforge run`."""

from pathlib import Path
from typing import Annotated

import typer

# Whatever follows the script or the module is the program's own.
SETTINGS = {"allow_interspersed_args": False}


def run_program(
    program: Annotated[
        list[str],
        typer.Argument(metavar="(SCRIPT | -m MODULE) [ARG]...", help="As for python."),
    ],
    module: Annotated[bool, typer.Option("-m", help="Run a module, as python -m does.")] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Take small calls too, and wait for compiling.")
    ] = False,
    report: Annotated[
        bool, typer.Option("--report", help="End with a table of the calls and where they went.")
    ] = False,
    use: Annotated[
        list[str] | None,
        typer.Option(metavar="PROBLEM=METHOD", help="Run this method at every order. Repeatable."),
    ] = None,
    record: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save a sample of the matrices, for bench --matrices."),
    ] = None,
) -> None:
    """Run a Python program with the decompositions of NumPy and SciPy sent here."""
    from eigenforge.drop_in.launching import launch

    methods = {}
    for choice in use or ():
        problem, _, method = choice.partition("=")
        if not method:
            raise ValueError(f"--use takes PROBLEM=METHOD, such as eigh=cuppen, not {choice!r}")
        methods[problem] = method
    if not module and program[0] != "-":
        Path(program[0]).stat()
    raise typer.Exit(launch(["-m" if module else "--", *program], force, methods, report, record))
