"""Messages, tables and files as the commands write them, for a plugin that adds a command.

Names from users and plugins are always shown as text, never read as markup.

>>> suggest("egih", ["eig", "eigh"])
"did you mean 'eigh'? Choices: eig, eigh"
"""

import json
import math
import sys
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from eigenforge._errors import describe, suggest
from eigenforge.files.writing import atomic

__all__ = ["atomic", "describe", "note", "print_json", "print_table", "printable", "suggest"]

# Off a terminal a row stays on one line, for grep.
_UNLIMITED_WIDTH = 10_000


def printable(text: object) -> str:
    """`text` with its control characters spelt out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def note(message: str) -> None:
    """One line on standard error."""
    print(f"eigenforge: {printable(message)}", file=sys.stderr)


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], numeric: Collection[str] = ()
) -> None:
    """A table on standard output; the `numeric` columns are set to the right."""
    # A process that only measures must not grow by these.
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(header, justify="right" if header in numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else _UNLIMITED_WIDTH).print(table)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return _plain([value.real, value.imag])
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    """Strict JSON: a complex number is [real, imaginary], and NaN or infinity is null."""
    print(json.dumps(_plain(value), indent=1))
