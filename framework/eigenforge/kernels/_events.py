"""How a team kernel tells the recorder of `_scaling` where it is. Only a recorded team does."""

import ctypes
from typing import Any

import numpy as np
from llvmlite import binding

from eigenforge._pool import this_thread
from eigenforge.kernels._jit.kernel import Intrinsic, needs_compiler
from eigenforge.kernels.compiler import inner

# A part begins, with its number, or with -1 the step ends; `next_turn`; `end_turn`; `await_turns`.
PART, TURN, END, AWAIT = range(4)

_INTEGER = ctypes.POINTER(ctypes.c_int64)


@ctypes.CFUNCTYPE(None, _INTEGER, _INTEGER, ctypes.c_void_p)
def receive(event: Any, value: Any, _: Any) -> None:
    this_thread.recorder.event(event, value)


class _ByReference(Intrinsic):
    """A call of a named symbol, as of BLAS: the dtype of an array gives the name its prefix."""

    backend_name = "blas", "fortran"


@_ByReference
def _call(routine: str, arguments: tuple[Any, ...]) -> None:
    needs_compiler()


_PREFIX_D = np.zeros(1)
binding.add_symbol("eigenforge_devent", ctypes.cast(receive, ctypes.c_void_p).value)


@inner
def report(event: int, value: int) -> None:
    _call("event", (np.int32(event), np.int32(value), _PREFIX_D))
