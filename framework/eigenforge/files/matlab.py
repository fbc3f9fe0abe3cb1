"""MATLAB's .mat files: up to version 7 through SciPy, and version 7.3 through h5py."""

import struct
from typing import IO, Any

import numpy as np

from eigenforge._types import Array
from eigenforge.files.extras import import_extra
from eigenforge.files.limits import require_room
from eigenforge.files.numpy_files import to_dense
from eigenforge.files.options import choose

_VERSION = slice(124, 128)
_VERSION_5, _VERSION_7_3 = (b"\0\1IM", b"\1\0MI"), (b"\0\2IM", b"\2\0MI")
_INTEGERS = {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_NUMERIC = {"double", "single", "logical", "sparse", *_INTEGERS}


def _is_version_4(head: bytes) -> bool:
    """It has no signature, but starts with five integers, of which few values are possible."""
    if len(head) < 20:
        return False
    for order in "<>":
        kind, _, _, imaginary, name_length = struct.unpack(f"{order}5I", head[:20])
        if kind < 2000 and imaginary < 2 and 1 < name_length < 256:
            return True
    return False


def is_mat(head: bytes) -> bool:
    return head[_VERSION] in _VERSION_5 + _VERSION_7_3 or _is_version_4(head)


def read_mat(file: IO[bytes], head: bytes, variable: str | None, notes: list[str]) -> Array:
    """One numeric variable of the file that starts with `head`."""
    a = (_read_hdf5 if head[_VERSION] in _VERSION_7_3 else _read_classic)(file, variable)
    if a.ndim > 2:
        notes.append(f"its shape is {a.shape}, and the matrices are along the last two axes")
    return np.ascontiguousarray(a)


def _read_classic(file: IO[bytes], variable: str | None) -> Array:
    import scipy.io

    found = {
        name: (shape, kind) for name, shape, kind in scipy.io.whosmat(file) if kind in _NUMERIC
    }
    found.pop("__function_workspace__", None)
    name = choose(variable, {k: " × ".join(map(str, shape)) for k, (shape, _) in found.items()})
    shape, kind = found[name]
    require_room(shape, 4 if kind == "single" else 8)
    file.seek(0)
    a = scipy.io.loadmat(file, variable_names=[name], spmatrix=False)[name]
    return a if isinstance(a, np.ndarray) else to_dense(a)


def _read_hdf5(file: IO[bytes], variable: str | None) -> Array:
    h5py = import_extra("h5py", "hdf5", "a MATLAB v7.3 file")
    with h5py.File(file, "r") as content:
        own = (name for name in content if type(content.get(name, getlink=True)) is h5py.HardLink)
        shapes = {name: _shape(content[name]) for name in own if _is_numeric(content[name])}
        name = choose(variable, {k: " × ".join(map(str, shape)) for k, shape in shapes.items()})
        item, shape = content[name], shapes[name]
        if 0 in shape:
            return np.zeros(shape)
        if "MATLAB_sparse" not in item.attrs:
            return _entries(item).T  # HDF5 is ordered by rows, and MATLAB by columns.
        require_room(shape, 8)
        if "data" not in item:
            return np.zeros(shape)
        import scipy.sparse

        parts = tuple(_entries(item[part]) for part in ("data", "ir", "jc"))
        return to_dense(scipy.sparse.csc_array(parts, shape))


def _is_numeric(item: Any) -> bool:
    kind = item.attrs.get("MATLAB_class", "")
    return (kind.decode() if isinstance(kind, bytes) else kind) in _NUMERIC


def _shape(item: Any) -> tuple[int, ...]:
    if "MATLAB_sparse" in item.attrs:
        return int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
    if item.attrs.get("MATLAB_empty"):  # Its entries are then its sizes.
        return tuple(map(int, _entries(item)))
    return item.shape[::-1]


def _entries(dataset: Any) -> Array:
    if dataset.external or dataset.is_virtual:
        raise ValueError(f"the entries of {dataset.name} are kept in another file")
    require_room(dataset.shape[::-1], 8 if dataset.dtype.kind in "biu" else dataset.dtype.itemsize)
    stored = dataset[()]
    if stored.dtype.names is None:
        return stored
    a = stored["real"].astype(np.result_type(stored["real"], np.complex64))
    a.imag = stored["imag"]
    return a
