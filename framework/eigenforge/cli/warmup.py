"""`eigenforge warmup`."""

from typing import Annotated

import typer

import eigenforge
from eigenforge._types import DTYPES
from eigenforge.cli.arguments import Dtype, load_matrix
from eigenforge.output import note


def warmup(
    problems: Annotated[
        list[str] | None, typer.Argument(metavar="[PROBLEM]...", help="Only these calls.")
    ] = None,
    dtype: Dtype = None,
) -> None:
    """Compile every method ahead of time, on all cores, so that later calls do not wait."""
    from eigenforge._warmup import plans, running
    from eigenforge.kernels.compiler import cache_directory

    calls = list(map(eigenforge.find_call, problems)) if problems else eigenforge.calls()
    dtypes = [load_matrix("gallery:zero:1", dtype).dtype.name] if dtype else DTYPES
    exercises = plans.for_every_method(calls, dtypes)
    failures = running.run(exercises, lambda line: print(line, flush=True), {}).failures
    for failure in dict.fromkeys(failures):
        note(f"warning: {failure}")
    print(f"Compiled kernels are kept in {cache_directory()}")
    if failures:
        raise typer.Exit(1)
