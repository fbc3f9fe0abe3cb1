"""SIMD vectors for use inside kernels, in all four dtypes.

A vector holds `lanes(array)` consecutive entries. Vectors add, subtract and multiply entry by
entry; real ones also divide. An index is an integer or a tuple. As in C it is not checked, and
the last axis must be contiguous.

Compiled code comes from `_jit.backend.vectors`. The bodies here are for a vector of one lane, and
run only where there is no compiler.
"""

from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels._jit.kernel import intrinsic, needs_compiler
from eigenforge.kernels._jit.target import VECTOR_BYTES

__all__ = [
    "VECTOR_BYTES",
    "as_dtype",
    "as_real",
    "broadcast",
    "conj",
    "conj_muladd",
    "fma",
    "inverse_power",
    "lane",
    "lanes",
    "larger",
    "largest_lane",
    "load",
    "load_first",
    "muladd",
    "pair_sum",
    "prefetch",
    "splat",
    "sqrt",
    "store",
    "total",
    "transpose_tile",
    "where_greater",
    "zero",
]


@intrinsic
def lanes(array: Array) -> int:
    """The number of entries of `array` in one vector; a compile-time constant."""
    return 1


@intrinsic
def zero(array: Array) -> Any:
    """A vector of zeros in the dtype of `array`."""
    return array.dtype.type(0)


@intrinsic
def splat(array: Array, value: Any) -> Any:
    """A vector in the dtype of `array` with `value` in every lane."""
    return array.dtype.type(value)


@intrinsic
def load(array: Array, index: Any) -> Any:
    """The vector that starts at `array[index]`."""
    return array[index]


@intrinsic
def broadcast(array: Array, index: Any, part: int) -> Any:
    """A real vector full of one number: that which lies `part` real parts after `array[index]`."""
    needs_compiler()


@intrinsic
def transpose_tile(source: Array, index: Any, target: Array) -> None:
    """target[j:, i:] = source[i:, j:]ᵀ for a square of `lanes` rows, where index is (i, j)."""
    target[index[::-1]] = source[index]


@intrinsic
def load_first(array: Array, index: Any, count: int) -> Any:
    """Like `load`, but only the first `count` lanes are read and the others are zero."""
    return array[index] if count > 0 else array.dtype.type(0)


@intrinsic
def store(array: Array, index: Any, value: Any) -> None:
    """Write a vector, starting at `array[index]`."""
    array[index] = value


@intrinsic
def muladd(a: Any, b: Any, c: Any) -> Any:
    """a * b + c. Complex input is fastest with the reused factor as `b`."""
    return a * b + c


@intrinsic
def fma(a: Any, b: Any, c: Any) -> Any:
    """a * b + c with one rounding on every machine, for real vectors or real numbers."""
    needs_compiler()


@intrinsic
def lane(a: Any, index: Any) -> Any:
    """One entry of a real vector."""
    return a


@intrinsic
def conj_muladd(a: Any, b: Any, c: Any) -> Any:
    """conj(a) * b + c."""
    return a.conjugate() * b + c


@intrinsic
def conj(a: Any) -> Any:
    """The complex conjugate."""
    return a.conjugate()


@intrinsic
def larger(sizes: Any, a: Any) -> Any:
    """The larger of `sizes` and |a| in each real or imaginary part. NaN is ignored."""
    return max(sizes.real, abs(a.real), abs(a.imag))


@intrinsic
def largest_lane(a: Any) -> Any:
    """The largest of all the real and imaginary parts."""
    return max(a.real, a.imag) if np.iscomplexobj(a) else a


@intrinsic
def total(a: Any) -> Any:
    """The sum of the lanes."""
    return a


@intrinsic
def as_real(a: Any) -> Any:
    """The real and imaginary parts, side by side, as a real vector."""
    needs_compiler()


@intrinsic
def as_dtype(array: Array, a: Any) -> Any:
    """The reverse of `as_real`, for the dtype of `array`."""
    needs_compiler()


@intrinsic
def pair_sum(array: Array, a: Any) -> Any:
    """If `array` is complex, each pair of lanes of the real vector a replaced by its sum."""
    needs_compiler()


@intrinsic
def sqrt(a: Any) -> Any:
    """Of a real vector."""
    return np.sqrt(a)


@intrinsic
def inverse_power(a: Any) -> Any:
    """The power of two that takes each positive, normal lane into [2, 4); faster than 1 / a."""
    return np.ldexp(np.ones_like(a), 2 - np.frexp(a)[1])


@intrinsic
def where_greater(a: Any, b: Any, x: Any, y: Any) -> Any:
    """x in the lanes where a > b, and y in the others, for real vectors."""
    return x if a > b else y


@intrinsic
def prefetch(array: Array, index: Any) -> None:
    """Start fetching `array[index]` into the second-level cache. The index may be out of range."""
