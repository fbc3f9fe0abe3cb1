"""SciPy's BLAS on row-major views, callable from kernels and from Python.

A matrix may be any view whose rows are contiguous, such as ``a[i:j, k:l]`` of a C-ordered array.
All operands of a call have one dtype. Nothing is copied.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from eigenforge._types import Array
from eigenforge.kernels.compiler import kernel, kernel_with
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles

__all__ = ["ADJOINT", "CONJUGATE", "PLAIN", "TRANSPOSE", "gemm", "gemv", "product", "trmm", "trsm"]

PLAIN, TRANSPOSE, ADJOINT, CONJUGATE = ord("N"), ord("T"), ord("C"), ord("R")
_LEFT, _RIGHT, _LOWER, _NON_UNIT = ord("L"), ord("R"), ord("L"), ord("N")
_PREFIXES = {types.float32: "s", types.float64: "d", types.complex64: "c", types.complex128: "z"}
# Multiplications from which a second thread pays, and in one task so that Ctrl-C is prompt.
_THREADED_FROM, _TASK_WORK = 150**3, 2 * 10**9

# Named symbols, unlike ctypes pointers, stay valid in code that is cached on disk.
for _name in (
    prefix + routine for prefix in "sdcz" for routine in ("gemm", "gemv", "trmm", "trsm")
):
    _address = get_cython_function_address("scipy.linalg.cython_blas", _name)
    binding.add_symbol(f"eigenforge_{_name}", _address)


@intrinsic(prefer_literal=True)
def _fortran(typing: Any, routine: Any, arguments: Any) -> Any:
    """Call a BLAS routine, passing a tuple of arguments by reference."""
    dtypes = {kind.dtype for kind in arguments if isinstance(kind, types.Array)}
    if not isinstance(routine, types.StringLiteral) or len(dtypes) != 1:
        return None
    (dtype,) = dtypes

    def reference(context: Any, builder: Any, value: Any, kind: Any) -> Any:
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, builder, value).data
        if kind != types.uint8:
            wanted = types.int32 if isinstance(kind, types.Integer) else dtype
            value = context.cast(builder, value, kind, wanted)
        return cgutils.alloca_once_value(builder, value)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = [
            builder.bitcast(reference(context, builder, value, kind), cgutils.voidptr_t)
            for value, kind in zip(cgutils.unpack_tuple(builder, values[1]), arguments, strict=True)
        ]
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        name = f"eigenforge_{_PREFIXES[dtype]}{routine.literal_value}"
        builder.call(cgutils.get_or_insert_function(builder.module, shape, name), pointers)
        return context.get_dummy_value()

    return types.none(routine, arguments), generate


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
