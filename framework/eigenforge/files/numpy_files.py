"""The .npy and .npz files of NumPy, and the .npz files of scipy.sparse."""

import tokenize
import zipfile
from typing import IO, Any

import numpy as np

from eigenforge._types import Array
from eigenforge.files.limits import require_room
from eigenforge.files.options import Options, choose, require_unnamed

NPY = b"\x93NUMPY"
_SPARSE_PARTS = {"format", "shape", "data"}


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    formats = np.lib.format
    first_version = formats.read_magic(file) == (1, 0)
    read_header = formats.read_array_header_1_0 if first_version else formats.read_array_header_2_0
    try:
        shape, _, dtype = read_header(file)
    except (SyntaxError, tokenize.TokenError) as error:
        raise ValueError("the .npy header is damaged") from error
    return shape, dtype


def _itemsize(dtype: np.dtype[Any]) -> int:
    return 8 if dtype.kind in "biu" else dtype.itemsize  # They become float64.


def check_npy(file: IO[bytes]) -> None:
    """Raise ValueError if the header declares objects, or more than there is room for."""
    shape, dtype = _header(file)
    if dtype.hasobject:
        raise ValueError("it holds Python objects, which are never unpickled; save plain numbers")
    require_room(shape, _itemsize(dtype))


def read_npy(file: IO[bytes]) -> Array:
    check_npy(file)
    file.seek(0)
    try:
        return np.lib.format.read_array(file, allow_pickle=False)
    except ValueError as error:  # Of a file that was cut, NumPy 2.0 says "cannot reshape".
        raise ValueError(f"the array could not be read whole: {error}") from error


def to_dense(sparse: Any) -> Array:
    """A sparse matrix from a file, whose size and indices cannot be trusted."""
    require_room(sparse.shape, _itemsize(sparse.dtype))
    if hasattr(sparse, "check_format"):
        sparse.check_format(full_check=True)
    return sparse.toarray()


def read_npz(file: IO[bytes], archive: zipfile.ZipFile, options: Options) -> Array:
    """One array of the archive, or the sparse matrix that it holds."""
    headers = {}
    for member in archive.namelist():
        if member.endswith(".npy"):
            with archive.open(member) as part:
                headers[member.removesuffix(".npy")] = _header(part)
    if headers.keys() >= _SPARSE_PARTS and headers["format"][1].kind in "SU":
        require_unnamed(options)
        return _read_sparse(file, archive, list(headers), headers["data"][1])
    arrays = {
        name: " × ".join(map(str, shape))
        for name, (shape, dtype) in headers.items()
        if dtype.kind in "biufc" or name == options.variable or len(headers) == 1
    }
    with archive.open(f"{choose(options.variable, arrays)}.npy") as part:
        return read_npy(part)


def _read_sparse(
    file: IO[bytes], archive: zipfile.ZipFile, names: list[str], dtype: np.dtype[Any]
) -> Array:
    import scipy.sparse

    with archive.open("shape.npy") as part:
        require_room(read_npy(part).tolist(), _itemsize(dtype))
    for name in names:
        with archive.open(f"{name}.npy") as part:
            check_npy(part)
    file.seek(0)
    return to_dense(scipy.sparse.load_npz(file))
