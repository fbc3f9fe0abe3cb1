"""Checks of Q R against G, after steps that may have magnified rounding errors.

The rounding errors of a step reach G - Q R multiplied by the inverse of all the steps before it,
which can be far larger than Q. They do not affect Rᴴ J R.
"""

import numpy as np

import eigenforge as ef
from eigenforge import Array
from eigenforge.kernels.arrays import norm, unit_scale
from eigenforge.kernels.blas import ADJOINT, PLAIN, product

# A residual up to this, in units of the rounding error of Q R, is left alone.
_TOLERATED = 2.0


def refined_q(g: Array, j: Array, q: Array, r: Array, signs: Array, rounding: float) -> Array:
    """Q + (G - Q R) R⁺, unless that costs more in J-orthogonality than it gains.

    A residual of `rounding` × ‖Q‖ ‖R‖ is rounding error.
    """
    unit = unit_scale(float(np.abs(r).max(initial=0)))
    g, r = (x.astype(np.result_type(x, np.float64)) * unit for x in (g, r))
    residual = g - product(q.astype(g.dtype), PLAIN, r, PLAIN)
    level = rounding * _norm(q) * _norm(r)
    if not _norm(residual) > _TOLERATED * level:
        return q
    u, s, vh = ef.svd(r, full_matrices=False)
    along = product(residual, PLAIN, vh, ADJOINT)
    # Dividing mere rounding error by a small singular value would spoil Q.
    wanted = (np.abs(along).sum(axis=0) > level) & (s > np.finfo(float).eps * s[0])
    along *= wanted / np.where(wanted, s, 1)
    better = q + product(along, PLAIN, u, ADJOINT)
    loss = _norm(product(better, ADJOINT, better * j[:, None], PLAIN) - np.diag(signs))
    if loss / (rounding * _norm(better) * _norm(better.T)) < _norm(residual) / level:
        return better.astype(q.dtype)
    return q


def fitted_r(
    g: Array, q: Array, r: Array, signs: Array, noise: float, g_norm: float
) -> Array | None:
    """R with its dependent columns refitted so that Q R is G. None if they are not dependent.

    Q and R have as many columns and rows as A has rank. Hyperbolic steps magnify what rounding
    leaves of a dependent column, so the size of the remainder cannot tell.
    """
    (rank, n), unit = r.shape, unit_scale(g_norm)
    g, fitted = (x.astype(np.result_type(x, np.float64)) * unit for x in (g[:, rank:], r))
    q, dependent = q.astype(g.dtype), fitted[:, rank:]
    level = noise * _norm(q) * np.abs(dependent).sum(axis=0)
    residual = g - product(q, PLAIN, dependent, PLAIN)
    u, s, vh = ef.svd(q, full_matrices=False)
    along = product(u, ADJOINT, residual, PLAIN)
    above_noise = np.abs(along) * np.abs(u).sum(axis=0)[:, None] > level / rank
    along *= above_noise & (s[:, None] > np.finfo(float).eps * s[0])
    if (np.abs(residual - product(u, PLAIN, along, PLAIN)).sum(axis=0) > _TOLERATED * level).any():
        return None
    change = product(vh, ADJOINT, along / np.where(s > 0, s, 1)[:, None], PLAIN)
    harm = norm(product(fitted * signs[:, None], ADJOINT, change, PLAIN).ravel())
    if harm > _TOLERATED * n * float(np.finfo(r.dtype).eps) * (g_norm * unit) ** 2:
        return None  # Rᴴ J R would no longer be A.
    return np.hstack([r[:, :rank], ((dependent + change) / unit).astype(r.dtype)])


def _norm(a: Array) -> float:
    return float(np.abs(a).sum(axis=0).max(initial=0))
