"""Saving a bounded sample of a program's matrices, as files that `eigenforge bench` reads."""

import contextlib
import hashlib
import os
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

# For the whole folder, whichever process or run has filled it.
MOST_FILES, MOST_BYTES, MOST_OF_A_KIND = 64, 2**29, 3
# Of each kind, these calls are taken: an iteration's first matrix is seldom like its later ones.
_TAKEN = 1, 4, 32

_NAME = re.compile(r"(\w+)-(\d+)x(\d+)-(\w+)-[0-9a-f]{8}\.npy")

Kind = tuple[str, int, int, str]


def _kind(problem: str, m: int | str, n: int | str, dtype: str) -> Kind:
    """Sizes within one power of two count as the same."""
    return problem, int(m).bit_length(), int(n).bit_length(), dtype


class Recorder:
    """Writes ``PROBLEM-MxN-DTYPE-DIGEST.npy`` into a folder, and touches no other file."""

    def __init__(self, folder: str) -> None:
        self._folder = Path(folder)
        self._seen: Counter[Kind] = Counter()
        self._has_warned = False

    def offer(self, problem: str, operands: tuple[Any, ...], triangle: str | None) -> None:
        """Perhaps save the matrix of a call; of a stack, the first."""
        a = operands[0]
        m, n = (len(a), len(a)) if a.ndim == 1 else a.shape[-2:]
        kind = _kind(problem, m, n, a.dtype.name)
        self._seen[kind] += 1
        if self._seen[kind] not in _TAKEN:
            return
        try:
            if self._has_room(kind, 1, m * n * a.itemsize):
                self._save(kind, _matrix(operands, triangle))
        except (OSError, MemoryError) as error:
            if not self._has_warned:
                self._has_warned = True
                print(f"eigenforge: warning: a matrix was not recorded: {error}", file=sys.stderr)

    def _has_room(self, kind: Kind, count: int, size: int) -> bool:
        """Whether so many more files of this kind, and so many bytes, stay within the bounds."""
        of_kind = count
        for path in self._folder.iterdir():
            if found := _NAME.fullmatch(path.name):
                with contextlib.suppress(FileNotFoundError):  # Another process has taken it back.
                    size += path.stat().st_size
                    count, of_kind = count + 1, of_kind + (_kind(*found.groups()) == kind)
        return count <= MOST_FILES and size <= MOST_BYTES and of_kind <= MOST_OF_A_KIND

    def _save(self, kind: Kind, a: Any) -> None:
        digest = hashlib.sha256(a.data).hexdigest()[:8]
        path = self._folder / f"{kind[0]}-{len(a)}x{a.shape[1]}-{a.dtype}-{digest}.npy"
        if path.exists() or not np.isfinite(a).all():
            return
        partial = self._folder / f".{path.name}.{os.getpid()}"
        try:
            with partial.open("wb") as file:
                np.save(file, a)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        if not self._has_room(kind, 0, 0):  # Another process wrote at the same time.
            path.unlink(missing_ok=True)


def _matrix(operands: tuple[Any, ...], triangle: str | None) -> Any:
    """The whole matrix that the call means."""
    from eigenforge.problems.hermitian.conventions import from_triangle, tridiagonal_matrix

    if operands[0].ndim == 1:
        return tridiagonal_matrix(*operands)
    a = operands[0][(0,) * (operands[0].ndim - 2)]
    return np.ascontiguousarray(from_triangle(a, triangle) if triangle else a)
