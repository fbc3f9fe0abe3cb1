"""From the triangle of a QR factorization to the rank and the minimum-norm solution."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import triangular
from eigenforge.kernels.blas import ADJOINT, PLAIN, TRANSPOSE, product
from eigenforge.problems.qr.factoring import Factors

# factor(a, mode, pivoting) may overwrite a.
Factorize = Callable[[Array, str, bool], Factors]

# The estimate of the condition number may be too low by a small factor. Within this factor of the
# limit, the rank is decided by a pivoted factorization instead.
MARGIN = 16
# Each sweep shrinks the error of a truncation by the squared ratio of the singular values at the
# cut, so these reach full accuracy across a gap of 10.
_MOST_SWEEPS = 8
# Each step squares the error, so these take ε^¼ to ε.
_NEWTON_STEPS = 2
# The terms of A x may be this much larger for the sake of a shorter x.
_MOST_GROWTH = 8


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
        if self.basis is None:
            return x
        if self.basis.flags.fnc:  # A long Q comes by columns, and a copy would cost more than this.
            return product(self.basis.T, TRANSPOSE, x, PLAIN)
        return product(self.basis, PLAIN, x, PLAIN)

    def adjoint_times(self, g: Array) -> Array:
        c = np.array(g, order="C")
        if self.basis is not None:
            c = product(self.basis, ADJOINT, c, PLAIN)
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
    r: Array, c: Array, shifts: Array, tolerance: float, equilibrate: bool, factorize: Factorize
) -> Reduced:
    """Solve min ‖c - r x‖, and among the solutions min ‖x / scales‖, with scales = 2^shifts ≤ 1.

    Singular values below `tolerance` times the largest count as zero: those of r with columns of
    unit length if `equilibrate`, else those of r diag(scales).
    """
    r, c, n = np.ascontiguousarray(r), np.ascontiguousarray(c), r.shape[1]
    unit, full = np.empty_like(r), None
    norms = triangular.normalize_columns(r, unit)
    if len(r) == n:
        full = Reduced(Inverse(r), c, np.zeros(c.shape[1]), triangular.condition(unit), norms)
        if equilibrate and MARGIN * tolerance * full.condition < 1:
            return full
    with np.errstate(under="ignore"):
        scales = np.exp2(shifts)
        judged = unit if equilibrate else (r * scales).astype(r.dtype)
    if full and not equilibrate and MARGIN * tolerance * triangular.condition(judged) < 1:
        return full
    # Reflectors keep the digits of a small row only if it comes after the large ones.
    rows = np.argsort(-np.abs(judged).max(axis=1), kind="stable")
    q, lower, w, rank = _reveal_rank(judged[rows], tolerance, not equilibrate, factorize)
    if full and rank == n:
        return full
    if rank == 0:
        nothing = Inverse(None, None, np.zeros((n, 0), r.dtype))
        return Reduced(nothing, c[:0], triangular.column_norms(c), math.inf, norms)
    # What is left is min ‖Qᴴ c - L y‖, with y = Wᴴ x in the judged scale.
    rotated = product(q, ADJOINT, c[rows], PLAIN)
    left, w = lower[:, :rank], np.ascontiguousarray(w[:, :rank])
    condition = float(lower[0, 0].real) / float(lower[rank - 1, rank - 1].real)
    if equilibrate:
        sizes = _sizes_within_groups(w, norms, shifts, tolerance * condition)
        basis, order = _shortest(w, norms, sizes, factorize)
        basis = basis.take(np.argsort(order), 1)  # Reordering L instead would spoil its grading.
    else:
        basis = (w * scales[:, None]).astype(r.dtype)
    third = factorize(np.ascontiguousarray(np.hstack([left, rotated])), "r", False).r
    inverse = Inverse(np.ascontiguousarray(third[:rank, :rank]), None, basis)
    left_out = triangular.column_norms(np.ascontiguousarray(third[rank:, rank:]))
    return Reduced(inverse, third[:rank, rank:], left_out, condition, norms)


def _reveal_rank(
    a: Array, tolerance: float, sharpen: bool, factorize: Factorize
) -> tuple[Array, Array, Array, int]:
    """Stewart's a = Q L Wᴴ, in which the diagonal of L follows the singular values; and the rank.

    A cut above the rounding errors needs `sharpen`: further pairs of factorizations, which bring
    the truncated L towards the truncated singular value decomposition.
    """
    q = w = a
    for sweep in range(_MOST_SWEEPS if sharpen else 1):
        first = factorize(a, "reduced", True)
        second = factorize(np.conjugate(first.r.T, order="C"), "reduced", False)
        right = np.empty(second.q.shape, a.dtype)
        right[first.order] = second.q
        left = np.ascontiguousarray(first.q)
        q = left if sweep == 0 else product(q, PLAIN, left, PLAIN)
        w = right if sweep == 0 else product(w, PLAIN, right, PLAIN)
        a, sizes = np.conjugate(second.r.T, order="C"), second.r.diagonal().real
        rank = int(np.argmin(np.append(sizes > tolerance * sizes.max(), False)))
        coupling = np.abs(a[rank:, :rank]).max(initial=0)
        near = (sizes > tolerance * sizes.max() / 2) & (sizes < 2 * tolerance * sizes.max())
        if coupling <= np.finfo(a.dtype).eps * sizes.max() and not near.any():
            break
    return q, a, w, rank


def _sizes_within_groups(w: Array, norms: Array, shifts: Array, noise: float) -> Array:
    """The true length of each column, relative to the longest that it shares a dependency with.

    Groups of columns that only rounding errors in W Wᴴ connect have their shortest solutions
    separately. On a common scale, those errors would trade the large coefficient of a short
    column against huge ones that cancel in another group.
    """
    waiting = np.flatnonzero(norms)
    fractions, powers = np.frexp(norms)
    orders = powers + shifts.astype(np.int64)
    if np.ptp(orders[waiting]) < math.log2(MARGIN):  # Too close for that, so one group will do.
        orders, waiting = orders - orders[waiting].max(), waiting[:0]
    while waiting.size:
        group, waiting = [waiting[0]], waiting[1:]
        for member in group:  # It grows meanwhile.
            if not waiting.size:
                break
            row = w[member, :, None].conj().copy()
            linked = np.abs(product(w, PLAIN, row, PLAIN)[waiting, 0]) > noise
            group.extend(waiting[linked])
            waiting = waiting[~linked]
        orders[group] -= orders[group].max()
    return fractions * np.exp2(np.clip(orders, -1000, 0))


def _shortest(w: Array, norms: Array, sizes: Array, factorize: Factorize) -> tuple[Array, Array]:
    """G and `order`: x = G y solves (Wᴴ diag(norms) x)[order] = y with least ‖x norms / sizes‖.

    With sizes more than 1/√ε apart, that x may owe its shortness to rounding errors in W, and then
    it cancels in A x. The fit comes first, so it is taken only if it cancels no more than with the
    sizes brought that close. Sizes far apart also leave errors of ε over their ratio in the
    equations themselves, which Newton's iteration for an inverse removes.
    """
    limits, used = np.finfo(w.dtype), norms > 0
    root_eps = math.sqrt(limits.eps)

    def with_floor(floor: float) -> tuple[Array, Array]:
        return _left_inverse(w, np.where(used, np.maximum(sizes, floor), 0), factorize)

    gh, order = with_floor(root_eps)
    if sizes[used].min() < root_eps:
        exact, exact_order = with_floor(float(limits.tiny) ** 0.4)
        cancels = not np.abs(exact).max() < _MOST_GROWTH * np.abs(gh).max()
        if not cancels and np.abs(_defect(exact, w, exact_order)).max() < math.sqrt(root_eps):
            gh, order = exact, exact_order
    for _ in range(_NEWTON_STEPS if MARGIN * sizes[used].min() < 1 else 0):
        gh -= product(_defect(gh, w, order), PLAIN, gh, PLAIN)
    return (gh.conj().T / np.where(used, norms, 1)[:, None]).astype(w.dtype, "C"), order


def _left_inverse(w: Array, sizes: Array, factorize: Factorize) -> tuple[Array, Array]:
    """(D W[:, order])⁺ D, with D = diag(sizes). Rows are sorted by size and columns pivoted."""
    rows = np.argsort(-sizes, kind="stable")
    with np.errstate(under="ignore"):
        q, r, order = factorize((w * sizes[:, None])[rows].astype(w.dtype), "reduced", True)
        inverse = np.empty(w.shape[::-1], w.dtype)
        inverse[:, rows] = q.conj().T * sizes[rows]
    triangular.solve(r, False, inverse)
    return inverse, order


def _defect(inverse: Array, w: Array, order: Array) -> Array:
    return product(inverse, PLAIN, w, PLAIN).take(order, 1) - np.eye(len(order), dtype=w.dtype)
