"""Choosing the reader for a file, by its content."""

import gzip
import io
import os
import re
import sys
import warnings
import zipfile
from typing import IO

from eigenforge._errors import ReadingWarning
from eigenforge._types import Array
from eigenforge.conventions.inputs import as_array
from eigenforge.files.delimited import read_delimited
from eigenforge.files.harwell_boeing import is_harwell_boeing, read_harwell_boeing
from eigenforge.files.limits import require_room, require_room_for_content
from eigenforge.files.matlab import is_mat, read_mat
from eigenforge.files.matrix_market import check_size, is_matrix_market, read_matrix_market
from eigenforge.files.numpy_files import NPY, check_npy, read_npy, read_npz
from eigenforge.files.octave import is_octave, read_octave
from eigenforge.files.options import Options, require_unnamed
from eigenforge.files.text import decode
from eigenforge.files.workbook import is_workbook, read_workbook

STANDARD_INPUT = "-"

_GZIP, _ZIP = b"\x1f\x8b", (b"PK\3\4", b"PK\5\6")
_HEAD, _CHUNK = 128, 2**22
_FORMATS = "Matrix Market, Harwell-Boeing, .npy, .npz, .mat, .xlsx or a table of text"
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an .xls or encrypted workbook; save it as .xlsx or CSV",
    b"\x89HDF": "an HDF5 file that MATLAB did not write; save it as .npy",
    **{bytes([0x80, protocol]): "a pickle, which is never unpickled" for protocol in range(2, 6)},
}
_CONTROL = [chr(code) for code in (*range(9), *range(14, 32))]
_FLAG = re.compile(r"--(no-)?(header|labels)|--(variable|delimiter|decimal|skip-rows) ")


def read_matrix(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    header: bool | None = None,
    labels: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    skip_rows: int = 0,
) -> Array:
    """Read a matrix from a file, as a dense array.

    The file is Matrix Market, Harwell-Boeing, .npy, .npz, .mat, .xlsx or a table of text, gzipped
    or not.

    Parameters
    ----------
    path
        The file, or "-" for standard input. Its content decides how it is read, not its name.
    variable
        The variable or sheet to read, if there are several; "Problem.A" for a field of a struct.
    header, labels
        Whether a table has a header row, and a first column of labels. By default it is guessed.
    delimiter, decimal
        The mark between cells, or "tab" or "space"; and "." or ",". By default they are guessed.
    skip_rows
        How many rows at the top of a table to ignore.

    Returns
    -------
    ndarray
        In one of the four dtypes; integers and patterns become float64. A table has two
        dimensions, even with one row or column.

    Raises
    ------
    ValueError
        If the file is not a valid matrix, is ambiguous, or would not fit in memory. Nothing is
        ever unpickled.

    Warns
    -----
    ReadingWarning
        With whatever was dropped, such as a header or labels.

    See Also
    --------
    eigenforge.gallery.matrix : A test matrix, without a file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "a.csv")
    ...     _ = path.write_text("1,5;2\\n3;4,25\\n")
    ...     read_matrix(path)
    array([[1.5 , 2.  ],
           [3.  , 4.25]])
    """
    options = Options(variable, header, labels, delimiter, decimal, skip_rows)
    name = source_name(path)
    with open_standard_input() if path == STANDARD_INPUT else open(path, "rb") as file:
        try:
            a, notes = read_file(file, options)
        except ValueError as error:
            raise ValueError(f"{name}: {_with_keywords(str(error))}") from error
    if notes:
        warnings.warn(f"{name}: {_with_keywords('; '.join(notes))}", ReadingWarning, stacklevel=2)
    return a


def source_name(path: str | os.PathLike[str]) -> str:
    """What messages call the file."""
    return "standard input" if path == STANDARD_INPUT else os.fspath(path)


def _with_keywords(message: str) -> str:
    """`message` with the arguments of `read_matrix` in place of the commands' options."""
    return _FLAG.sub(
        lambda flag: f"{flag[2]}={not flag[1]}" if flag[2] else f"{flag[3].replace('-', '_')}=",
        message,
    )


def open_standard_input() -> io.BytesIO:
    """All of standard input."""
    if sys.stdin is None:
        raise ValueError("standard input is closed")
    if not hasattr(sys.stdin, "buffer"):  # A notebook or a test has put text in its place.
        return io.BytesIO(sys.stdin.read().encode())
    return _into_memory(sys.stdin.buffer)


def read_file(file: IO[bytes], options: Options) -> tuple[Array, list[str]]:
    """The matrix, and what the user should know about how it was read."""
    notes: list[str] = []
    try:
        a = _parse(file, options, notes, str(getattr(file, "name", "")))
        require_room(a.shape, a.itemsize)
        return as_array("the matrix", a), notes
    except (ValueError, MemoryError):
        raise
    except (TypeError, OverflowError, EOFError) as error:
        raise ValueError(str(error)) from error
    except Exception as error:  # The readers of other packages each fail in their own ways.
        raise ValueError(f"the file is damaged: {type(error).__name__}: {error}") from error


def _into_memory(stream: IO[bytes] | gzip.GzipFile) -> io.BytesIO:
    """The content of a stream of unknown length, unless it proves too large on the way."""
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        if len(chunk) == _CHUNK and not content.tell():
            _check_declared_size(chunk)
        content.write(chunk)
        require_room_for_content(content.tell())
    content.seek(0)
    return content


def _check_declared_size(start: bytes) -> None:
    if start.startswith(NPY):
        check_npy(io.BytesIO(start))
    else:
        check_size(decode(start))


def _head(file: IO[bytes]) -> bytes:
    file.seek(0)
    head = file.read(_HEAD)
    file.seek(0)
    return head


def _parse(file: IO[bytes], options: Options, notes: list[str], name: str) -> Array:
    if not file.seekable():
        file = _into_memory(file)
    if _head(file).startswith(_GZIP):
        with gzip.GzipFile(fileobj=file, mode="rb") as packed:
            file = _into_memory(packed)
    head = _head(file)
    if head.startswith(NPY):
        require_unnamed(options)
        return read_npy(file)
    if head.startswith(_ZIP):
        with zipfile.ZipFile(file) as archive:
            if is_workbook(archive):
                return read_workbook(file, archive, options, notes)
            if not any(name.endswith(".npy") for name in archive.namelist()):
                raise ValueError("it is a zip archive, but neither .npz nor .xlsx")
            return read_npz(file, archive, options)
    if is_mat(head):
        return read_mat(file, head, options.variable, notes)
    for signature, description in _FOREIGN.items():
        if head.startswith(signature):
            raise ValueError(f"it is {description}")
    return _parse_text(decode(_into_memory(file).getvalue()), options, notes, name)


def _parse_text(text: str, options: Options, notes: list[str], name: str) -> Array:
    if not text or text.isspace():
        raise ValueError("the file is empty")
    if is_matrix_market(text):
        require_unnamed(options)
        return read_matrix_market(text)
    if is_harwell_boeing(text):
        require_unnamed(options)
        return read_harwell_boeing(text, notes)
    if any(character in text for character in _CONTROL if character != options.delimiter):
        raise ValueError(f"it holds binary data, and is not {_FORMATS}")
    if banner := re.search(r"^[ \t]*+%+ ?MatrixMarket ", text[:_CHUNK], re.MULTILINE | re.I):
        line = text.count("\n", 0, banner.start()) + 1
        raise ValueError(f"line {line}: a Matrix Market file must start with %%MatrixMarket")
    # Without its first line, a list of coordinates would pass for a table of three columns.
    if name.lower().endswith((".mtx", ".mtx.gz")) and options.delimiter is None:
        raise ValueError(
            "a Matrix Market file must start with %%MatrixMarket; for a plain table, "
            "give --delimiter 'space'"
        )
    if is_octave(text):
        return read_octave(text, options.variable)
    require_unnamed(options)
    return read_delimited(text, options, notes)
