"""The arguments that adapters accept, and the memory layout of what they return."""

from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import rectangular
from eigenforge.drop_in.attempts import NOT_FINITE, Declined
from eigenforge.drop_in.routes import converted

BAD_SHAPE = "empty or of a wrong shape"
# From this many entries, transposing in tiles beats NumPy's copy.
_TILED_FROM = 2**16


def plain(value: Any, dtypes: str) -> Array:
    """An array that is not empty, with one of these type codes."""
    value = converted(value)
    if not isinstance(value, np.ndarray):
        raise Declined(f"unsupported {type(value).__name__}")
    if value.dtype.char not in dtypes:
        raise Declined(f"unsupported dtype {value.dtype}")
    if value.size == 0:
        raise Declined(BAD_SHAPE)
    return np.asarray(value)


def common_dtype(*arrays: Array) -> np.dtype[Any]:
    """In both libraries, integers count as double precision."""
    return np.result_type(*(x.dtype.char if x.dtype.kind in "fc" else "d" for x in arrays))


def require_shape(fits: bool) -> None:
    if not fits:
        raise Declined(BAD_SHAPE)


def require_finite(*arrays: Array) -> None:
    if not all(np.isfinite(x).all() for x in arrays):
        raise Declined(NOT_FINITE)


def one_of(name: str, value: Any, *choices: Any) -> Any:
    """The value, which must be among those that the adapter knows."""
    if not isinstance(value, str | int | np.integer | np.bool_ | None):
        raise Declined(f"unsupported {name}")
    if value not in choices:
        raise Declined(f"unsupported {name}={value!r:.20}")
    return value


def flag(name: str, value: Any) -> bool:
    return bool(one_of(name, value, False, True))


def in_c_order(a: Array, dtype: Any) -> Array:
    """Compiled code in the program may insist on the layout that the original gives."""
    # Real problems have complex results, for which a plain install lacks the kernel.
    tiled = a.ndim == 2 and a.size >= _TILED_FROM and a.dtype.kind == "f"
    if tiled and a.dtype == dtype and a.flags.fnc:
        copy = np.empty(a.shape, dtype)
        rectangular.passes.copy_and_measure(copy, a)
        return copy
    return a.astype(dtype, order="C", copy=False)


def in_fortran_order(a: Array) -> Array:
    return in_c_order(a.T, a.dtype).T
