"""Writing results with every digit, so that a failure never leaves half a file."""

import os
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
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


_WRITERS: dict[str, Callable[[BinaryIO, Parts], None]] = {".npz": _npz, ".mat": _mat}


def check_destination(path: Path) -> None:
    """Raise ValueError now, rather than after a long solve, if `write_result` cannot work."""
    if path.suffix.lower() not in _WRITERS:
        raise ValueError(f"{path}: the name must end in {' or '.join(_WRITERS)}")
    if not path.parent.is_dir():
        raise ValueError(f"{path}: there is no folder {path.parent}")
    if path.is_dir():
        raise ValueError(f"{path} is a folder")


def write_result(path: Path, parts: Parts) -> None:
    """Write named arrays, in the format that the name's ending gives."""
    check_destination(path)
    with atomic(path) as file:
        _WRITERS[path.suffix.lower()](file, {k: v for k, v in parts.items() if v is not None})
