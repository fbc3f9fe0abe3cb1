"""The results file of `eigenforge bench`: a line of JSON for each row, only ever added to."""

import json
import math
import os
import sys
import warnings
from pathlib import Path
from typing import Any, Self

from eigenforge_dashboard._results.rows import COLUMNS, STATUSES, Row

FILE_NAME = "results.jsonl"
# Raised when an older reader would misread a row. A new key needs no new format.
FORMAT = 1

_OPENING = b'{"format": '
_REQUIRED = ("problem", "method", "matrix", "order", "dtype", "status")


def newer_format(path: Path, found: int, known: int) -> ValueError:
    return ValueError(
        f"{path} has results format {found}, but this Eigenforge reads only up to format {known}; "
        "upgrade it"
    )


def read_journal(path: Path) -> list[Row]:
    """Every whole row. A damaged line costs that row alone."""
    return _parse(path, path.read_bytes())[0]


def _parse(path: Path, content: bytes) -> tuple[list[Row], int]:
    """The rows, and the length of the last line if the writer was cut off in it."""
    *lines, tail = content.split(b"\n")
    torn = _is_torn(tail)
    rows, damaged = [], []
    for number, line in enumerate(lines if torn else [*lines, tail], 1):
        if (row := _row(path, line)) is not None:
            rows.append(row)
        elif line.strip():
            damaged.append(number)
    if damaged and not rows:
        raise ValueError(f"{path} is not a results file of eigenforge bench")
    if damaged:
        more = f" and {len(damaged) - 1} more" if damaged[1:] else ""
        warnings.warn(f"{path}: left out damaged line {damaged[0]}{more}", stacklevel=2)
    return rows, len(tail) if torn else 0


def _is_torn(tail: bytes) -> bool:
    written = tail.rstrip(b"\0")  # A power cut can leave zeros where data was to go.
    return _decode(tail) is None and _OPENING.startswith(written[: len(_OPENING)])


def _decode(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _row(path: Path, line: bytes) -> Row | None:
    row = _decode(line)
    if not isinstance(row, dict) or not isinstance(row.get("format"), int):
        return None
    if row["format"] > FORMAT:
        raise newer_format(path, row["format"], FORMAT)
    complete = all(row.get(name) is not None for name in _REQUIRED) and row["status"] in STATUSES
    typed = all(
        isinstance(row[name], int | float if kind is float else kind)
        for name, kind in COLUMNS.items()
        if row.get(name) is not None
    )
    return row if complete and typed else None


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_strict, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Journal:
    """The results file of a folder, held by one sweep at a time."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self._file = self.path.open("a+b")
        try:
            self._lock()
            self.rows = self._recover()
        except BaseException:
            self._file.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def _lock(self) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        try:  # The system lifts this lock when its holder dies, so a kill leaves none behind.
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(f"another eigenforge bench is writing to {self.path}") from None
        except OSError:  # Some network file systems have no locks.
            pass

    def _recover(self) -> list[Row]:
        self._file.seek(0)
        content = self._file.read()
        rows, torn = _parse(self.path, content)
        if torn:
            self._file.truncate(len(content) - torn)
        elif content and not content.endswith(b"\n"):
            self._file.write(b"\n")
        return rows

    def add(self, row: Row) -> None:
        """Put a row on the disk before the next one is begun."""
        stored = _strict({"format": FORMAT} | {k: v for k, v in row.items() if v is not None})
        self._file.write(json.dumps(stored).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())
        self.rows.append(stored)
