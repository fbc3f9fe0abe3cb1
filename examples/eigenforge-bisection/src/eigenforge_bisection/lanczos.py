"""Tridiagonal form by the Lanczos process with full reorthogonalization."""

import numpy as np

from eigenforge import Array, Info


def tridiagonalize(a: Array, *, info: Info) -> tuple[Array, Array, Array]:
    """d, e and Q with a = Q T Qᴴ. The columns of Q span the Krylov spaces of e₁."""
    n = len(a)
    d, e = np.zeros(n), np.zeros(n - 1)
    basis = np.zeros_like(a)  # Q transposed: a vector to a row.
    basis[0, 0] = 1
    negligible = np.finfo(a.dtype).eps * np.abs(a).sum(axis=0).max()
    for k in range(n):
        product = a @ basis[k]
        d[k] = np.vdot(basis[k], product).real
        if k == n - 1:
            break
        known = basis[: k + 1]
        # In exact arithmetic only the last two rows would matter: the three-term recurrence.
        remainder = project_out(known, product)
        if length(remainder) > negligible:
            e[k] = length(remainder)
        else:  # The space is invariant, so T splits here and any new direction will do.
            remainder = project_out(known, least_covered_axis(known))
            info.count("restarts")
        basis[k + 1] = remainder / length(remainder)
    return d, e, basis.T


def project_out(rows: Array, x: Array) -> Array:
    """The part of x that is orthogonal to orthonormal rows."""
    for _ in range(2):  # The second pass removes what cancellation left in the first.
        x = x - (rows @ x.conj()).conj() @ rows
    return x


def least_covered_axis(rows: Array) -> Array:
    """The coordinate vector farthest from the span of the rows; at least 1/√n from it."""
    axis = np.zeros_like(rows[0])
    axis[(np.abs(rows) ** 2).sum(axis=0).argmin()] = 1
    return axis


def length(x: Array) -> float:
    """The 2-norm. The framework's scaling keeps the squares in range."""
    return float(np.sqrt(np.vdot(x, x).real))
