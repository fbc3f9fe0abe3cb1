"""The options that say how to read a file, and reading one for a command."""

import functools
import inspect
import io
import os
import shlex
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import typer

from eigenforge._types import Array
from eigenforge.files.options import Options
from eigenforge.files.reading import STANDARD_INPUT, open_standard_input, read_file, source_name
from eigenforge.output import note

GUESS = Options()


def _option(text: str, *names: str, metavar: str | None = None) -> Any:
    panel = "Reading the matrix"
    return typer.Option(
        *names, help=text, metavar=metavar, show_default=False, rich_help_panel=panel
    )


def _from_flags(
    variable: Annotated[
        str | None,
        _option("The variable or sheet; FILE:NAME too.", "--variable", "--sheet", metavar="NAME"),
    ] = None,
    header: Annotated[bool | None, _option("Whether there is a header row.")] = None,
    labels: Annotated[bool | None, _option("Whether the first column holds labels.")] = None,
    delimiter: Annotated[
        str | None, _option("Between cells: a mark, tab or space.", metavar="MARK")
    ] = None,
    decimal: Annotated[str | None, _option("A point or a comma.", metavar="MARK")] = None,
    skip_rows: Annotated[int, _option("Ignore the first N rows.", metavar="N")] = 0,
) -> Options:
    return Options(variable, header, labels, delimiter, decimal, skip_rows)


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options above, in the place of its parameter `reading`."""
    flags = inspect.signature(_from_flags).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]

    @functools.wraps(command)
    def wrapped(*arguments: Any, **given: Any) -> None:
        reading = _from_flags(**{name: given.pop(name) for name in flags if name in given})
        try:
            command(*arguments, **given, reading=reading)
        finally:
            _standard_input.cache_clear()

    parameters = [*own, *flags.values()]
    wrapped.__dict__["__signature__"] = inspect.Signature(parameters)
    wrapped.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapped


def parse_flags(text: str, option: str) -> Options:
    """The same options, given in one string as the value of `option`."""
    app = typer.Typer(add_completion=False)
    app.command(add_help_option=False)(_from_flags)
    try:
        return app(shlex.split(text), standalone_mode=False)
    except Exception as error:  # Typer exports no base class for its usage errors.
        message = error.format_message() if hasattr(error, "format_message") else error
        raise ValueError(f"{option}: {message}") from None


class File(NamedTuple):
    """A file that a command is given, and how to read it."""

    path: str
    options: Options = GUESS
    advice: str = ""
    """Added to a message that names an option."""

    def __str__(self) -> str:
        variable = self.options.variable
        return source_name(self.path) + ("" if variable is None else f":{variable}")

    def read(self, report: bool = True) -> Array:
        """The matrix. What is dropped from the file is reported on standard error."""
        piped = self.path == STANDARD_INPUT
        with io.BytesIO(_standard_input()) if piped else open(self.path, "rb") as file:
            try:
                a, notes = read_file(file, self.options)
            except ValueError as error:
                raise ValueError(self._about(str(error))) from error
        for text in notes if report else ():
            note(self._about(text))
        return a

    def _about(self, text: str) -> str:
        if self.path != STANDARD_INPUT or self.advice:
            text = text.replace("--variable NAME", f"{self.path}:NAME")
        return f"{self}: {text}{self.advice if ' --' in text else ''}"


def locate(source: str, options: Options = GUESS, advice: str = "") -> File:
    """The file that FILE or FILE:NAME means. A file whose own name has a colon comes first."""
    path, _, name = source.rpartition(":")
    if name and not os.path.lexists(source) and (path == STANDARD_INPUT or os.path.exists(path)):
        return File(path, replace(options, variable=name), advice)
    return File(source, options, advice)


@functools.cache
def _standard_input() -> bytes:
    """It can be read only once, but may hold the variables of several arguments."""
    if sys.stdin is not None and sys.stdin.isatty():
        note("reading standard input; Ctrl-D ends it")
    return open_standard_input().getvalue()
