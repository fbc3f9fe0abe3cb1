"""The matrices that `compare` and `bench` run on, from the gallery or from files."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import eigenforge as ef
from eigenforge.cli import GUESS, OperandFiles, ReadingOptions, load_matrix, matrix_name, pose
from eigenforge_dashboard._measuring.cases import Case
from eigenforge_dashboard._measuring.machine import blas_threads
from eigenforge_dashboard._results.rows import Row, family_columns

_GALLERY = "gallery:"


class Subject(NamedTuple):
    """A matrix by description, so that a sweep holds only one in memory at a time."""

    source: str
    """As the MATRIX argument of a command."""
    name: str
    order: int
    dtype: str
    digest: str | None = None
    """Of a file's entries, to notice that it has changed. None in the gallery."""
    reading: ReadingOptions = GUESS

    @property
    def columns(self) -> Row:
        described = {"matrix": self.name, "order": self.order, "dtype": self.dtype}
        family = None if self.digest else self.name
        return described | family_columns(family) | {"digest": self.digest}

    def load(self) -> ef.Array:
        """The matrix again; what its file lost in reading was reported the first time."""
        return load_matrix(self.source, self.dtype, self.reading, report=False)

    def case(self, call: ef.Call, a: ef.Array, files: OperandFiles | None = None) -> Case:
        """The call posed from the loaded matrix; ValueError if that is no input for it."""
        with blas_threads(1):
            arguments = pose(call, a, self.source, self.name, files or None)
        exact = None
        if not (self.digest or files):  # The gallery knows a spectrum only for its own operands.
            exact = ef.gallery.exact_values(call.name, self.name, self.order, self.dtype)
        return Case(call.name, self.name, self.order, self.dtype, arguments, exact)


def from_gallery(family: str, order: int, dtype: str) -> Subject:
    return Subject(f"{_GALLERY}{family}:{order}", family, order, dtype)


def from_source(
    source: str, a: ef.Array, name: str | None = None, reading: ReadingOptions = GUESS
) -> Subject:
    """Describe the matrix `a`, which was loaded from `source`."""
    if a.ndim < 2:
        raise ValueError(f"{source} is not a matrix: its shape is {a.shape}")
    order = max(a.shape[-2:])
    if source.startswith(_GALLERY):
        named = ef.gallery.family(source.split(":")[1])
        return from_gallery(named.name, a.shape[1] if named.factor else order, a.dtype.name)
    # A file name need not be valid text, and must not pass for a gallery family.
    name = (
        (name or Path(matrix_name(source, reading)).name).encode(errors="backslashreplace").decode()
    )
    if any(name == family.name for family in ef.gallery.families()):
        name = f"./{name}"
    digest = hashlib.sha256(repr(a.shape).encode() + a.tobytes()).hexdigest()[:16]
    return Subject(source, name, order, a.dtype.name, digest, reading)
