"""Choosing the reader for a file, by its content."""

import gzip
import io
import os
import tokenize
import zlib
from pathlib import Path

import numpy as np

from eigenforge._types import Array
from eigenforge.files.limits import require_room
from eigenforge.files.matrix_market import is_matrix_market, read_matrix_market
from eigenforge.files.text import decode
from eigenforge.problems.inputs import as_array

_GZIP, _NPY = b"\x1f\x8b", b"\x93NUMPY"


def read_matrix(path: str | os.PathLike[str]) -> Array:
    """Read a Matrix Market or .npy file, gzipped or not, as a dense array.

    Parameters
    ----------
    path
        The file. Its content decides how it is read, not its name.

    Returns
    -------
    ndarray
        In one of the four dtypes; integers and patterns become float64.

    Raises
    ------
    ValueError
        If the file is not a valid matrix or would not fit in memory. Nothing is ever unpickled.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/a.npy", [[1, 2], [3, 4]])
    ...     read_matrix(f"{folder}/a.npy")
    array([[1., 2.],
           [3., 4.]])
    """
    content = Path(path).read_bytes()
    try:
        return as_array("the matrix", _parse(content))
    except (ValueError, TypeError, OverflowError, EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from error


def _parse(content: bytes) -> Array:
    if content.startswith(_GZIP):
        content = gzip.decompress(content)
    if content.startswith(_NPY):
        return _read_npy(io.BytesIO(content))
    text = decode(content)
    if is_matrix_market(text):
        return read_matrix_market(text)
    if not text.strip():
        raise ValueError("the file is empty")
    raise ValueError("not a .npy file, nor a Matrix Market file, which starts with %%MatrixMarket")


def _read_npy(file: io.BytesIO) -> Array:
    formats = np.lib.format
    first_version = formats.read_magic(file) == (1, 0)
    read_header = formats.read_array_header_1_0 if first_version else formats.read_array_header_2_0
    try:
        shape, _, dtype = read_header(file)
    except (SyntaxError, tokenize.TokenError) as error:
        raise ValueError("the .npy header is damaged") from error
    if dtype.hasobject:
        raise ValueError("it holds Python objects, which are never unpickled; save plain numbers")
    require_room(shape, 8 if dtype.kind in "biu" else dtype.itemsize)  # They become float64.
    file.seek(0)
    return np.load(file, allow_pickle=False)
