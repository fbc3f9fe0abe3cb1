"""Finding the numeric arrays among the tagged elements of a .mat file of versions 5 to 7.

SciPy's `whosmat` raises on a `string` or `datetime`, and does not look into structs; `loadmat`
would allocate every field of one. Here only headers are read, and SciPy still reads the numbers.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple

from eigenforge.files.limits import require_room_for_content

_FILE_HEADER, _TAG, _CHUNK = 128, 8, 2**20
# Types of element, and classes of array.
_INT8, _INT32, _MATRIX, _COMPRESSED = 1, 5, 14, 15
_STRUCT, _SINGLE, _NUMERIC = 2, 7, range(5, 16)
_CUT = "the file ends in the middle of a variable"


class Stored(NamedTuple):
    """A numeric variable, or a numeric field of a struct."""

    name: str
    shape: tuple[int, ...]
    itemsize: int
    alone: Callable[[], io.BytesIO]
    """A file with just this array, as `a`. It can be had only until the next array is found."""


def field_name(parent: str, field: str, index: int, count: int) -> str:
    """As in MATLAB, for element `index` from 0 of `count` structs."""
    return f"{parent}.{field}" if count == 1 else f"{parent}({index + 1}).{field}"


class _Variable:
    """The bytes of one variable, from first to last, unpacked only as far as they are read."""

    def __init__(self, file: IO[bytes], header: bytes) -> None:
        self.header, self.order = header, "<" if header.endswith(b"IM") else ">"
        self._file, self.position = file, 0
        kind, self.size = struct.unpack(f"{self.order}2I", _whole(file.read(_TAG), _TAG))
        self._unread = self.size
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        self.end_in_file = file.tell() + self.size
        if self._inflater:
            self.size = self.matrix_size()
        elif kind != _MATRIX:
            raise ValueError(f"the file is damaged: a variable has the type {kind}")

    def _some(self, most: int) -> bytes:
        """Empty only at the end."""
        if self._inflater is None:
            return self._file.read(most)
        while True:
            packed = self._inflater.unconsumed_tail
            if not packed:
                packed = self._file.read(min(self._unread, io.DEFAULT_BUFFER_SIZE))
                self._unread -= len(packed)
            if (data := self._inflater.decompress(packed, most)) or not packed:
                return data
            if self._inflater.eof:
                return b""

    def _chunks(self, end: int) -> Iterator[bytes]:
        while self.position < end:
            if not (chunk := self._some(min(end - self.position, _CHUNK))):
                raise ValueError(_CUT)
            self.position += len(chunk)
            yield chunk

    def read(self, count: int) -> bytes:
        if count > _CHUNK:
            require_room_for_content(count)
        return b"".join(self._chunks(self.position + count))

    def skip_to(self, end: int) -> None:
        for _ in self._chunks(end):
            pass

    def verify(self) -> None:
        """Read on, so that zlib compares its checksum."""
        while self._inflater and self._some(_CHUNK):
            pass

    def matrix_size(self) -> int:
        kind, size = struct.unpack(f"{self.order}2I", self.read(_TAG))
        if kind != _MATRIX:
            raise ValueError(f"the file is damaged: an array has the type {kind}")
        return size

    def element(self) -> bytes:
        """The data of the next element. Up to four bytes may be kept in the tag itself."""
        tag = self.read(_TAG)
        kind, size = struct.unpack(f"{self.order}2I", tag)
        return tag[4 : 4 + (kind >> 16)] if kind >> 16 else self.read(size + -size % _TAG)[:size]

    def integers(self, data: bytes) -> tuple[int, ...]:
        return struct.unpack(f"{self.order}{len(data) // 4}I", data)

    def tagged(self, kind: int, data: bytes) -> bytes:
        return struct.pack(f"{self.order}2I", kind, len(data)) + data + bytes(-len(data) % _TAG)


def _whole(data: bytes, count: int) -> bytes:
    if len(data) < count:
        raise ValueError(_CUT)
    return data


def numeric_arrays(file: IO[bytes], fields: bool) -> Iterator[Stored]:
    """Every numeric variable and, if asked, every numeric field at any depth."""
    length = file.seek(0, io.SEEK_END)
    file.seek(0)
    header = file.read(_FILE_HEADER)
    while file.tell() < length:
        variable = _Variable(file, header)
        yield from _arrays(variable, variable.size, None, fields)
        file.seek(variable.end_in_file)


def _arrays(variable: _Variable, size: int, name: str | None, fields: bool) -> Iterator[Stored]:
    """Those in the array of `size` bytes that starts here. Only a field is given its `name`."""
    if not size:
        return
    end, flags = variable.position + size, variable.read(2 * _TAG)
    kind = variable.integers(flags)[2] & 0xFF
    if kind not in _NUMERIC and not (fields and kind == _STRUCT):
        return
    sizes, own_name = variable.element(), variable.element().decode("latin1")
    shape, path = variable.integers(sizes), name or own_name

    def alone() -> io.BytesIO:
        start = flags + variable.tagged(_INT32, sizes) + variable.tagged(_INT8, b"a")
        array = variable.tagged(_MATRIX, start + variable.read(end - variable.position))
        return io.BytesIO(variable.header + array)

    if kind == _STRUCT:
        yield from _fields(variable, path, math.prod(shape))
        if name is None:
            variable.verify()
    elif path:  # The data of MATLAB's objects are an array of bytes without a name.
        yield Stored(path, shape, 4 if kind == _SINGLE else 8, alone)


def _fields(variable: _Variable, parent: str, count: int) -> Iterator[Stored]:
    (width,), padded = variable.integers(variable.element()), variable.element().decode("latin1")
    names = [padded[k : k + width].partition("\0")[0] for k in range(0, len(padded), width or 1)]
    for index in range(count if names else 0):
        for name in names:
            size = variable.matrix_size()
            end = variable.position + size
            yield from _arrays(variable, size, field_name(parent, name, index, count), True)
            variable.skip_to(end)
