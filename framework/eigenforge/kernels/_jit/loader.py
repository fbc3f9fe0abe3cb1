"""Making a Python callable of an object file. LLVM links it, so no linker need be installed."""

import ctypes
import functools
import os
import pickle
import sys
import threading
from collections.abc import Callable
from typing import Any, NoReturn

from llvmlite import binding

from eigenforge.kernels._jit import signatures
from eigenforge.kernels._jit.interrupts import interrupts_held

# The code reads Python's objects as the ordinary 64-bit build lays them out, and finds the C
# library as POSIX does. Elsewhere, kernels are called through Numba.
AVAILABLE = (
    sys.platform in ("linux", "darwin")
    and sys.implementation.name == "cpython"
    and sys.byteorder == "little"
    and object.__basicsize__ == 16
    and sys.maxsize > 2**32
)

_VARARGS_AND_KEYWORDS = 3


class _MethodDefinition(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


lock = threading.RLock()
# By the name of its entry point. Code is never unloaded, since any thread may be running it.
_loaded: dict[bytes, _MethodDefinition] = {}


@functools.cache
def _engine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
    return binding.create_mcjit_compiler(binding.parse_assembly(""), machine)


def can_resolve(symbol: str) -> bool:
    """Whether code may use this symbol. LLVM would end the process over one that is missing."""
    with lock:
        _engine()  # It makes the symbols of the process known.
        return bool(binding.address_of_symbol(symbol))


def pack(entry_point: str, symbols: list[str], code: bytes) -> bytes:
    """A line with the entry point and the symbols that it needs, and then the object file."""
    return " ".join([entry_point, *symbols]).encode() + b"\n" + code


def _raise(pickled: bytes) -> NoReturn:
    """Raise what a kernel did. Numba compiles the class and its arguments in as a pickle."""
    kind, arguments, _ = pickle.loads(pickled)
    raise kind(*arguments)


def load(
    packed: bytes, signature: signatures.Signature, otherwise: Callable[..., Any]
) -> Callable[..., Any]:
    """A callable that runs the code on arguments of this signature, and passes any others on.

    Raises `Unsupported` if the process lacks a symbol that the code needs.
    """
    header, _, code = packed.partition(b"\n")
    name, *symbols = header.split()
    with interrupts_held(), lock:
        if name not in _loaded:
            if not all(can_resolve(symbol.decode()) for symbol in symbols):
                raise signatures.Unsupported("it needs a symbol that this process lacks")
            _engine().add_object_file(binding.ObjectFileRef.from_data(code))
            address = _engine().get_function_address(name.decode())
            _loaded[name] = _MethodDefinition(b"kernel", address, _VARARGS_AND_KEYWORDS, None)
    shape = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    make = shape(("PyCFunction_NewEx", ctypes.pythonapi))
    context = (otherwise, _raise, *signatures.classes(signature))
    return make(ctypes.addressof(_loaded[name]), context, None)


if hasattr(os, "register_at_fork"):  # A child would wait for ever for a lock that a thread held.
    os.register_at_fork(
        before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
    )
