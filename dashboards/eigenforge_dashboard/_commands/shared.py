"""What the commands have in common: options, the progress line, and writing the page."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eigenforge.output import note, printable

if TYPE_CHECKING:
    import pandas
    from rich.progress import Progress

PAGE = "index.html"
TIMEOUT_HELP = "Stop a method when one call takes longer; compiling does not count."

Methods = Annotated[
    list[str] | None,
    typer.Option(
        metavar="A,B",
        help="Only these, and the baseline. Also auto, numpy or scipy.",
        show_default=False,
    ),
]
OutFolder = Annotated[
    Path, typer.Option(metavar="DIR", help="The folder to write to.", show_default=False)
]


def split(option: str, given: Sequence[str] | None) -> list[str] | None:
    """The names in an option that takes commas and may be repeated."""
    if not given:
        return None
    names = [name.strip() for text in given for name in text.split(",") if name.strip()]
    if not names:
        raise ValueError(f"{option} names nothing")
    return list(dict.fromkeys(names))


def make_folder(path: Path) -> None:
    if path.exists() and not path.is_dir():
        raise ValueError(f"{path} is not a folder")
    path.mkdir(parents=True, exist_ok=True)


def write_page(table: "pandas.DataFrame", path: Path) -> str:
    """Write the report, and give the line that says where it is."""
    from eigenforge_dashboard.report import write_report

    return f"Report: {printable(write_report(table, path).absolute())}"


class Ticker:
    """Progress on standard error: a bar on a terminal, and otherwise a line for each step."""

    def __init__(self, bar: "Progress | None", total: int, log: bool) -> None:
        self._bar, self._total, self._log = bar, total, log
        self._done, self._label = 0, ""
        if bar is not None:
            self._task = bar.add_task("", total=total)

    def begin(self, label: str) -> None:
        self._label = printable(label)
        self.compiling(False)

    def compiling(self, started: bool) -> None:
        if self._bar is not None:
            suffix = " (preparing kernels)" if started else ""
            self._bar.update(self._task, description=self._label + suffix)

    def end(self, status: str) -> None:
        self._done += 1
        if self._bar is not None:
            self._bar.advance(self._task)
        elif self._log:
            note(f"[{self._done}/{self._total}] {self._label}: {status}")


@contextlib.contextmanager
def progress(total: int, *, log: bool) -> Iterator[Ticker]:
    from rich import console, progress

    terminal = console.Console(stderr=True)
    if not terminal.is_terminal:
        yield Ticker(None, total, log)
        return
    columns = [
        progress.BarColumn(bar_width=20),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    ]
    # Drawing takes a core from the method, so it is done seldom.
    with progress.Progress(*columns, console=terminal, transient=True, refresh_per_second=2) as bar:
        yield Ticker(bar, total, log)
