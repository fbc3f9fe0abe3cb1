"""The options that name a problem's further operands, and posing a call from their files."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import typer

from eigenforge._types import Array
from eigenforge.cli.arguments import converted, gallery_family, load_matrix
from eigenforge.cli.reading import GUESS, File, locate, parse_flags, with_reading_options
from eigenforge.conventions import inputs
from eigenforge.files.reading import STANDARD_INPUT
from eigenforge.plugin.operands import NotHermitian, Operand
from eigenforge.plugin.problem import Call
from eigenforge.plugin.registry import find_call

# By the kind of operand, which is also the name of its option.
OperandFiles = Mapping[str, File]

_HELP = {
    "b": "The second matrix, for a problem that has one.",
    "rhs": "The right-hand side, or the vector of an update.",
    "signs": "The vector j: +1 or -1 for each row of the matrix.",
}


def _flag(name: str, metavar: str, text: str) -> inspect.Parameter:
    option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    return inspect.Parameter(name, kind, default=None, annotation=Annotated[str | None, option])


def with_operand_options(command: Callable[..., None]) -> Callable[..., None]:
    """As `with_reading_options`; and --b, --rhs and --signs in the place of `operands`.

    The command's MATRIX argument must be named `matrix`.
    """
    parameters = list(inspect.signature(command).parameters.values())
    place = [parameter.name for parameter in parameters].index("operands")
    how = "How to read that file, such as '--no-header'."
    parameters[place : place + 1] = [
        flag
        for kind, text in _HELP.items()
        for flag in (_flag(kind, "FILE", text), _flag(f"{kind}_options", "OPTIONS", how))
    ]
    signature = inspect.Signature(parameters)

    @functools.wraps(command)
    def wrapped(*arguments: Any, **keywords: Any) -> None:
        given = signature.bind(*arguments, **keywords).arguments
        matrix = locate(given["matrix"], given["reading"])
        found = {
            kind: _locate(kind, given.pop(kind, None), given.pop(f"{kind}_options", None), matrix)
            for kind in _HELP
        }
        files = {kind: file for kind, file in found.items() if file is not None}
        piped = [file for file in (matrix, *files.values()) if file.path == STANDARD_INPUT]
        if len(piped) > 1 and any(file.options.variable is None for file in piped):
            raise ValueError(
                "standard input can stand for only one file, unless each names a variable"
            )
        command(**given, operands=files)

    wrapped.__dict__["__signature__"] = signature
    return with_reading_options(wrapped)


def _locate(kind: str, source: str | None, flags: str | None, matrix: File) -> File | None:
    option = f"--{kind}"
    if source is None:
        if flags is not None:
            raise ValueError(f"{option}-options needs {option} FILE")
        return None
    options = GUESS if flags is None else parse_flags(flags, f"{option}-options")
    # The decimal mark goes with a country, not with a file.
    options = replace(options, decimal=options.decimal or matrix.options.decimal)
    return locate(str(source), options, f' (for this file, inside {option}-options "...")')


def require_operands(call: Call, source: str, files: OperandFiles) -> None:
    """Raise ValueError unless the MATRIX argument and these files state the whole problem."""
    wanted = [operand.kind for operand in call.problem.operands[1:]]
    for kind in files:
        if kind not in wanted:
            raise ValueError(f"{call.name} takes no --{kind}")
    family = gallery_family(source)
    brought = ["signs"] if family is not None and family.factor else []
    for kind in wanted:
        if kind not in (*files, *brought):
            raise ValueError(f"{call.name} needs --{kind} FILE")


def pose(
    call: Call, a: Array, source: str, name: str, files: OperandFiles | None = None
) -> tuple[Any, ...]:
    """The arguments of `call` for the matrix `a`, or a ValueError if that is no input for it.

    `source` is the MATRIX argument that it was loaded from, and `name` what messages call it.
    With `files`, even none, the problem is taken as stated. Otherwise it is a test, and the further
    operands are made up.
    """
    problem = call.problem
    if files is not None:
        require_operands(call, source, files)
    a = _checked(call, problem.matrix, name, a, None, gallery_family(source) is not None)
    if files is None:
        return problem.arguments(a)
    others = [
        _load(call, operand, files[operand.kind], a)
        if operand.kind in files
        else operand.made_up(a)
        for operand in problem.operands[1:]
    ]
    return problem.arguments(a, *others)


def _load(call: Call, operand: Operand, file: File, a: Array) -> Array:
    is_matrix = operand.kind == "b"
    if from_gallery := is_matrix and gallery_family(file.path) is not None:
        array = load_matrix(file.path, a.dtype.name)
    elif is_matrix:
        array = file.read()
    else:
        array = file._replace(options=replace(file.options, length=a.shape[-2])).read()
    inputs.require_finite(str(file), array)
    if operand.kind == "signs":
        try:
            return operand.check("j", array, a)
        except ValueError as error:
            raise ValueError(f"{file}: {error}") from None
    # The matrix sets the precision; a wider operand would have the result judged in that one.
    dtype = np.result_type(a.real, np.complex64 if array.dtype.kind == "c" else np.float32)
    return _checked(call, operand, str(file), converted(array, str(file), dtype), a, from_gallery)


def _checked(
    call: Call, operand: Operand, name: str, array: Array, a: Array | None, from_gallery: bool
) -> Array:
    try:
        array = operand.imposed(array) if from_gallery else array
        return operand.check(name, array, a, call.problem.stacks)
    except NotHermitian as error:
        message = f"{error}, and {call.name} is only for Hermitian matrices"
        if operand.otherwise is not None:
            others = find_call(operand.otherwise).problem.calls
            other = next((c for c in others if c.values_only == call.values_only), others[0])
            message += f"; {other.name} takes any square matrix"
        raise ValueError(message) from None
