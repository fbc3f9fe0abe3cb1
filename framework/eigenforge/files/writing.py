"""Writing results with every digit, so that a failure never leaves half a file."""

import os
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

Parts = Mapping[str, Any]


@contextmanager
def atomic(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    path = Path(os.path.realpath(path))
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _npz(file: BinaryIO, parts: Parts) -> None:
    np.savez(file, **parts)


def _mat(file: BinaryIO, parts: Parts) -> None:
    import scipy.io

    scipy.io.savemat(file, parts, oned_as="column")


def _spelt(value: complex) -> str:
    """The shortest text that reads back as `value`."""
    return f"{value.real}{value.imag:+}j" if isinstance(value, complex) else str(value)


def _csv(file: BinaryIO, parts: Parts) -> None:
    """One array; a vector is a column."""
    [array] = map(np.asarray, parts.values())
    for row in array.reshape(-1, 1) if array.ndim < 2 else array:
        file.write(",".join(map(_spelt, row.tolist())).encode() + b"\n")


_WRITERS: dict[str, Callable[[BinaryIO, Parts], None]] = {".npz": _npz, ".mat": _mat, ".csv": _csv}


def check_destination(path: Path, dimensions: int = 2) -> None:
    """Raise ValueError now, rather than after a long solve, if `write_result` cannot work."""
    if path.suffix.lower() not in _WRITERS:
        raise ValueError(f"{path}: the name must end in {' or '.join(_WRITERS)}")
    if not path.parent.is_dir():
        raise ValueError(f"{path}: there is no folder {path.parent}")
    if path.is_dir():
        raise ValueError(f"{path} is a folder")
    if dimensions > 2 and _WRITERS[path.suffix.lower()] is _csv:
        raise ValueError(f"{path}: CSV cannot hold a stack of matrices; use .npz or .mat")


def write_result(path: Path, parts: Parts, main: str | None = None) -> dict[Path, Parts]:
    """Write named arrays, in the format that the name's ending gives; returns what went where.

    A CSV file holds one array. So `path` gets the `main` part, by default the first, and each
    other part gets a file beside it. No file is replaced until all are written.
    """
    check_destination(path)
    write = _WRITERS[path.suffix.lower()]
    parts = {name: part for name, part in parts.items() if part is not None}
    files: dict[Path, Parts] = {path: parts}
    if write is _csv:
        main = main or next(iter(parts))
        files = {path: {main: parts[main]}} | {
            path.with_suffix(f".{name}{path.suffix}"): {name: part}
            for name, part in parts.items()
            if name != main
        }
    for target, content in files.items():
        check_destination(target, max(map(np.ndim, content.values()), default=0))
    with ExitStack() as drafts:
        for target, content in files.items():
            file = drafts.enter_context(atomic(target))
            write(file, content)
            file.flush()
    return files
