"""`eigenforge check`."""

import contextlib
from collections import Counter
from typing import Annotated

import typer

from eigenforge.cli.arguments import AsJson
from eigenforge.output import print_json, printable
from eigenforge.testing import Outcome
from eigenforge.testing._isolation import Worker
from eigenforge.testing._suite import select

# A check takes a fraction of a second, but a method's first also compiles it for four dtypes.
_TIMEOUT = 300.0
_LONGEST_TIMEOUT = 86_400.0


def check(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[METHOD]...", help="Only the methods of these names."),
    ] = None,
    problem: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only the methods for this call.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="Fail a check that takes longer.")
    ] = _TIMEOUT,
    as_json: AsJson = False,
) -> None:
    """Run the conformance suite on the installed methods."""
    if not 0 < timeout <= _LONGEST_TIMEOUT:
        raise ValueError(f"--timeout must be above 0 and at most {_LONGEST_TIMEOUT:g} seconds")
    methods = select(names or [], problem)
    labels = [printable(f"{method.problem} {method.name}") for method in methods]
    widths: dict[str, int] = {}
    for method, label in zip(methods, labels, strict=True):
        widths[method.problem] = max(widths.get(method.problem, 0), len(label))
    outcomes: list[Outcome] = []
    with contextlib.closing(Worker(timeout)) as worker:
        for method, label in zip(methods, labels, strict=True):
            found = list(worker.check(method))
            outcomes += found
            if not as_json:
                _report(label.ljust(widths[method.problem]), found)
    if as_json:
        print_json([outcome._asdict() for outcome in outcomes])
    elif len(methods) > 1:
        print(f"{len(methods)} methods: {_tally(outcomes)}")
    if any(outcome.status == "failed" for outcome in outcomes):
        raise typer.Exit(1)


def _tally(outcomes: list[Outcome]) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    return ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))


def _report(label: str, outcomes: list[Outcome]) -> None:
    failures = [f"  {o.check}: {printable(o.reason)}" for o in outcomes if o.status == "failed"]
    verdict = "FAILED" if failures else "ok"
    print(f"{label}  {verdict} ({_tally(outcomes)})", *failures, sep="\n", flush=True)
