"""The conventions of Hermitian eigenproblems: the input a method gets, the order and the signs."""

import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from eigenforge._errors import NotHermitianWarning
from eigenforge._info import Info
from eigenforge._lazy import LazyModule
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.problems.hermitian.results import EighResult

if TYPE_CHECKING:
    from eigenforge.conventions import large_passes, passes
else:
    passes = LazyModule("eigenforge.conventions.passes")
    large_passes = LazyModule("eigenforge.conventions.large_passes")

# From this order, a second thread gains more in a pass over one matrix than waking it costs.
LARGE_FROM = 520


def triangle(uplo: Any) -> str:
    """The triangle to read, "L" or "U"."""
    if uplo is None:
        return "L"
    if not isinstance(uplo, str) or uplo.upper() not in ("L", "U"):
        raise ValueError(f"UPLO must be 'L', 'U' or None, not {uplo!r}")
    return uplo.upper()


def load(a: Array, which: str, compare: bool, stacklevel: int) -> tuple[Array, Array | None]:
    """A Hermitian, scaled copy of one matrix, with three axes, and any exponent to undo."""
    work, exponents, disagreeing = load_part(a, a, which, compare)
    if disagreeing >= 0:
        warn_not_hermitian((), stacklevel + 1)
    return work, exponents


def load_part(
    a: Array, whole: Array, which: str, compare: bool, name: str = "a"
) -> tuple[Array, Array | None, int]:
    """`load` for a matrix or a piece of a stack; and the first that is not Hermitian, or -1."""
    # A Fortran-ordered matrix is copied as it lies, which gives its transpose.
    transposed = a.flags.fnc and a.ndim == 2
    work = passes.aligned_empty((1, *a.shape) if a.ndim == 2 else a.shape, a.dtype)
    source = a.T if transposed else a
    how = (which == "U") != transposed, transposed, inputs.SAFE_SIZE[a.dtype]
    if a.ndim == 2 and len(a) >= LARGE_FROM:
        finite, disagreeing, safe = large_passes.copy_hermitian(source, work[0], *how)
    else:
        work[...] = source
        finite, disagreeing, safe = passes.mirror_triangle(work, *how)
    if not finite and (compare or not np.isfinite(work).all()):
        read = whole if compare else np.triu(whole) if which == "U" else np.tril(whole)
        inputs.require_finite(name, read)
    if not compare:
        disagreeing = -1
    if safe:
        return work, None, disagreeing
    exponents = inputs.unsafe_exponents(work)
    inputs.times_power_of_two(work, -exponents, in_place=True)
    return work, exponents[..., 0], disagreeing


class Reader:
    """Loads the matrices of an argument one by one, and afterwards warns once."""

    def __init__(self, name: str, whole: Array, uplo: Any) -> None:
        self._name, self._whole = name, whole
        self._which, self._compare = triangle(uplo), uplo is None
        self._not_hermitian: list[tuple[int, ...]] = []

    def load(self, index: tuple[int, ...], dtype: np.dtype[Any]) -> tuple[Array, int]:
        """The matrix at an index of the stack that it is broadcast to, scaled, and its exponent."""
        stack = self._whole.shape[:-2]
        index = tuple(i % n for i, n in zip(index[len(index) - len(stack) :], stack, strict=True))
        a = self._whole[index].astype(dtype, copy=False)
        work, exponents, first = load_part(a, self._whole, self._which, self._compare, self._name)
        if first >= 0:
            self._not_hermitian.append(index)
        return work[0], 0 if exponents is None else exponents.item()

    def warn(self, stacklevel: int) -> None:
        """Of the first matrix that was not Hermitian, if there was one."""
        if self._not_hermitian:
            warn_not_hermitian(self._not_hermitian[0], stacklevel + 1, self._name)


def warn_not_hermitian(index: tuple[Any, ...], stacklevel: int, name: str = "a") -> None:
    """`index` is that of the matrix in its stack."""
    name = f"{name}[{', '.join(map(str, index))}]" if index else name
    warnings.warn(
        f"{name} is not Hermitian, and only its lower triangle was read; "
        "pass UPLO='L' or UPLO='U' if that is meant",
        NotHermitianWarning,
        stacklevel=stacklevel + 1,
    )


def from_triangle(a: Array, which: str) -> Array:
    """The Hermitian matrix that one triangle of `a` stands for."""
    strict = np.triu(a, 1) if which == "U" else np.tril(a, -1)
    full = strict + strict.conj().mT
    diagonal = np.arange(a.shape[-1])
    full[..., diagonal, diagonal] = a[..., diagonal, diagonal].real
    return full


def tridiagonal_matrix(d: Array, e: Array) -> Array:
    """The Hermitian matrix with diagonal d and subdiagonal e."""
    t = np.diag(d).astype(np.result_type(d, e))
    i = np.arange(len(e))
    t[i + 1, i], t[i, i + 1] = e, np.conj(e)
    return t


def balance_update(w: Array, u: Array, rho: float) -> tuple[Array, Array, float, int]:
    """The same problem divided by 2^exponent, with w, u and rho all at most 1.

    It works on exponents, because rho u uᴴ may be in range when u uᴴ is not.
    """
    w_size, u_size = inputs.largest_part(w), inputs.largest_part(u)
    u_exponent = math.frexp(u_size)[1]
    if u_size == 0:
        rho = 0.0
    candidates = [math.frexp(w_size)[1]] if w_size else []
    if rho:
        candidates.append(math.frexp(rho)[1] + 2 * u_exponent)
    exponent = max(candidates, default=0)
    w, u = inputs.times_power_of_two(w, -exponent), inputs.times_power_of_two(u, -u_exponent)
    return w, u, math.ldexp(rho, 2 * u_exponent - exponent), exponent


def finish(info: Info, w: Array, rows: Array | None, exponents: Any) -> Any:
    """The result for one matrix, from a stack of one: an EighResult, or the eigenvalues alone."""
    values = np.empty(w.shape, w.dtype)
    vectors = np.empty((0, 0, 0), w.dtype) if rows is None else np.empty(rows.shape, rows.dtype)
    finish_into(info.method, w, rows, exponents, values, vectors)
    if rows is None:
        return values[0]
    result = EighResult(values[0], vectors[0].T)
    result.info = info
    return result


def finish_into(
    method: str, w: Array, rows: Array | None, exponents: Any, values: Array, vectors: Array
) -> None:
    """Sort, fix signs and scale back, for a stack. Without `rows`, `vectors` must be empty."""
    if rows is not None and len(w) == 1 and w.size >= LARGE_FROM:
        finite = large_passes.sort_eigenpairs(w[0], rows[0], values[0], vectors[0])
    else:
        finite = passes.sort_eigenpairs(w, vectors if rows is None else rows, values, vectors)
    if not all(finite):
        raise outputs.not_finite(method, EighResult._fields[finite.index(False)])
    if exponents is not None:
        outputs.unscaled("the eigenvalues", values, exponents)


def trivial(info: Info, diagonal: Array, dtype: np.dtype[Any], vectors: bool) -> Any:
    """The result for order 0 or 1 or an empty stack, which no method needs to know about."""
    values = np.array(diagonal.real, inputs.REAL_OF[dtype])
    if not vectors:
        return values
    result = EighResult(values, np.ones((*values.shape, values.shape[-1]), dtype))
    result.info = info
    return result
