"""Checking and converting what callers pass in."""

import math
import numbers
import sys
from typing import Any

import numpy as np

from eigenforge._types import DTYPES, Array

_SUPPORTED = frozenset(map(np.dtype, DTYPES))
REAL_OF = {dtype: np.finfo(dtype).dtype for dtype in _SUPPORTED}
COMPLEX_OF = {dtype: np.result_type(dtype, np.complex64) for dtype in _SUPPORTED}
DOUBLE_OF = {dtype: np.result_type(dtype, np.float64) for dtype in _SUPPORTED}
EPSILON = {dtype: float(np.finfo(dtype).eps) for dtype in _SUPPORTED}
# Input is left unscaled while its largest entry is within this factor of 1: an eighth of the
# exponent range, so that a method can form fourth powers and still divide by ε.
SAFE_SIZE = {dtype: 2.0 ** (np.finfo(dtype).maxexp // 8) for dtype in _SUPPORTED}


def as_array(name: str, value: Any) -> Array:
    """`value` in one of the four dtypes, in native byte order. It may share the caller's memory."""
    if type(value) is np.ndarray and value.dtype in _SUPPORTED:
        return value
    sparse = sys.modules.get("scipy.sparse")
    if sparse is not None and sparse.issparse(value):
        value = value.toarray()
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name}{_position(np.ma.getmaskarray(value))} is masked")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers") from error
    if array.dtype.kind == "O":
        return _from_objects(name, array)
    if array.dtype.kind in "biu":
        return array.astype(np.float64)
    dtype = array.dtype.newbyteorder("=")
    if dtype == np.float16:
        dtype = np.dtype(np.float32)
    if dtype not in _SUPPORTED:
        raise TypeError(f"{name} must hold integers or one of {', '.join(DTYPES)}, not {dtype}")
    return array.astype(dtype, copy=False)


def for_kernel(array: Array, dtype: np.dtype[Any]) -> Array:
    """The array itself, or a copy if a kernel would have to be compiled again for it."""
    return (
        array if array.dtype == dtype and array.flags.carray else np.array(array, dtype, order="C")
    )


def holds_complex(objects: Any) -> bool:
    """Whether any entry of an array of objects is a complex number."""
    return any(isinstance(x, complex | np.complexfloating) for x in np.asarray(objects).flat)


def _from_objects(name: str, array: Array) -> Array:
    is_number = np.frompyfunc(lambda x: isinstance(x, numbers.Number | np.bool_), 1, 1)
    wrong = ~np.asarray(is_number(array), bool)
    if wrong.any():
        entry = array[wrong].flat[0]
        raise TypeError(f"{name} must hold numbers, but {name}{_position(wrong)} is {entry!r:.40}")
    try:
        return array.astype(np.complex128 if holds_complex(array) else np.float64)
    except OverflowError as error:
        raise ValueError(f"{name} has an entry too large for float64") from error


def _position(mask: Array) -> str:
    index = np.unravel_index(int(mask.argmax()), mask.shape)
    return f"[{', '.join(map(str, index))}]" if mask.ndim else ""


def require_finite(name: str, array: Array) -> None:
    """Raise ValueError with the position of the first NaN or infinity."""
    finite = np.isfinite(array)
    if not finite.all():
        entry = np.asarray(array)[~finite].flat[0]
        what = "NaN" if np.isnan(entry) else "infinite"
        raise ValueError(f"{name}{_position(~finite)} is {what}; every entry must be finite")


def matrix(name: str, value: Any, *, stacks: bool) -> Array:
    """A matrix of any shape or, if allowed, a stack of them."""
    array = as_array(name, value)
    if array.ndim < 2 or (array.ndim > 2 and not stacks):
        wanted = "a matrix or a stack of them" if stacks else "a matrix"
        raise ValueError(f"{name} must be {wanted}, but has shape {array.shape}")
    return array


def with_sides(a: Array, b: Array) -> tuple[Array, Array, bool]:
    """a and b in one dtype and stack, with b as columns; and whether b was given as vectors."""
    one_side = b.ndim == 1 or (b.ndim == a.ndim - 1 and b.shape == a.shape[:-1])
    sides = b[..., None] if one_side else b
    try:
        if sides.ndim < 2 or sides.shape[-2] != a.shape[-2]:
            raise ValueError
        if sides.shape[:-2] != a.shape[:-2]:
            stack = np.broadcast_shapes(a.shape[:-2], sides.shape[:-2])
            a, sides = (np.broadcast_to(x, (*stack, *x.shape[-2:])) for x in (a, sides))
    except ValueError:
        raise ValueError(f"b of shape {b.shape} does not fit a of shape {a.shape}") from None
    if a.dtype == b.dtype:
        return a, sides, one_side
    dtype = np.result_type(a, b)
    return a.astype(dtype, copy=False), sides.astype(dtype, copy=False), one_side


def weights(value: Any, shape: tuple[int, ...]) -> Array:
    """Non-negative float64 weights, one for each row."""
    array = real_part("weights", as_array("weights", value))
    require_finite("weights", array)
    if (array < 0).any():
        raise ValueError(f"weights{_position(array < 0)} is negative")
    try:
        return np.broadcast_to(array, shape).astype(np.float64)
    except ValueError:
        raise ValueError(f"weights must have shape {shape}, not {array.shape}") from None


def signs(value: Any, rows: int) -> Array:
    """`j` as integers."""
    j = as_array("j", value)
    if j.shape != (rows,):
        raise ValueError(
            f"j must have one sign for each of the {rows} rows, but has shape {j.shape}"
        )
    if (wrong := np.flatnonzero((j != 1) & (j != -1))).size:
        raise ValueError(f"j must hold only +1 and -1, but j[{wrong[0]}] is {j[wrong[0]]}")
    return j.real.astype(np.int64)


def real_number(name: str, value: Any) -> float:
    """One finite real number."""
    array = as_array(name, value)
    if array.ndim != 0:
        raise ValueError(f"{name} must be one number, but has shape {array.shape}")
    require_finite(name, array)
    return float(real_part(name, array))


def flag(name: str, value: Any) -> bool:
    """True or False, and nothing else."""
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def rank_tolerance(rcond: Any, dtype: np.dtype[Any]) -> float | None:
    """`rcond` as a number; as in LAPACK, a negative one stands for the unit roundoff, ε / 2."""
    if rcond is None:
        return None
    value = real_number("rcond", rcond)
    return value if value >= 0 else EPSILON[dtype] / 2


def square(name: str, value: Any, *, stacks: bool) -> Array:
    """A square matrix or, if allowed, a stack of them."""
    array = as_array(name, value)
    shape = array.shape
    if len(shape) < 2 or shape[-1] != shape[-2] or (len(shape) > 2 and not stacks):
        wanted = "a square matrix or a stack of them" if stacks else "a square matrix"
        raise ValueError(f"{name} must be {wanted}, but has shape {shape}")
    return array


def vector(name: str, value: Any, length: int | None = None) -> Array:
    """A finite one-dimensional array."""
    array = as_array(name, value)
    if array.ndim != 1 or length not in (None, array.size):
        wanted = "a vector" if length is None else f"a vector of length {length}"
        raise ValueError(f"{name} must be {wanted}, but has shape {array.shape}")
    require_finite(name, array)
    return array


def real_part(name: str, array: Array) -> Array:
    """`array` without its imaginary part, which must be zero."""
    if array.dtype.kind == "c" and array.imag.any():
        raise ValueError(f"{name} must be real, but {name}{_position(array.imag != 0)} is not")
    return array.real


def largest_part(*arrays: Array) -> float:
    """The largest real or imaginary part in magnitude. Unlike a modulus it cannot overflow."""
    parts = [p for a in arrays for p in ((a.real, a.imag) if a.dtype.kind == "c" else (a,))]
    return max(float(np.abs(part).max(initial=0)) for part in parts)


def exponents(stack: Array) -> Array:
    """For each matrix, with two axes of length 1, the power of two that scales it to about 1."""
    return np.frexp(_sizes(stack))[1]


def _sizes(stack: Array) -> Array:
    parts = (stack.real, stack.imag) if stack.dtype.kind == "c" else (stack,)
    sizes = [np.abs(part).max((-2, -1), keepdims=True, initial=0) for part in parts]
    return np.max(sizes, axis=0)


def unsafe_exponents(stack: Array) -> Array:
    """As `exponents`, but 0 for a matrix that is safe as it is, whatever its neighbours are."""
    sizes, safe = _sizes(stack), SAFE_SIZE[stack.dtype]
    return np.where((1 / safe <= sizes) & (sizes <= safe), 0, np.frexp(sizes)[1])


def safe_exponent(size: float, dtype: np.dtype[Any]) -> int:
    """The power of two by which to divide input of this size; 0 if it is safe as it is."""
    return 0 if 1 / SAFE_SIZE[dtype] <= size <= SAFE_SIZE[dtype] else math.frexp(size)[1]


def times_power_of_two(array: Array, exponent: Any, in_place: bool = False) -> Array:
    """array × 2^exponent, exact unless it overflows or underflows."""
    result = array if in_place else np.array(array, order="C")
    with np.errstate(over="ignore", under="ignore"):
        for part in (result.real, result.imag) if result.dtype.kind == "c" else (result,):
            np.ldexp(part, exponent, out=part)
    return result
