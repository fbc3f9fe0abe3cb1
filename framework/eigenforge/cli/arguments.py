"""The PROBLEM and MATRIX arguments that the commands share."""

from typing import Annotated

import numpy as np
import typer
from numpy.typing import DTypeLike

from eigenforge import gallery
from eigenforge._types import DTYPES, Array
from eigenforge.cli.reading import GUESS, locate
from eigenforge.conventions import inputs
from eigenforge.files.limits import require_room
from eigenforge.files.options import Options

# Its help names the installed problems, so it is written once the plugins are loaded.
PROBLEM = typer.Argument(metavar="PROBLEM", show_default=False)
ProblemName = Annotated[str, PROBLEM]
MatrixSource = Annotated[
    str,
    typer.Argument(
        metavar="MATRIX",
        help="A file, - for standard input, or gallery:NAME:ORDER.",
        show_default=False,
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, with every digit.")]
Dtype = Annotated[
    str | None, typer.Option(metavar="NAME", help=f"Work in one of {', '.join(DTYPES)}.")
]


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
    return a if dtype is None else converted(a, str(file), dtype)


def converted(a: Array, source: str, dtype: DTypeLike) -> Array:
    """`a` in that dtype, if it loses nothing there but digits."""
    if np.dtype(dtype).kind != "c":
        a = inputs.real_part(source, a)
    if inputs.largest_part(a) > float(np.finfo(dtype).max):
        raise ValueError(f"{source} has entries too large for {np.dtype(dtype)}")
    require_room(a.shape, np.dtype(dtype).itemsize)
    return a.astype(dtype)


def gallery_family(source: str) -> gallery.Family | None:
    """The family that a MATRIX argument names; None for a file."""
    return gallery.family(source.split(":")[1]) if source.startswith("gallery:") else None


def matrix_name(source: str, reading: Options = GUESS) -> str:
    """A MATRIX argument as messages name it."""
    return str(locate(source, reading))
