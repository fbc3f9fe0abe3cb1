"""Least squares by the rule of LAPACK's gelsd: the rank comes from the singular values.

One QR factorization serves both those and the solution.
"""

import numbers
from typing import Any, NamedTuple

import numpy as np

import eigenforge as ef
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, rectangular, triangular
from eigenforge.drop_in.adapters.arrays import require_finite, require_shape
from eigenforge.drop_in.attempts import Declined, GivenUp, Request
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge.kernels.threads import serial_blas
from eigenforge.problems.least_squares.system import default_tolerance

# With more right-hand sides than this and than columns, forming Q beats factoring them too.
_FEW_SIDES = 32


class Fit(NamedTuple):
    x: Array
    squares: Array | None
    """Of the residuals; None unless the matrix is tall and of full rank."""
    rank: int
    singular_values: Array


def gelsd(request: Request, a: Array, b: Array, rcond: Any, dtype: np.dtype[Any]) -> Fit:
    """The shortest solution, with the singular values up to `rcond` times the largest as zero."""
    require_shape(a.ndim == 2 and b.ndim in (1, 2) and len(a) == len(b))
    if not isinstance(rcond, numbers.Real) or np.isnan(float(rcond)):
        raise Declined("unsupported tolerance")
    cut = float(rcond) if 0 < float(rcond) < 1 else inputs.EPSILON[dtype] / 2  # As in gelsd.
    a, sides = a.astype(dtype, copy=False), b.astype(dtype, copy=False).reshape(len(b), -1)
    (m, n), method = a.shape, request.method("lstsq", a, sides)
    if request.named:
        found = ef.lstsq(a, sides, cut, method=method)
        s = ef.svdvals(a) if found.singular_values is None else found.singular_values
        x, squares, rank, s = Fit(found.x, found.residuals, int(found.rank), s)
    else:
        with serial_blas():
            x, squares, rank, s = _solve(a, sides, cut)
    return Fit(x[:, 0] if b.ndim == 1 else x, squares if rank == n < m else None, rank, s)


def _solve(a: Array, b: Array, rcond: float) -> Fit:
    (m, n), count = a.shape, b.shape[1]
    if m >= n and count <= max(n, _FEW_SIDES):
        whole = np.empty((m, n + count), a.dtype)
        rectangular.passes.copy_and_measure(whole, a, b)
        triangle = ef.qr(whole, "r")
        r, c, rest = triangle[:n, :n], triangle[:n, n:], triangle[n:, n:]
        x, rank, s = _with_triangle(r, False, c, rcond, m)
    elif m >= n:
        require_finite(b)
        q, r = ef.qr(a)
        c = _product(q, ADJOINT, b)
        rest = b - _product(q, PLAIN, c)
        x, rank, s = _with_triangle(r, False, c, rcond, m)
    else:
        require_finite(b)
        q, r = ef.qr(a.conj().T)
        y, rank, s = _with_triangle(r, True, b, rcond, n)
        x, rest = _product(q, PLAIN, y), b[:0]
    return Fit(outputs.unscaled("x", x, 0), (np.abs(rest) ** 2).sum(axis=0), rank, s)


def _product(a: Array, how: int, b: Array) -> Array:
    return product(a, how, inputs.for_kernel(b, b.dtype), PLAIN)


def _with_triangle(
    r: Array, adjoint: bool, c: Array, rcond: float, length: int
) -> tuple[Array, int, Array]:
    """R⁺ c or R⁺ᴴ c, the rank, and the singular values. R comes from columns of this length."""
    # At a scale near 1, the reciprocal of a value that is kept cannot overflow.
    exponent = int(inputs.exponents(r).item())
    r = inputs.times_power_of_two(r, -exponent)
    c = inputs.times_power_of_two(c, -exponent)
    pivots = r.diagonal().real
    # The least singular value is at most the least pivot, and the largest at least the largest.
    if pivots.min() > rcond * pivots.max():
        s = ef.svdvals(r)
        if _rank(s, rcond, length) == len(s):
            triangular.solve(r, adjoint, c)
            return c, len(s), outputs.unscaled("the singular values", s, exponent)
    u, s, vh = ef.svd(r.conj().T if adjoint else r)
    rank = _rank(s, rcond, length)
    x = _product(vh[:rank], ADJOINT, _product(u[:, :rank], ADJOINT, c) / s[:rank, None])
    return x, rank, outputs.unscaled("the singular values", s, exponent)


def _rank(s: Array, rcond: float, length: int) -> int:
    """Where rounding errors decide it, x changes wholly with them, and only LAPACK's are right."""
    noise = default_tolerance(length, len(s), s.dtype) / 2
    if (np.abs(s - rcond * s[0]) <= noise * s[0]).any():
        raise GivenUp("rounding errors decide the rank")
    return int(np.count_nonzero(s > rcond * s[0]))
