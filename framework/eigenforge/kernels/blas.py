"""SciPy's BLAS on row-major views, callable from kernels and from Python.

A matrix may be any view whose rows are contiguous, such as ``a[i:j, k:l]`` of a C-ordered array.
All operands of a call have one dtype. Nothing is copied.
"""

import ctypes
from typing import Any

import numpy as np
from llvmlite import binding

from eigenforge import _blas_library
from eigenforge._types import Array
from eigenforge.kernels._jit.kernel import intrinsic
from eigenforge.kernels.compiler import kernel, kernel_with
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles

__all__ = ["ADJOINT", "CONJUGATE", "PLAIN", "TRANSPOSE", "gemm", "gemv", "product", "trmm", "trsm"]

PLAIN, TRANSPOSE, ADJOINT, CONJUGATE = ord("N"), ord("T"), ord("C"), ord("R")
_LEFT, _RIGHT, _LOWER, _NON_UNIT = ord("L"), ord("R"), ord("L"), ord("N")
# Multiplications from which a second thread pays, and in one task so that Ctrl-C is prompt.
_THREADED_FROM, _TASK_WORK = 150**3, 2 * 10**9

# Named symbols, unlike ctypes pointers, stay valid in code that is cached on disk.
for _name in (
    prefix + routine for prefix in "sdcz" for routine in ("gemm", "gemv", "trmm", "trsm")
):
    binding.add_symbol(f"eigenforge_{_name}", _blas_library.address(_name))


@intrinsic
def _fortran(routine: str, arguments: tuple[Any, ...]) -> None:
    """Call a BLAS routine, passing a tuple of arguments by reference.

    Compiled, it raises OverflowError for an integer that does not fit in 32 bits.
    """
    dtype = next(x.dtype for x in arguments if isinstance(x, np.ndarray))
    cells = [
        np.asarray(x, np.int64 if isinstance(x, int) else dtype if isinstance(x, float) else None)
        for x in arguments
    ]
    name = "sdcz"["fdFD".index(dtype.char)] + routine
    function = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(cells))(_blas_library.address(name))
    function(*(cell.ctypes.data for cell in cells))


@kernel_with(from_python=False, strided=True)
def _leading(a: Array) -> int:
    rows, columns = a.shape
    if rows == 0 or columns == 0:
        return max(columns, 1)
    step = a.strides[0] if rows > 1 else columns * a.itemsize
    if (columns > 1 and a.strides[1] != a.itemsize) or step < columns * a.itemsize:
        raise ValueError("BLAS needs matrices with contiguous rows")
    return step // a.itemsize


@kernel_with(strided=True)
def gemm(alpha: float, a: Array, op_a: int, b: Array, op_b: int, beta: float, c: Array) -> None:
    """c = alpha op_a(a) op_b(b) + beta c; each op is PLAIN, TRANSPOSE or ADJOINT."""
    m, k = a.shape if op_a == PLAIN else (a.shape[1], a.shape[0])
    depth, n = b.shape if op_b == PLAIN else (b.shape[1], b.shape[0])
    if depth != k or m != c.shape[0] or n != c.shape[1]:
        raise ValueError("gemm: the shapes do not match")
    # Fortran sees each matrix transposed, so the factors swap.
    ops = np.uint8(op_b), np.uint8(op_a)
    lda, ldb, ldc = _leading(a), _leading(b), _leading(c)
    _fortran("gemm", (ops[0], ops[1], n, m, k, alpha * 1.0, b, ldb, a, lda, beta * 1.0, c, ldc))


def product(a: Array, op_a: int, b: Array, op_b: int) -> Array:
    """op_a(a) op_b(b) on our own threads, which NumPy's would fight with. Not for kernels."""
    a, b = np.ascontiguousarray(a), np.ascontiguousarray(b)
    c = np.empty((a.shape[op_a != PLAIN], b.shape[op_b == PLAIN]), a.dtype)
    threads = get_num_threads() if a.size * c.shape[1] >= _THREADED_FROM else 1
    pieces = tiles(0, len(c), max(256, _TASK_WORK // max(b.size, 1)), threads)
    parallel_for(lambda rows: _product_rows(a, op_a, b, op_b, *rows, c), pieces, threads)
    return c


@kernel
def _product_rows(a: Array, op_a: int, b: Array, op_b: int, top: int, stop: int, c: Array) -> None:
    if op_a == PLAIN:
        gemm(1.0, a[top:stop], op_a, b, op_b, 0.0, c[top:stop])
    else:
        gemm(1.0, a[:, top:stop], op_a, b, op_b, 0.0, c[top:stop])


@kernel_with(strided=True)
def gemv(alpha: float, a: Array, op: int, x: Array, beta: float, y: Array) -> None:
    """y = alpha op(a) x + beta y; op is PLAIN, TRANSPOSE or CONJUGATE. x and y may be strided."""
    m, n = a.shape
    if (x.size, y.size) != ((m, n) if op == TRANSPOSE else (n, m)) or op == ADJOINT:
        raise ValueError("gemv: the shapes do not match, or op is ADJOINT")
    if x.size == 0:  # BLAS would return at once, without scaling y.
        for i in range(y.size):
            y[i] = y[i] * beta if beta != 0 else 0
        return
    how = np.uint8(PLAIN if op == TRANSPOSE else TRANSPOSE if op == PLAIN else ADJOINT)
    lda, incx, incy = _leading(a), _increment(x), _increment(y)
    _fortran("gemv", (how, n, m, alpha * 1.0, a, lda, x, incx, beta * 1.0, y, incy))


@kernel_with(from_python=False, strided=True)
def _increment(x: Array) -> int:
    if x.size > 1 and x.strides[0] <= 0:
        raise ValueError("BLAS needs vectors with a positive stride")
    return max(x.strides[0] // x.itemsize, 1)


@kernel_with(from_python=False, strided=True)
def _triangular_arguments(t: Array, op: int, b: Array, from_left: bool) -> tuple[Any, ...]:
    m, n = b.shape
    if t.shape[0] != t.shape[1] or t.shape[0] != (m if from_left else n):
        raise ValueError("the shapes of the triangle and the matrix do not match")
    side = np.uint8(_RIGHT if from_left else _LEFT)
    return side, np.uint8(_LOWER), np.uint8(op), np.uint8(_NON_UNIT), n, m, 1.0


@kernel_with(strided=True)
def trmm(t: Array, op: int, b: Array, from_left: bool) -> None:
    """b = op(t) b if `from_left`, else b op(t), reading only the upper triangle of t."""
    matrices = t, _leading(t), b, _leading(b)
    _fortran("trmm", _triangular_arguments(t, op, b, from_left) + matrices)


@kernel_with(strided=True)
def trsm(t: Array, op: int, b: Array, from_left: bool) -> None:
    """Like `trmm`, with the inverse of op(t)."""
    matrices = t, _leading(t), b, _leading(b)
    _fortran("trsm", _triangular_arguments(t, op, b, from_left) + matrices)
