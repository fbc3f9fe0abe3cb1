"""`numpy.linalg`: stacks, double precision for every dtype, C order, and the input's subclass."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import eigenforge as ef
from eigenforge._types import Array
from eigenforge.conventions.inputs import COMPLEX_OF, DOUBLE_OF, EPSILON, REAL_OF
from eigenforge.drop_in.adapters import arrays, householder_signs, least_squares, schur_order
from eigenforge.drop_in.adapters.arrays import flag, in_c_order, one_of, require_shape
from eigenforge.drop_in.attempts import Declined, Request
from eigenforge.drop_in.report import PASSED_ON

_DTYPES = "?bBhHiIlLqQfdFD"


def _stack(value: Any, square: bool) -> tuple[Array, np.dtype[Any]]:
    """The matrices in double precision, and the dtype of the result."""
    a = arrays.plain(value, _DTYPES)
    require_shape(a.ndim >= 2 and (not square or a.shape[-2] == a.shape[-1]))
    dtype = arrays.common_dtype(a)
    return a.astype(DOUBLE_OF[dtype], copy=False), dtype


def _like(given: Any, result: Array, dtype: Any) -> Any:
    result = in_c_order(result, dtype)
    return given.__array_wrap__(result) if isinstance(given, np.ndarray) else result


def _each(solve: Callable[[Array], Sequence[Any]], a: Array) -> Sequence[Any]:
    """The parts of the results for a stack. A part that is None stays so."""
    if a.ndim == 2:
        return solve(a)
    parts = zip(*(solve(a[index]) for index in np.ndindex(a.shape[:-2])), strict=True)
    return [p[0] if p[0] is None else np.reshape(p, a.shape[:-2] + p[0].shape) for p in parts]


@functools.cache
def _sample(name: str) -> Any:
    """A result of the original, to learn what its private types and its version's habits are."""
    return getattr(np.linalg, name)(np.ones((1, 1)))


def _triangle(uplo: Any) -> str:
    return str(one_of("UPLO", uplo, *"LUlu")).upper()


def eigh(request: Request, a: Any, UPLO: Any) -> Any:
    (x, dtype), triangle = _stack(a, square=True), _triangle(UPLO)
    w, v = ef.eigh(x, triangle, method=request.method("eigh", x, triangle=triangle))
    return type(_sample("eigh"))(in_c_order(w, REAL_OF[dtype]), _like(a, v, dtype))


def eigvalsh(request: Request, a: Any, UPLO: Any) -> Any:
    (x, dtype), triangle = _stack(a, square=True), _triangle(UPLO)
    w = ef.eigvalsh(x, triangle, method=request.method("eigvalsh", x, triangle=triangle))
    return in_c_order(w, REAL_OF[dtype])


def _eigenpairs(request: Request, a: Any, vectors: bool) -> tuple[Array, Any]:
    x, dtype = _stack(a, square=True)
    method = request.method("eig" if vectors else "eigvals", x)
    w, v, _ = _each(lambda one: schur_order.eig(one, method, vectors, False), x)
    if dtype.kind == "f" and not w.imag.any() and _sample("eigvals").dtype.kind == "f":
        return w.real.astype(dtype), _like(a, v.real, dtype) if vectors else None
    dtype = COMPLEX_OF[dtype]
    return w.astype(dtype, copy=False), _like(a, v, dtype) if vectors else None


def eig(request: Request, a: Any) -> Any:
    return type(_sample("eig"))(*_eigenpairs(request, a, vectors=True))


def eigvals(request: Request, a: Any) -> Any:
    return _eigenpairs(request, a, vectors=False)[0]


def svd(request: Request, a: Any, full_matrices: Any, compute_uv: Any, hermitian: Any) -> Any:
    if flag("hermitian", hermitian):  # The original then calls `eigh`.
        raise Declined(PASSED_ON)
    (x, dtype), full = _stack(a, square=False), flag("full_matrices", full_matrices)
    if not flag("compute_uv", compute_uv):
        return in_c_order(ef.svdvals(x, method=request.method("svdvals", x)), REAL_OF[dtype])
    u, s, vh = ef.svd(x, full, method=request.method("svd", x))
    s = in_c_order(s, REAL_OF[dtype])
    return type(_sample("svd"))(_like(a, u, dtype), s, _like(a, vh, dtype))


def qr(request: Request, a: Any, mode: Any) -> Any:
    x, dtype = _stack(a, square=False)
    one_of("mode", mode, "reduced", "complete", "r")
    method = request.method("qr", x)
    q, r, _ = _each(lambda one: householder_signs.qr(one, mode, False, method, "C"), x)
    if mode == "r":
        return _like(a, r, dtype)
    return type(_sample("qr"))(_like(a, q, dtype), _like(a, r, dtype))


def lstsq(request: Request, a: Any, b: Any, rcond: Any) -> Any:
    matrix, sides = arrays.plain(a, _DTYPES), arrays.plain(b, _DTYPES)
    dtype = arrays.common_dtype(matrix, sides)
    double, real = DOUBLE_OF[dtype], REAL_OF[dtype]
    rcond = EPSILON[double] * max(matrix.shape) if rcond is None else rcond
    x, squares, rank, s = least_squares.gelsd(request, matrix, sides, rcond, double)
    squares = np.empty(0) if squares is None else squares
    return _like(b, x, dtype), _like(b, squares, real), np.int32(rank), in_c_order(s, real)
