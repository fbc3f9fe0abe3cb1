"""`eigenforge solve`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from numpy.linalg import LinAlgError

import eigenforge
from eigenforge import _progress
from eigenforge._accuracy import ACCURACY_LIMIT
from eigenforge.cli import digits
from eigenforge.cli.arguments import AsJson, Dtype, MatrixSource, ProblemName, load_matrix
from eigenforge.cli.operands import OperandFiles, pose, require_operands, with_operand_options
from eigenforge.cli.reading import GUESS, locate
from eigenforge.cli.subset import SubsetText, find_part
from eigenforge.conventions.blocks.solving import watched
from eigenforge.files.options import Options
from eigenforge.files.writing import check_destination, write_result
from eigenforge.output import note, print_json, printable
from eigenforge.plugin.registry import find_call, registry


@with_operand_options
def solve(
    problem: ProblemName,
    matrix: MatrixSource,
    method: Annotated[str, typer.Option(help="A name from `eigenforge methods`.")] = "auto",
    operands: OperandFiles | None = None,
    dtype: Dtype = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the whole result as .npz, .mat or .csv."),
    ] = None,
    as_json: AsJson = False,
    reading: Options = GUESS,
    subset: SubsetText = None,
    accuracy: digits.AccuracyName = "absolute",
    bounds: digits.WithBounds = False,
) -> None:
    """Solve one problem, and print the values and their accuracy."""
    operands = operands or {}
    part = find_part(find_call(problem, operands), subset, required=True)
    call = part.call
    if method != "auto":
        registry().get(call.problem.name, method)
    keywords = digits.accuracy_keywords(call, accuracy)
    if bounds:
        digits.require_bounds(call)
    require_operands(call, matrix, operands)
    if out is not None:
        check_destination(out)
    file = locate(matrix, reading)
    a = load_matrix(matrix, dtype, reading)
    if out is not None:
        check_destination(out, a.ndim - call.values_only)
    arguments = part.arguments(pose(call, a, matrix, str(file), operands))
    with _progress.shown(f"{call.name} of {file}"):
        with watched() as blocks:
            result = call.solve(*arguments, method=method, **keywords)
        _progress.report_progress("checking the result", 0, 1)
        errors = eigenforge.accuracy(result, *arguments, problem=call.name)
        proof = {"bounds": digits.bounds(part, result, arguments[0])} if bounds else {}
    if not call.values_only:
        method = result.info.method
    elif blocks and max(blocks[0].shape) > 1:  # Those of one shape are solved as a stack.
        shape, number, _ = blocks[0]
        stacked = max(shape) if number > 1 else None
        method = call.problem.automatic(min(shape), False, accuracy, stacked)
    elif method == "auto" and (keywords or not part.indices):  # A subset chooses on the way.
        stacked = max(a.shape[-2:]) if a.ndim > 2 else None
        method = call.problem.automatic(min(a.shape[-2:]), False, accuracy, stacked)
    parts = call.parts(result) | proof
    if out is not None and len(written := write_result(out, parts, call.fields[0])) > 1:
        note("wrote " + ", ".join(f"{name} to {path}" for path, [name] in written.items()))
    values = {name: parts[name] for name in call.fields}
    if bounds:
        proved = digits.proved_rows(values[call.fields[0]], proof["bounds"])
        values = values | proof | {"proved": proved} if as_json else {call.fields[0]: proved}
    if as_json:
        print_json({"problem": call.name, "method": method, **values, **errors._asdict()})
    else:
        print(f"{call.name} of {printable(file)} ({' x '.join(map(str, a.shape))}, {a.dtype})")
        print(f"method: {method}")
        for name, error in errors._asdict().items():
            if error is not None:
                print(f"{name}: {error:.2g} (scaled; the limit is {ACCURACY_LIMIT:g})")
        for name, array in values.items():
            print(f"{name}:")
            for row in np.atleast_1d(array):
                print(" ", *np.ravel(row))
    if not errors.ok:
        raise LinAlgError(f"the result of method {method!r} is not accurate")
