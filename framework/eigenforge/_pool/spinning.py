"""Sending OpenBLAS's idle threads to sleep while ours need the cores.

After each product they spin for about 0.1 s, and get as much of a core as a thread that works. In
that loop they compare the time with the variable `thread_timeout`, which OPENBLAS_THREAD_TIMEOUT
sets at the start. Any value is safe at any moment: the threads go to sleep in their usual way, and
the next product wakes them. No function sets it, so it is looked up in the library's symbol table.
"""

import ctypes
import functools
import os
import struct
import sys
from typing import BinaryIO, NamedTuple

import numpy as np

from eigenforge._pool.controls import Blas

_TIMEOUT, _EXPORTED = "thread_timeout", "blas_server_avail"  # Both are of blas_server.c.
_POSSIBLE_TIMEOUTS = {2**k for k in range(4, 31)}  # In ticks of the processor's clock.

_ELF_64_LITTLE = b"\x7fELF\x02\x01"
_HEADER, _SECTION = struct.Struct("<6s34xQ12xH2x"), struct.Struct("<4xI16xQQI20x")
_SYMBOL = np.dtype([("name", "<u4"), ("kind", "u1"), ("", "V3"), ("at", "<u8"), ("size", "<u8")])
_SYMBOL_TABLE, _VARIABLE = 2, 1


class _Section(NamedTuple):
    kind: int
    offset: int
    size: int
    link: int


@functools.cache
def timeouts(paths: tuple[str, ...]) -> tuple[Blas, ...]:
    """Those that can be found in these libraries, each in the form of a count of threads.

    So a hold lowers it to 1 and puts it back. A timeout that the user has chosen is left alone.
    """
    if sys.platform != "linux" or "OPENBLAS_THREAD_TIMEOUT" in os.environ:
        return ()
    return tuple(filter(None, map(_timeout_of, paths)))


@functools.cache
def _timeout_of(path: str) -> Blas | None:
    try:
        with open(path, "rb") as file:
            timeout, exported = _offsets_of_integers(file, _TIMEOUT, _EXPORTED)
        library = ctypes.CDLL(path, os.RTLD_NOLOAD)  # From now on it cannot be unloaded.
        address = ctypes.addressof(ctypes.c_int.in_dll(library, _EXPORTED)) - exported + timeout
        if not _is_data_of(path, address):
            return None
    except (OSError, ValueError, IndexError, struct.error):
        return None
    cell = ctypes.c_uint.from_address(address)
    if cell.value not in _POSSIBLE_TIMEOUTS:
        return None
    return Blas(lambda: cell.value, functools.partial(setattr, cell, "value"), False)


def _offsets_of_integers(file: BinaryIO, *names: str) -> list[int]:
    """Where variables of four bytes lie in a library; ValueError unless each name has just one."""

    def read(offset: int, size: int) -> bytes:
        return os.pread(file.fileno(), size, offset)

    magic, start, count = _HEADER.unpack(read(0, _HEADER.size))
    if magic != _ELF_64_LITTLE:
        raise ValueError("another format")
    sections = [_Section(*x) for x in _SECTION.iter_unpack(read(start, count * _SECTION.size))]
    [table] = (section for section in sections if section.kind == _SYMBOL_TABLE)
    symbols, text = (read(x.offset, x.size) for x in (table, sections[table.link]))
    entries = np.frombuffer(symbols, _SYMBOL)
    integers = entries[(entries["size"] == 4) & (entries["kind"] & 15 == _VARIABLE)].tolist()
    offsets = []
    for name in names:
        spelling = name.encode() + b"\0"
        [offset] = (at for start, _, _, at, _ in integers if text.startswith(spelling, start))
        offsets.append(offset)
    return offsets


def _is_data_of(path: str, address: int) -> bool:
    """Whether it is writable and comes from that file, which an upgrade may have replaced."""
    ending = b" " + os.fsencode(os.path.realpath(path)) + b"\n"
    with open("/proc/self/maps", "rb") as lines:
        for line in lines:
            if line.endswith(ending):
                span, permissions = line.split()[:2]
                low, high = (int(edge, 16) for edge in span.split(b"-"))
                if low <= address < high:
                    return permissions.startswith(b"rw")
    return False
