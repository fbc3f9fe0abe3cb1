"""The Cholesky factorization B = Rᴴ R, and the standard problem that it makes of a pencil."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from eigenforge._errors import SingularError
from eigenforge._progress import report_progress
from eigenforge._types import Array
from eigenforge.conventions import inputs, passes
from eigenforge.kernels.arrays import aligned_empty, axpy, scale
from eigenforge.kernels.blas import ADJOINT, PLAIN, gemm
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.threads import serial_blas, tiles
from eigenforge.problems.definite import triangular
from eigenforge.problems.definite.triangular import STAIRS, in_block_columns, solve_columns
from eigenforge.problems.subsets.conventions import THREADED_PASSES_FROM

# Rows in a panel: deep enough for the update's products, and the serial diagonal block stays small.
PANEL = 208
# Rows of a diagonal block that are eliminated one by one.
_ROWS = 16
# Steps of inverse iteration. A null vector stands out after one, unless other values are as small.
_INVERSE_STEPS = 3


class Factor(NamedTuple):
    """B[order][:, order] = Rᴴ R. What lies below the diagonal of `r` has no meaning."""

    r: Array
    order: Array | None = None

    def reduced(self, a: Array, type: int) -> Array:
        """R⁻ᴴ A R⁻¹ for type 1 and otherwise R A Rᴴ, in R's dtype. It may overwrite a."""
        if self.order is not None:
            a = a[np.ix_(self.order, self.order)].astype(self.r.dtype, copy=False)
        if type == 1:
            triangular.congruence(self.r, a)
            return a
        triangular.apply_to_rows(self.r, False, False, np.conjugate(a, out=a))
        c = triangular.apply_to_rows(self.r, False, False, np.conjugate(a.T, order="C"))
        passes.mirror_triangle(c[None], False, True, 1.0)
        return c

    def vectors(self, rows: Array, type: int) -> Array:
        """The pencil's eigenvectors, from those y of the reduced matrix: R⁻¹ y, or Rᴴ y."""
        rows = triangular.apply_to_rows(self.r, type == 3, type != 3, rows)
        return rows if self.order is None else rows.take(np.argsort(self.order), axis=1)

    def solve(self, rows: Array) -> Array:
        """B⁻¹ times each row, as a new array in R's dtype."""
        rows = np.array(
            rows if self.order is None else rows[:, self.order], self.r.dtype, order="C"
        )
        return self.vectors(triangular.apply_to_rows(self.r, True, True, rows), 1)


def not_definite(detail: str) -> SingularError:
    """The error for a B without a Cholesky factor."""
    return SingularError(
        f"b is not positive definite: {detail}; if it is semidefinite, pass b_rcond, such as "
        "b_rcond=1e-12, to deflate its null space"
    )


def factor(b: Array) -> Factor:
    """Without pivoting, a panel of rows at a time."""
    n, given, b = len(b), b, aligned_empty(b.shape, b.dtype)
    if n < THREADED_PASSES_FROM:
        b[...] = given
    else:
        in_block_columns(lambda top, bottom: np.copyto(b[top:bottom], given[top:bottom]), 0, n, n)
    for top, bottom in tiles(0, n, PANEL):
        with serial_blas():
            done = _factor_block(b, top, bottom)
        if done < bottom:
            raise not_definite(f"its leading minor of order {done + 1} is not positive")
        if bottom < n:
            in_block_columns(partial(solve_columns, b, True, top, bottom, b), bottom, n, n - bottom)
            in_block_columns(partial(_update, b, top, bottom), bottom, n, n - bottom, STAIRS)
            report_progress("factoring b", n**3 - (n - bottom) ** 3, n**3)
    return Factor(b)


@kernel
def _factor_block(b: Array, start: int, stop: int) -> int:
    """Factor b[start:stop, start:stop]. Returns the first row without a pivot, or `stop`."""
    for top in range(start, stop, _ROWS):
        bottom = min(top + _ROWS, stop)
        if top > start:
            above = b[start:top, top:stop]
            gemm(
                -1.0, above[:, : bottom - top], ADJOINT, above, PLAIN, 1.0, b[top:bottom, top:stop]
            )
        for i in range(top, bottom):
            row = b[i, i:bottom]
            for k in range(top, i):
                axpy(-b[k, i].conjugate(), b[k, i:bottom], row)
            if not row[0].real > 0:
                return i
            root = math.sqrt(row[0].real)
            scale(b.dtype.type(1 / root), row, row)
            row[0] = root
        solve_columns(b, True, top, bottom, b, bottom, stop)
    return stop


@kernel
def _update(b: Array, top: int, bottom: int, left: int, right: int) -> None:
    """Subtract the finished rows top:bottom from a block column, down to the diagonal."""
    rows = b[top:bottom]
    rest = b[bottom:right, left:right]
    gemm(-1.0, rows[:, bottom:right], ADJOINT, rows[:, left:right], PLAIN, 1.0, rest)


def pivoted(b: Array, dtype: np.dtype[np.generic]) -> Factor:
    """The largest pivot first, in `dtype`. R is then well conditioned but for its rows' sizes.

    A pivot or an eigenvalue that the rounding errors of b's entries could have made means that b is
    singular.
    """
    n = len(b)
    r, order = np.zeros((n, n), dtype), np.arange(n)
    pivots = b.diagonal().real.astype(np.float64)
    noise = (2 + math.sqrt(n) / 2) * inputs.EPSILON[b.dtype] * pivots
    if pivots.min() < np.finfo(b.dtype).tiny:  # Scaling b has cost such entries their digits.
        raise not_definite(f"its diagonal spans more than the range of {b.dtype}")
    for k in range(n):
        report_progress("factoring b", k, n)
        if (pivots[k:] <= noise[order[k:]]).any():
            raise not_definite("it is singular to working precision")
        best = k + int(pivots[k:].argmax())
        for x in (order, pivots, r[:k].T):
            x[[k, best]] = x[[best, k]]
        r[k, k] = root = math.sqrt(pivots[k])
        row = (b[order[k], order[k + 1 :]] - r[:k, k].conj() @ r[:k, k + 1 :]) / root
        r[k, k + 1 :] = row
        pivots[k + 1 :] -= (row.conj() * row).real
    if _has_null_vector(b, Factor(r, order)):
        raise not_definite("it is singular to working precision")
    return Factor(r, order)


def _has_null_vector(b: Array, factor: Factor) -> bool:
    """Whether the least eigenvalue of H, which is B scaled to a unit diagonal, is only noise.

    The last pivot may be n times that eigenvalue, and so cannot tell. With v for its vector, errors
    E in H move it by vᴴ E v. They add up like random numbers: a few ε, and for entries that are
    sums of n terms of one sign, √n ε times the root of Σ |v_i h_ij v_j|².
    """
    n, roots = len(b), np.sqrt(b.diagonal().real, dtype=np.float64)
    v = np.random.default_rng(0).standard_normal(n)
    with np.errstate(under="ignore"):
        for _ in range(_INVERSE_STEPS):
            v = roots * factor.solve((roots * v)[None])[0]
            least = 1 / np.linalg.norm(v)
            v *= least
        weights = np.abs(v) / roots
        terms = np.abs(b) * weights[:, None]
        terms *= weights
        noise = (4 + 0.7 * math.sqrt(n) * np.linalg.norm(terms)) * inputs.EPSILON[b.dtype]
    return not least > noise
