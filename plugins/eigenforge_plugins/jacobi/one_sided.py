"""The SVD by one-sided Jacobi, after Drmač and Veselić (2008). It works in double precision.

Sorting the rows and pivoting the columns give a triangle R whose rounding errors are small beside
each row and each column of the matrix, and R is then graded by rows. Rotating its rows until they
are orthogonal converges fast, and disturbs each only relative to itself.
"""

import math

import numpy as np

import eigenforge as ef
from eigenforge import Array, Info
from eigenforge.kernels.arrays import unit_scale
from eigenforge.kernels.bases import complete_rows
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge_plugins.jacobi import blocked, lanes
from eigenforge_plugins.jacobi.two_sided import no_convergence

# Approximate vectors help while R's diagonal spans less than this. Beyond it they say nothing of
# the small values, and plain sweeps converge quickly anyway.
_PRECONDITION_UP_TO = 1e7
# Rows count as orthogonal at this cosine, in units of ε. The rounding error of a long inner product
# is rarely that large, but can be, so after many sweeps √n is accepted.
_COSINE, _STRICT_SWEEPS = 8.0, 25
# The largest entry is scaled to this, to give the squares nearly the whole range of exponents.
_TOP = 2.0**480

Factors = tuple[Array | None, Array, Array | None]


def solve(
    stack: Array, *, vectors: bool, max_iterations: int, precondition: bool, info: Info
) -> Factors:
    count, m, n = stack.shape
    s = np.empty((count, n), stack.real.dtype)
    ut, vh = (np.empty((count * vectors, n, size), stack.dtype) for size in (m, n))
    if m <= lanes.LARGEST_ORDER and not info.trace:
        converged, sweeps = lanes.singular_triples(stack, ut, s, vh, min(max_iterations, 2**62))
        if not converged:
            raise no_convergence(info, max_iterations)
        info.count("iterations", sweeps)
    else:
        for index, a in enumerate(stack):
            u, s[index], v = _solve_one(a, vectors, max_iterations, precondition, info)
            if u is not None:
                ut[index], vh[index] = u.T, v
    return ut.mT, s, vh


def _solve_one(a: Array, vectors: bool, cap: int, precondition: bool, info: Info) -> Factors:
    a = a.astype(np.result_type(a, np.float64), copy=False)
    rows = np.argsort(-np.abs(a).max(axis=1), kind="stable")
    *q, r, columns = ef.qr(a[rows], "reduced" if vectors else "r", pivoting=True)
    n, sizes = len(r), r.diagonal().real
    transposed = precondition and sizes[0] < _PRECONDITION_UP_TO * sizes[-1]
    x, start = r, np.eye(n, dtype=r.dtype)
    if transposed:
        # Multiplying from the right by a unitary matrix disturbs each row only relative to itself.
        start = np.ascontiguousarray(ef.svd(r).Vh)
        x = product(start, PLAIN, r, ADJOINT)
    y, s, w = orthogonalize(x, np.ones(n, np.int64), start[:, : n * vectors], cap, info)
    if not vectors:
        return None, s, None
    complete_rows(y)
    # Now w r = diag(s) y, or the same for the adjoint of r.
    left, right = (y, w) if transposed else (w, y)
    u, vh = np.empty_like(a), np.empty_like(r)
    u[rows], vh[:, columns] = product(np.ascontiguousarray(q[0]), PLAIN, left, ADJOINT), right
    return u, s, vh


def orthogonalize(
    x: Array, signs: Array, start: Array, cap: int, info: Info
) -> tuple[Array, Array, Array]:
    """y, s and w = G start, where G x = diag(s) y and G is unitary in the inner product `signs`.

    The rows of y are orthonormal, or zero where s is.
    """
    n, factor = x.shape[1], _TOP * unit_scale(float(np.abs(x).max()))
    rows = np.ascontiguousarray(np.hstack([x * factor, start]))
    for done in range(cap + 1):
        cosines = _COSINE if done < _STRICT_SWEEPS else max(_COSINE, math.sqrt(n))
        rotations = blocked.one_sided_sweep(rows, signs, n, cosines * float(np.finfo(float).eps))
        info.record("rotations in a sweep", [rotations])
        info.count("iterations", rotations > 0)
        if rotations == 0:
            break
    else:
        raise no_convergence(info, cap)
    y, w = rows[:, :n].copy(), rows[:, n:].copy()
    with np.errstate(under="ignore"):
        squares = np.vecdot(y, y).real
        lengths = np.sqrt(np.where(squares < blocked.SMALLEST_SQUARE, 0, squares))
        y /= np.where(lengths > 0, lengths, np.inf)[:, None]
        return y, lengths / factor, w
