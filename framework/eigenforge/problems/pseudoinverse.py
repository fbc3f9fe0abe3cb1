"""From the triangle of a QR factorization to the rank and the minimum-norm solution."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eigenforge._types import Array
from eigenforge.problems import triangular
from eigenforge.problems.qr import Factors

# factor(a, mode, pivoting) may overwrite a.
Factorize = Callable[[Array, str, bool], Factors]

# The estimate of the condition number may be too low by a small factor. Within this factor of the
# limit, the rank is decided by a pivoted factorization instead.
MARGIN = 16


class Inverse(NamedTuple):
    """A matrix G with A G orthonormal, so that A⁺ = G (A G)ᴴ: basis · lower⁻¹ · upper⁻¹.

    `lower` is held as its adjoint. Parts that are None are left out.
    """

    upper: Array | None
    lower: Array | None = None
    basis: Array | None = None

    def times(self, c: Array) -> Array:
        x = np.array(c, order="C")
        if self.upper is not None:
            triangular.solve(self.upper, False, x)
        if self.lower is not None:
            triangular.solve(self.lower, True, x)
        return x if self.basis is None else triangular.multiply(self.basis, False, x)

    def adjoint_times(self, g: Array) -> Array:
        c = np.array(g, order="C")
        if self.basis is not None:
            c = triangular.multiply(self.basis, True, c)
        if self.lower is not None:
            triangular.solve(self.lower, False, c)
        if self.upper is not None:
            triangular.solve(self.upper, True, c)
        return c


class Reduced(NamedTuple):
    """x = inverse.times(coordinates)."""

    inverse: Inverse
    coordinates: Array
    left_out: Array
    """The norm of the part of each right-hand side that a lower rank leaves unexplained."""
    condition: float
    column_norms: Array

    @property
    def rank(self) -> int:
        return len(self.coordinates)


def reduce(
    r: Array, c: Array, scales: Array, tolerance: float, equilibrate: bool, factorize: Factorize
) -> Reduced:
    """Solve min ‖c - r x‖, and among the solutions min ‖x / scales‖.

    Singular values below `tolerance` times the largest count as zero: those of r with columns of
    unit length if `equilibrate`, else those of r diag(scales).
    """
    r, c, n = np.ascontiguousarray(r), np.ascontiguousarray(c), r.shape[1]
    norms = triangular.column_norms(r)
    with np.errstate(under="ignore"):
        unit = (r / np.where(norms > 0, norms, 1)).astype(r.dtype)
        judged = unit if equilibrate else (r * scales).astype(r.dtype)
    if len(r) == n:
        condition = triangular.condition(unit)
        full = Reduced(Inverse(r), c, np.zeros(c.shape[1]), condition, norms)
        if MARGIN * tolerance * (condition if equilibrate else triangular.condition(judged)) < 1:
            return full
    # Stewart's QLP: the diagonal of a second factorization follows the singular values closely.
    first = factorize(judged, "reduced", True)
    second = factorize(np.conjugate(first.r.T, order="C"), "reduced", False)
    sizes = second.r.diagonal().real
    rank = int(np.argmin(np.append(sizes > tolerance * sizes.max(), False)))
    if rank == n:
        return full
    if rank == 0:
        nothing = Inverse(None, None, np.zeros((n, 0), r.dtype))
        return Reduced(nothing, c[:0], triangular.column_norms(c), math.inf, norms)
    # Now r = Q L Wᴴ in the judged scale. What is left is min ‖Qᴴ c - L y‖, with y = Wᴴ x.
    rotated = triangular.multiply(np.ascontiguousarray(first.q), True, c)
    left = second.r[:rank].conj().T
    w = np.empty((n, rank), r.dtype)
    w[first.order] = second.q[:, :rank]
    if equilibrate:
        basis, lower, order = _shortest(w, norms, scales, factorize)
        left = left[:, order]
    else:
        basis, lower = (w * scales[:, None]).astype(r.dtype), None
    third = factorize(np.ascontiguousarray(np.hstack([left, rotated])), "r", False).r
    inverse = Inverse(np.ascontiguousarray(third[:rank, :rank]), lower, basis)
    left_out = triangular.column_norms(np.ascontiguousarray(third[rank:, rank:]))
    return Reduced(inverse, third[:rank, rank:], left_out, float(sizes[0] / sizes[rank - 1]), norms)


def _shortest(
    w: Array, norms: Array, scales: Array, factorize: Factorize
) -> tuple[Array, Array, Array]:
    """Factors for the x with Wᴴ diag(norms) x = y[order] that has the least ‖x / scales‖.

    The rows to factor differ widely in size, so they are sorted and the columns pivoted.
    """
    sizes = norms * scales
    rows = np.argsort(-sizes, kind="stable")
    with np.errstate(under="ignore"):
        q, r, order = factorize((w * sizes[:, None])[rows].astype(w.dtype), "reduced", True)
        basis = np.empty_like(w)
        basis[rows] = q * scales[rows, None]
    return basis, r, order
