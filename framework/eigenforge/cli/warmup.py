"""`eigenforge warmup`."""

import time
from typing import Annotated

import numpy as np
import typer
from numpy.linalg import LinAlgError

import eigenforge
from eigenforge._errors import describe
from eigenforge._types import DTYPES
from eigenforge.cli.arguments import Dtype, load_matrix
from eigenforge.output import note
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.problem import Call

_SMALL = 12


def warmup(
    problems: Annotated[
        list[str] | None, typer.Argument(metavar="[PROBLEM]...", help="Only these calls.")
    ] = None,
    dtype: Dtype = None,
) -> None:
    """Compile every method ahead of time, so that later calls do not wait."""
    from eigenforge.kernels.compiler import cache_directory

    calls = list(map(eigenforge.find_call, problems)) if problems else eigenforge.calls()
    failed = 0
    for name in [dtype] if dtype else DTYPES:
        load_matrix("gallery:zero:1", name)
        for call in calls:
            start = time.perf_counter()
            for method in eigenforge.methods(call.name):
                if name in method.dtypes and (method.vectors or call.values_only):
                    failed += not _exercise(call, method, name)
            print(f"{call.name}, {name}: {time.perf_counter() - start:.1f} s", flush=True)
    print(f"Compiled kernels are kept in {cache_directory()}")
    if failed:
        raise typer.Exit(1)


def _shapes(call: Call, method: Method) -> list[tuple[int, int]]:
    orders = {min(order, method.max_order or order) for order in (_SMALL, *method.warmup_orders)}
    shapes = [(order, order) for order in sorted(orders)]
    return shapes + (list(call.problem.warmup_shapes) if method.max_order is None else [])


def _exercise(call: Call, method: Method, dtype: str) -> bool:
    for shape in _shapes(call, method):
        a = eigenforge.gallery.matrix("random" if shape[0] == shape[1] else "normal", shape, dtype)
        # A large matrix in Fortran order is loaded by a kernel of its own.
        arguments = call.problem.test_arguments(np.asfortranarray(a))
        try:
            call.solve(*arguments, method=method.name)
        except Exception as error:
            if not (method.conditional and isinstance(error, LinAlgError)):
                note(f"warning: {call.name} by {method.name!r} failed: {describe(error)}")
                return False
    return True
