"""Eigenvalues of Rᴴ diag(signs) R by one-sided hyperbolic Jacobi (Veselić, 1993).

Rows of equal sign meet in trigonometric rotations and rows of opposite sign in hyperbolic ones,
which leaves that matrix as it is. Once the rows are orthogonal, each is an eigenvector, and its
sign times its squared length the eigenvalue. Pivoting has graded R by rows, so small ones survive.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import eigenforge as ef
from eigenforge import Array, Info, SingularError
from eigenforge.kernels.arrays import unit_scale
from eigenforge.kernels.bases import complete_rows
from eigenforge.kernels.blas import ADJOINT, PLAIN, TRANSPOSE, product
from eigenforge_plugins.jacobi.one_sided import orthogonalize

# Approximate vectors help while the rows of R differ in size by less than this. Beyond it they say
# nothing of the small eigenvalues, and `refined` falls back on plain sweeps.
_REFINE_UP_TO = 1e5
# Sweeps square the rows, and so can hold only those within this ratio of the largest.
_IN_RANGE = 2.0**-800
# Rows within this ratio are so far above those out of range that a rotation would not change them.
_SETTLED = 2.0**-700

Pairs = tuple[Array, Array | None]


def _rows(factors: Any) -> Array:
    """R in double precision, its columns back in their first order."""
    r = factors.R[: factors.rank].take(np.argsort(factors.cols), axis=1)
    return r.astype(np.result_type(r, np.float64), copy=False)


def _orthogonalize_at_any_scale(rows: Array, n: int, signs: Array, cap: int, info: Info) -> Array:
    """`orthogonalize`, for rows that may span the whole range of exponents.

    Between rows of very different sizes a rotation only projects the smaller one. So the large rows
    are finished first; the rest are projected, magnified, and finished among themselves.
    """
    sizes = np.abs(rows[:, :n]).max(axis=1)
    if (largest := float(sizes.max())) == 0:
        return sizes
    if largest < math.sqrt(_IN_RANGE):
        rows[:, :n] *= (unit := unit_scale(largest))
        return _orthogonalize_at_any_scale(rows, n, signs, cap, info) / unit
    if (in_range := sizes / largest >= _IN_RANGE).all():
        return orthogonalize(rows, n, signs, cap, info)
    large, lengths = rows[in_range], np.zeros(len(rows))
    lengths[in_range] = orthogonalize(large, n, signs[in_range], cap, info)
    rows[in_range], settled = large, lengths / largest > _SETTLED
    if not settled.any():  # The large rows have cancelled.
        settled = in_range
    rest, basis = rows[~settled], rows[settled, :n]
    rest[:, :n] *= (np.where(in_range, lengths, 1)[~settled] / _SETTLED)[:, None]
    for _ in range(2):
        rest[:, :n] -= (rest[:, :n] @ basis.conj().T) @ basis
    lengths[~settled] = _orthogonalize_at_any_scale(rest, n, signs[~settled], cap, info) * _SETTLED
    rows[~settled] = rest
    return lengths


def _plain(r: Array, signs: Array, vectors: bool, cap: int, info: Info) -> Pairs:
    rank, n = r.shape
    w, rows = np.zeros(n), np.zeros((n, n), r.dtype)
    if rank:
        rows[:rank] = r
        lengths = _orthogonalize_at_any_scale(rows[:rank], n, signs, cap, info)
        with np.errstate(under="ignore"):
            w[:rank] = signs * lengths**2
    if not vectors:
        return w, None
    complete_rows(rows)
    return w, rows.conj().T


def _refined(r: Array, signs: Array, vectors: bool, cap: int, info: Info) -> Pairs:
    """Start from the vectors U of a fast solver, so that the JQR of R U is nearly diagonal.

    The product with U is safe for R, though not for the G that it came from: it disturbs each row
    only relative to itself, and R is well conditioned but for the sizes of its rows.
    """
    sizes = np.abs(r).max(axis=1)
    if r.shape[0] < r.shape[1] or sizes.max() > _REFINE_UP_TO * sizes.min():
        return _plain(r, signs, vectors, cap, info)
    u = ef.eigh(product(r, ADJOINT, r * signs[:, None], PLAIN), "L").eigenvectors
    second = ef.jqr(product(r, PLAIN, u.T, TRANSPOSE), signs, "r")
    if second.rank < len(r):
        return _plain(r, signs, vectors, cap, info)
    w, v = _plain(_rows(second), second.signs, vectors, cap, info)
    return w, None if v is None else product(v.T, PLAIN, u.T, PLAIN).T


def _from_factor(
    finish: Callable[..., Pairs],
    g: Array,
    j: Array,
    *,
    vectors: bool,
    max_iterations: int,
    jqr: str,
    pivoting: str,
    info: Info,
) -> Pairs:
    factors = ef.jqr(g, j, "r", method=jqr, pivoting=pivoting)
    info.adopt(factors.info)
    return finish(_rows(factors), factors.signs, vectors, max_iterations, info)


def _from_matrix(
    finish: Callable[..., Pairs], a: Array, *, vectors: bool, max_iterations: int, info: Info
) -> Pairs:
    factors = ef.signed_cholesky(a.astype(np.result_type(a, np.float64), copy=False), "L")
    info.adopt(factors.info)
    return finish(_rows(factors), factors.signs, vectors, max_iterations, info)


def hsvd(
    g: Array, j: Array, *, max_iterations: int, jqr: str, pivoting: str, info: Info
) -> tuple[Array, ...]:
    factors = ef.jqr(g, j, method=jqr, pivoting=pivoting)
    info.adopt(factors.info)
    rank, signs, r = factors.rank, factors.signs, _rows(factors)
    if len(factors.R) > rank:
        raise SingularError(
            f"gᴴ diag(j) g has rank {rank}, which is less than that of g, so no hyperbolic SVD "
            "exists; jqr and eigh_factored still apply"
        )
    q = factors.Q[np.argsort(factors.rows)].astype(r.dtype)
    if rank == 0:
        return q, np.zeros(0), r, signs
    rows, n = np.hstack([r, np.eye(rank)]), r.shape[1]
    s = _orthogonalize_at_any_scale(rows, n, signs, max_iterations, info)
    uh, w = rows[:, :n].copy(), rows[:, n:]
    complete_rows(uh)  # A row of R may have underflowed.
    return product(q * signs, PLAIN, w, ADJOINT) * signs, s, uh, signs  # W⁻¹ = J Wᴴ J.


eigh, eigh_factored = partial(_from_matrix, _plain), partial(_from_factor, _plain)
refined_eigh, refined_factored = partial(_from_matrix, _refined), partial(_from_factor, _refined)
