"""`eigenforge solve`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from numpy.linalg import LinAlgError

import eigenforge
from eigenforge import _progress
from eigenforge._accuracy import ACCURACY_LIMIT
from eigenforge.cli.arguments import (
    Dtype,
    MatrixSource,
    ProblemName,
    Rhs,
    SideOptions,
    Signs,
    is_gallery_factor,
    load_matrix,
    load_signs,
    pose,
    side_files,
)
from eigenforge.cli.output import AsJson, note, print_json, printable
from eigenforge.cli.reading import GUESS, locate, with_reading_options
from eigenforge.files.options import Options
from eigenforge.files.writing import check_destination, write_result
from eigenforge.plugin.registry import registry
from eigenforge.problems.catalog import find_call


@with_reading_options
def solve(
    problem: ProblemName,
    matrix: MatrixSource,
    method: Annotated[str, typer.Option(help="A name from `eigenforge methods`.")] = "auto",
    rhs: Rhs = None,
    rhs_options: SideOptions = None,
    signs: Signs = None,
    signs_options: SideOptions = None,
    dtype: Dtype = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the whole result as .npz, .mat or .csv."),
    ] = None,
    as_json: AsJson = False,
    reading: Options = GUESS,
) -> None:
    """Solve one problem, and print the values and their accuracy."""
    call = find_call(problem)
    if method != "auto":
        registry().get(call.problem.name, method)
    if call.problem.takes_rhs and rhs is None:
        raise ValueError(f"{problem} needs --rhs FILE")
    if call.problem.takes_signs and signs is None and not is_gallery_factor(matrix):
        raise ValueError(f"{problem} needs --signs FILE")
    if out is not None:
        check_destination(out)
    file = locate(matrix, reading)
    rhs_file, signs_file = side_files(file, (rhs, rhs_options), (signs, signs_options))
    a = load_matrix(matrix, dtype, reading)
    if out is not None:
        check_destination(out, a.ndim - call.values_only)
    arguments = pose(call, a, str(file), rhs_file, load_signs(call, a, matrix, signs_file))
    with _progress.shown(f"{call.name} of {file}"):
        result = getattr(eigenforge, call.name)(*arguments, method=method)
        _progress.report_progress("checking the result", 0, 1)
        accuracy = eigenforge.accuracy(result, *arguments, problem=call.name)
    if not call.values_only:
        method = result.info.method
    elif method == "auto":
        method = call.problem.automatic(
            min(a.shape[-2:]), False, False, max(a.shape[-2:]) if a.ndim > 2 else None
        )
    parts = call.parts(result)
    if out is not None and len(written := write_result(out, parts, call.fields[0])) > 1:
        note("wrote " + ", ".join(f"{name} to {path}" for path, [name] in written.items()))
    values = {name: parts[name] for name in call.fields}
    if as_json:
        print_json({"problem": call.name, "method": method, **values, **accuracy._asdict()})
    else:
        print(f"{call.name} of {printable(file)} ({' x '.join(map(str, a.shape))}, {a.dtype})")
        print(f"method: {method}")
        for name, error in accuracy._asdict().items():
            if error is not None:
                print(f"{name}: {error:.2g} (scaled; the limit is {ACCURACY_LIMIT:g})")
        for name, array in values.items():
            print(f"{name}:")
            for row in np.atleast_1d(array):
                print(" ", *np.ravel(row))
    if not accuracy.ok:
        raise LinAlgError(f"the result of method {method!r} is not accurate")
