"""The PROBLEM and MATRIX arguments that the commands share."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from numpy.typing import DTypeLike

from eigenforge import gallery
from eigenforge._types import DTYPES, Array
from eigenforge.cli.reading import GUESS, File, locate, parse_flags
from eigenforge.conventions import inputs
from eigenforge.files.limits import require_room
from eigenforge.files.options import Options
from eigenforge.files.reading import STANDARD_INPUT
from eigenforge.problems import posing
from eigenforge.problems.catalog import CALLS, Call
from eigenforge.problems.indefinite import conventions as indefinite

ProblemName = Annotated[
    str, typer.Argument(metavar="PROBLEM", help=f"One of {', '.join(CALLS)}.", show_default=False)
]
MatrixSource = Annotated[
    str,
    typer.Argument(
        metavar="MATRIX",
        help="A file, - for standard input, or gallery:NAME:ORDER.",
        show_default=False,
    ),
]
Rhs = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="The right-hand side; for eigh_update, the vector u."),
]
Signs = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="The vector j: +1 or -1 for each row of the matrix."),
]
SideOptions = Annotated[
    str | None,
    typer.Option(metavar="OPTIONS", help="How to read that file, such as '--no-header'."),
]
Dtype = Annotated[
    str | None, typer.Option(metavar="NAME", help=f"Work in one of {', '.join(DTYPES)}.")
]


def side_files(
    matrix: File, rhs: tuple[str | None, str | None], signs: tuple[str | None, str | None]
) -> tuple[File | None, File | None]:
    """The files of --rhs and --signs, each from its argument and its options."""
    files = _side_file("--rhs", *rhs, matrix), _side_file("--signs", *signs, matrix)
    piped = [file for file in (matrix, *files) if file and file.path == STANDARD_INPUT]
    if len(piped) > 1 and any(file.options.variable is None for file in piped):
        raise ValueError("standard input can stand for only one file, unless each names a variable")
    return files


def _side_file(option: str, source: str | None, flags: str | None, matrix: File) -> File | None:
    if source is None:
        if flags is not None:
            raise ValueError(f"{option}-options needs {option} FILE")
        return None
    options = GUESS if flags is None else parse_flags(flags, f"{option}-options")
    # The decimal mark goes with a country, not with a file.
    options = replace(options, decimal=options.decimal or matrix.options.decimal)
    return locate(str(source), options, f' (for this file, inside {option}-options "...")')


def _load_side(file: File | Path, length: int) -> Array:
    file = file if isinstance(file, File) else locate(str(file))
    b = file._replace(options=replace(file.options, length=length)).read()
    inputs.require_finite(str(file), b)
    return b


def load_matrix(
    source: str, dtype: str | None = None, reading: Options = GUESS, *, report: bool = True
) -> Array:
    """The finite matrix that a MATRIX argument names."""
    if dtype is not None and dtype not in DTYPES:
        raise ValueError(f"--dtype must be one of {', '.join(DTYPES)}, not {dtype!r}")
    if source.startswith("gallery:"):
        name, _, order = source.removeprefix("gallery:").partition(":")
        gallery.family(name)
        sizes = order.split("x")
        if len(sizes) > 2 or not all(size.isdecimal() for size in sizes):
            raise ValueError(
                f"{source!r} must have the form gallery:NAME:ORDER or gallery:NAME:MxN"
            )
        shape = int(sizes[0]), int(sizes[-1])
        require_room(shape, np.dtype(dtype).itemsize)
        return gallery.matrix(name, shape, dtype or "float64")
    file = locate(source, reading)
    a = file.read(report)
    inputs.require_finite(str(file), a)
    return a if dtype is None else _converted(a, str(file), dtype)


def _converted(a: Array, source: str, dtype: DTypeLike) -> Array:
    if np.dtype(dtype).kind != "c":
        a = inputs.real_part(source, a)
    if inputs.largest_part(a) > float(np.finfo(dtype).max):
        raise ValueError(f"{source} has entries too large for {np.dtype(dtype)}")
    require_room(a.shape, np.dtype(dtype).itemsize)
    return a.astype(dtype)


def is_gallery_factor(source: str) -> bool:
    """Whether a MATRIX argument names a factor of the gallery, which comes with its signs."""
    return source.startswith("gallery:") and gallery.family(source.split(":")[1]).factor


def load_signs(call: Call, a: Array, source: str, path: File | Path | None) -> Array | None:
    """The vector j in a file or, failing that, of a gallery factor; None if neither has one."""
    if path is None:
        own = call.problem.takes_signs and is_gallery_factor(source)
        return posing.default_signs(len(a)) if own else None
    if not call.problem.takes_signs:
        raise ValueError(f"{call.name} takes no --signs")
    rows = len(inputs.matrix(source, a, stacks=False))
    j = _load_side(path, rows)
    try:
        return indefinite.signs(j.ravel() if 1 in j.shape else j, rows)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def pose(
    call: Call, a: Array, source: str, rhs: File | Path | None = None, j: Array | None = None
) -> tuple[Any, ...]:
    """The arguments of `call` for a loaded matrix, once it is known to be valid input.

    With the signs `j`, the problem is fully stated, and nothing is scaled or made up.
    """
    if rhs is not None and not call.problem.takes_rhs:
        raise ValueError(f"{call.name} takes no --rhs")
    if call.problem.hermitian:
        _require_hermitian(inputs.square(source, a, stacks=call.problem.stacks), source, call)
    inputs.matrix(source, a, stacks=call.problem.stacks)
    if rhs is None:
        if j is not None and call.problem.takes_rhs:
            raise ValueError(f"{call.name} needs --rhs FILE")
        return call.problem.pose(a, None) if j is None else (a, j)
    if j is None and call.problem.takes_signs:
        raise ValueError(f"{call.name} needs --signs FILE with --rhs")
    # The matrix sets the precision; a wider b would have the result judged in that one.
    b = _load_side(rhs, a.shape[-2])
    dtype = np.result_type(a.real, np.complex64 if b.dtype.kind == "c" else np.float32)
    b = _converted(b, str(rhs), dtype)
    return call.problem.pose(a, b) if j is None else (*posing.least_squares(a, b), j)


def _require_hermitian(a: Array, source: str, call: Call) -> None:
    scaled = inputs.times_power_of_two(a, -inputs.exponents(a))
    mismatch = np.abs(scaled - scaled.conj().mT)
    if mismatch.max(initial=0) > np.sqrt(np.finfo(a.dtype).eps):
        *_, i, j = np.unravel_index(mismatch.argmax(), a.shape)
        general = "eigvals" if call.values_only else "eig"
        raise ValueError(
            f"{source} is not Hermitian (see row {i + 1}, column {j + 1}), "
            f"and {call.name} is only for Hermitian matrices; {general} takes any square matrix"
        )
