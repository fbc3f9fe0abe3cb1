"""The matrices that `compare` and `bench` run on, from the gallery or from files."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import eigenforge as ef
from eigenforge.cli.arguments import is_gallery_factor, load_matrix, load_signs, pose
from eigenforge.cli.reading import GUESS, File, locate
from eigenforge.files.options import Options
from eigenforge.problems.catalog import Call
from eigenforge_dashboard._measuring.cases import Case, exact_values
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
    reading: Options = GUESS

    @property
    def columns(self) -> Row:
        described = {"matrix": self.name, "order": self.order, "dtype": self.dtype}
        family = None if self.digest else self.name
        return described | family_columns(family) | {"digest": self.digest}

    def load(self) -> ef.Array:
        """The matrix again; what its file lost in reading was reported the first time."""
        return load_matrix(self.source, self.dtype, self.reading, report=False)

    def case(
        self,
        call: Call,
        a: ef.Array,
        rhs: File | Path | None = None,
        signs: File | Path | None = None,
    ) -> Case:
        """The call posed from the loaded matrix; ValueError if that is no input for it."""
        j = load_signs(call, a, self.source, signs) if rhs or signs else None
        with blas_threads(1):
            arguments = pose(call, a, self.name, rhs, j)
        # The gallery knows the spectrum of a factor only for its own signs.
        known = not (self.digest or signs)
        exact = exact_values(call, self.name, self.order, self.dtype) if known else None
        return Case(call.name, self.name, self.order, self.dtype, arguments, exact)


def from_gallery(family: str, order: int, dtype: str) -> Subject:
    return Subject(f"{_GALLERY}{family}:{order}", family, order, dtype)


def from_source(
    source: str, a: ef.Array, name: str | None = None, reading: Options = GUESS
) -> Subject:
    """Describe the matrix `a`, which was loaded from `source`."""
    if a.ndim < 2:
        raise ValueError(f"{source} is not a matrix: its shape is {a.shape}")
    order = a.shape[1] if is_gallery_factor(source) else max(a.shape[-2:])
    if source.startswith(_GALLERY):
        return from_gallery(source.split(":")[1], order, a.dtype.name)
    # A file name need not be valid text, and must not pass for a gallery family.
    name = (
        (name or Path(str(locate(source, reading))).name).encode(errors="backslashreplace").decode()
    )
    if any(name == family.name for family in ef.gallery.families()):
        name = f"./{name}"
    digest = hashlib.sha256(repr(a.shape).encode() + a.tobytes()).hexdigest()[:16]
    return Subject(source, name, order, a.dtype.name, digest, reading)
