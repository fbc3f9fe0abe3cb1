"""MATLAB's .mat files: up to version 7 through SciPy, and version 7.3 through h5py."""

import math
import struct
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from eigenforge._types import Array
from eigenforge.files.cells import listed
from eigenforge.files.extras import import_extra
from eigenforge.files.limits import require_room
from eigenforge.files.matlab_elements import field_name, numeric_arrays
from eigenforge.files.numpy_files import to_dense
from eigenforge.files.options import choose

Shapes = dict[str, tuple[int, ...]]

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
    """One numeric variable, or field of a struct, of the file that starts with `head`."""
    if head[_VERSION] in _VERSION_7_3:
        a = _read_hdf5(file, variable, notes)
    elif head[_VERSION] in _VERSION_5:
        a = _read_version_5(file, variable, notes)
    else:
        a = _read_version_4(file, variable, notes)
    if a.ndim > 2:
        notes.append(f"its shape is {a.shape}, and the matrices are along the last two axes")
    return np.ascontiguousarray(a)


def _choose(wanted: str | None, shapes: Shapes, notes: list[str]) -> str:
    """The array to read. The name of a struct narrows the choice to its fields."""
    if wanted is not None and wanted not in shapes:
        starts = (f"{wanted}.", f"{wanted}(")
        if inside := {name: shape for name, shape in shapes.items() if name.startswith(starts)}:
            wanted, shapes = None, inside
    if wanted is None:
        variables = [name for name in shapes if "." not in name]
        arrays = [name for name, shape in shapes.items() if math.prod(shape) > 1]
        if len(variables) == 1:  # A struct beside it usually holds settings.
            (wanted,) = variables
            if others := [name for name in arrays if name != wanted and min(shapes[name]) > 1]:
                notes.append(f"read {wanted}, and not {listed(others)}; --variable NAME chooses")
        elif not variables and len(arrays) == 1:  # SuiteSparse has a number, id, beside A.
            (wanted,) = arrays
    return choose(wanted, {name: " × ".join(map(str, shape)) for name, shape in shapes.items()})


def _load(file: IO[bytes], name: str) -> Array:
    import scipy.io

    file.seek(0)
    a = scipy.io.loadmat(file, variable_names=[name], spmatrix=False)[name]
    return a if isinstance(a, np.ndarray) else to_dense(a)


def _read_version_4(file: IO[bytes], variable: str | None, notes: list[str]) -> Array:
    import scipy.io

    shapes = {name: shape for name, shape, kind in scipy.io.whosmat(file) if kind in _NUMERIC}
    name = _choose(variable, shapes, notes)
    require_room(shapes[name], 8)
    return _load(file, name)


def _read_version_5(file: IO[bytes], variable: str | None, notes: list[str]) -> Array:
    found = variables = {array.name: array for array in numeric_arrays(file, fields=False)}
    if variable not in variables:  # Listing a struct unpacks all of it.
        found = {array.name: array for array in numeric_arrays(file, fields=True)}
    name = _choose(variable, {name: array.shape for name, array in found.items()}, notes)
    require_room(found[name].shape, found[name].itemsize)
    if name in variables:
        return _load(file, name)
    fields = (array.alone() for array in numeric_arrays(file, fields=True) if array.name == name)
    return _load(next(fields), "a")


def _read_hdf5(file: IO[bytes], variable: str | None, notes: list[str]) -> Array:
    h5py = import_extra("h5py", "hdf5", "a MATLAB v7.3 file")
    with h5py.File(file, "r") as content:
        items = dict(_numeric_items(h5py, content, "", set()))
        shapes = {name: _shape(item) for name, item in items.items()}
        name = _choose(variable, shapes, notes)
        item, shape = items[name], shapes[name]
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


def _numeric_items(h5py: Any, group: Any, path: str, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    """The numeric variables of the file, or fields of a struct, at any depth, with their names."""
    seen.add(group)  # Links can form a cycle.
    for key in group:
        if key.startswith("#") or type(group.get(key, getlink=True)) is not h5py.HardLink:
            continue
        items = [member := group[key]]
        # In an array of structs, a field has no class, and refers to its value in each.
        if not _class(member) and getattr(member, "dtype", None) == h5py.ref_dtype:
            items = [group.file[reference] for reference in _entries(member).flat]
        for index, item in enumerate(items):
            name = field_name(path, key, index, len(items)) if path else key
            if _class(item) in _NUMERIC:
                yield name, item
            elif _class(item) == "struct" and isinstance(item, h5py.Group) and item not in seen:
                yield from _numeric_items(h5py, item, name, seen)


def _class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else kind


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
