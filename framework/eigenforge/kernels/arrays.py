"""Operations on contiguous vectors of equal length, transposition, and workspace allocation."""

import ctypes
import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from eigenforge._types import Array
from eigenforge.kernels._jit.kernel import intrinsic
from eigenforge.kernels.compiler import kernel, kernel_with
from eigenforge.kernels.vectors import (
    conj_muladd,
    lanes,
    larger,
    largest_lane,
    load,
    load_first,
    muladd,
    splat,
    store,
    total,
    transpose_tile,
    zero,
)

__all__ = [
    "aligned_empty",
    "axpy",
    "conjugate_transpose",
    "copy",
    "dot",
    "epsilon",
    "fill",
    "is_complex",
    "largest",
    "narrow",
    "norm",
    "real_view",
    "scale",
    "tiny",
    "transpose",
    "unit_scale",
]

_CACHE_LINE = 64
_BYTE_OF: Any = ctypes.c_char.from_buffer
# Rows read together. More would collide in the cache when their stride is a power of two.
_TRANSPOSE_ROWS = 8
# Below this many entries, finding the address costs more than alignment saves.
_ALIGN_FROM = 2048


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Like `numpy.empty`, starting on a cache line when that pays. Not for use in kernels."""
    size = math.prod(shape)
    if size < _ALIGN_FROM:
        return np.empty(shape, dtype)
    raw = np.empty(size * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, raw, -ctypes.addressof(_BYTE_OF(raw)) % _CACHE_LINE)


def real_view(a: Array) -> Array:
    """`a` itself if real, else its real and imaginary parts side by side. Not for kernels."""
    return a.view(a.real.dtype) if a.dtype.kind == "c" else a


@intrinsic
def epsilon(array: Array) -> float:
    """`finfo.eps` of the array's dtype. Only for use in kernels."""
    return float(np.finfo(array.dtype).eps)


@intrinsic
def tiny(array: Array) -> float:
    """The smallest normal number of the array's dtype. Only for use in kernels."""
    return float(np.finfo(array.dtype).tiny)


@intrinsic
def is_complex(array: Array) -> bool:
    """Whether the array is complex; a compile-time constant. Only for use in kernels."""
    return array.dtype.kind == "c"


@intrinsic
def narrow(array: Array, value: Any) -> Any:
    """A number in the array's dtype; its real part, if that is real. Only for use in kernels."""
    return array.dtype.type(value if array.dtype.kind == "c" else value.real)


@kernel
def dot(x: Array, y: Array) -> Any:
    """xᴴ y."""
    step = lanes(x)
    even, odd, i = zero(x), zero(x), 0
    while i + 2 * step <= x.size:
        even = conj_muladd(load(x, i), load(y, i), even)
        odd = conj_muladd(load(x, i + step), load(y, i + step), odd)
        i += 2 * step
    result = total(even + odd)
    while i < x.size:
        result += x[i].conjugate() * y[i]
        i += 1
    return result


@kernel
def axpy(alpha: Any, x: Array, y: Array) -> None:
    """y += alpha x."""
    factor, i = splat(x, alpha), 0
    while i + lanes(x) <= x.size:
        store(y, i, muladd(load(x, i), factor, load(y, i)))
        i += lanes(x)
    while i < x.size:
        y[i] += x.dtype.type(alpha) * x[i]
        i += 1


@kernel
def scale(alpha: Any, x: Array, y: Array) -> None:
    """y = alpha x; the two may be the same array."""
    factor, i = splat(x, alpha), 0
    while i + lanes(x) <= x.size:
        store(y, i, load(x, i) * factor)
        i += lanes(x)
    while i < x.size:
        y[i] = x.dtype.type(alpha) * x[i]
        i += 1


@kernel
def copy(x: Array, y: Array) -> None:
    """y = x. Slice assignment does the same, but allocates and takes seconds to compile."""
    for i in range(x.size):
        y[i] = x[i]


@kernel
def fill(x: Array, value: Any) -> None:
    """Set every entry of x to `value`."""
    for i in range(x.size):
        x[i] = value


@kernel
def largest(x: Array) -> float:
    """The largest real or imaginary part in magnitude; 0 for an empty array."""
    even, odd, step, i = zero(x), zero(x), lanes(x), 0
    while i + 2 * step <= x.size:
        even, odd = larger(even, load(x, i)), larger(odd, load(x, i + step))
        i += 2 * step
    while i < x.size:
        even = larger(even, load_first(x, i, x.size - i))
        i += step
    return largest_lane(larger(even, odd)) * 1.0


@kernel
def unit_scale(size: float) -> float:
    """The power of two that takes `size` into [1/2, 1), or as near as a normal float64 can."""
    return math.ldexp(1.0, min(max(-math.frexp(size)[1], -1022), 1022))


@kernel
def norm(x: Array) -> float:
    """The Euclidean norm, free of overflow and underflow."""
    squares, safe = dot(x, x).real * 1.0, tiny(x) / epsilon(x) ** 2
    if safe < squares < 1 / safe:
        return math.sqrt(squares)
    factor, squares = unit_scale(largest(x)), 0.0
    for i in range(x.size):
        squares += (x[i].real * factor) ** 2 + (x[i].imag * factor) ** 2
    return math.sqrt(squares) / factor


@kernel_with(strided=True)
def transpose(a: Array, b: Array) -> None:
    """b = aᵀ, for matrices that do not overlap. b may be larger."""
    (m, n), step = a.shape, lanes(a)
    contiguous = a.strides[1] == b.strides[1] == a.itemsize
    rows, columns = (m - m % step, n - n % step) if contiguous else (0, 0)
    together = max(_TRANSPOSE_ROWS, step)
    for top in range(0, rows, together):
        for j in range(0, columns, step):
            for i in range(top, min(top + together, rows), step):
                transpose_tile(a, (i, j), b)
    for i in range(0 if columns < n else rows, m):
        for j in range(columns if i < rows else 0, n):
            b[j, i] = a[i, j]


@kernel_with(strided=True)
def conjugate_transpose(a: Array, b: Array) -> None:
    """b = aᴴ, for matrices that do not overlap. b may be larger."""
    transpose(a, b)
    for i in range(a.shape[1] if is_complex(a) else 0):
        for j in range(a.shape[0]):
            b[i, j] = b[i, j].conjugate()
