"""The SVD by one-sided Jacobi, after Drmač and Veselić (2008). It works in double precision.

Sorting the rows and pivoting the columns give a triangle R whose rounding errors are small beside
each row and each column of the matrix, and R is then graded by rows. Rotating its rows until they
are orthogonal converges fast, and disturbs each only relative to itself.
"""

import math

import numpy as np

import eigenforge as ef
from eigenforge import Array, Info, report_progress
from eigenforge.kernels.arrays import unit_scale
from eigenforge.kernels.bases import complete_rows
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge_plugins.jacobi import blocked, lanes, small
from eigenforge_plugins.jacobi.two_sided import no_convergence

# Approximate vectors help while R's diagonal spans less than this. Beyond it they say nothing of
# the small values, and plain sweeps converge quickly anyway.
_PRECONDITION_UP_TO = 1e7
# Rows count as orthogonal at this cosine, in units of ε. The rounding error of a long inner product
# is rarely that large, but can be, so after many sweeps √n is accepted. With many equal entries
# it even grows like n, so the cosine is also doubled whenever a few pairs keep coming back.
_COSINE, _STRICT_SWEEPS = 8.0, 25
# The largest entry is scaled to this, to give the squares nearly the whole range of exponents.
_TOP = 2.0**480

Factors = tuple[Array, Array, Array]


def solve(
    stack: Array, *, vectors: bool, max_iterations: int, precondition: bool, info: Info
) -> Factors:
    count, m, n = stack.shape
    in_lanes = m <= lanes.LARGEST_ORDER and not info.trace
    if count == 1 and not in_lanes:
        u, s, vh = _solve_one(stack[0], vectors, max_iterations, precondition, info)
        return u[None], s[None], vh[None]
    s = np.empty((count, n), stack.real.dtype)
    ut, vh = (np.empty((count * vectors, n, size), stack.dtype) for size in (m, n))
    if in_lanes:
        cap = min(int(max_iterations), 2**62)
        failed, sweeps = small.singular_triples(stack, ut, s, vh, np.empty(count, bool), cap)
        if failed:
            raise no_convergence(info, max_iterations)
        info.count("iterations", sweeps)
    else:
        for index, a in enumerate(stack):
            u, s[index], v = _solve_one(a, vectors, max_iterations, precondition, info)
            if vectors:
                ut[index], vh[index] = u.T, v
    return ut.mT, s, vh


def _solve_one(a: Array, vectors: bool, cap: int, precondition: bool, info: Info) -> Factors:
    """It overwrites a. Without `vectors`, only the values have a meaning."""
    a = a.astype(np.result_type(a, np.float64), copy=False)
    r, columns = _triangle(a, vectors)
    n, sizes = len(r), r.diagonal().real
    transposed = precondition and sizes[0] < _PRECONDITION_UP_TO * sizes[-1]
    # Multiplying from the right by a unitary matrix disturbs each row only relative to itself.
    start = ef.svd(r).Vh if transposed else np.eye(n, n * vectors, dtype=r.dtype)
    rows = np.hstack(
        [product(start, PLAIN, r, ADJOINT) if transposed else r, start[:, : n * vectors]]
    )
    del r, sizes, start
    s = orthogonalize(rows, n, np.ones(n, np.int64), cap, info)
    y, w = rows[:, :n].copy(), rows[:, n:].copy()
    del rows
    if not vectors:
        return y, s, w
    complete_rows(y)
    # Now w r = diag(s) y, or the same for the adjoint of r.
    left, right = (y, w) if transposed else (w, y)
    return product(a, PLAIN, left, ADJOINT), s, right[:, np.argsort(columns)]


def _triangle(a: Array, vectors: bool) -> tuple[Array, Array]:
    """R and the order of the columns in a pivoted QR. With `vectors`, Q takes the place of a."""
    (m, n), mode = a.shape, "reduced" if vectors else "r"
    rows = np.argsort(-np.abs(a).max(axis=1), kind="stable")
    if m <= 2 * n:
        *q, r, columns = ef.qr(a[rows], mode, pivoting=True)
        if vectors:
            a[rows] = q[0]
        return r, columns
    # `qr` may shorten a tall matrix before it pivots, which would let the large rows swamp the
    # small. That does no harm among the rows after the n largest, so only those are shortened.
    head, tail = rows[:n], rows[n:]
    outer, triangle = ef.qr(a[tail]) if vectors else (a, ef.qr(a[tail], "r"))
    short = np.vstack([a[head], triangle])
    r, columns = _triangle(short, vectors)
    if vectors:
        a[head], a[tail] = short[:n], product(outer, PLAIN, short[n:], PLAIN)
    return r, columns


def orthogonalize(rows: Array, n: int, signs: Array, cap: int, info: Info) -> Array:
    """Turn [x, w] into [y, G w], where G x = diag(s) y; return s.

    x has n columns, G is unitary in the inner product `signs`, and the rows of y are orthonormal
    or zero.
    """
    x = rows[:, :n]
    factor = _TOP * unit_scale(float(np.abs(x).max()))
    x *= factor
    cosines, before = _COSINE, math.inf
    for done in range(cap + 1):
        report_progress("sweep", done + 1)
        cosines = cosines if done < _STRICT_SWEEPS else max(cosines, math.sqrt(n))
        rotations = blocked.one_sided_sweep(rows, signs, n, cosines * float(np.finfo(float).eps))
        info.record("rotations in a sweep", [rotations])
        info.count("iterations", rotations > 0)
        if rotations == 0:
            break
        if before <= rotations < len(rows) and 2 * cosines < n:
            cosines *= 2
        before = rotations
    else:
        raise no_convergence(info, cap)
    with np.errstate(under="ignore"):
        squares = np.vecdot(x, x).real
        # With a margin, so that a row which the sweeps took for zero is zero here too.
        lengths = np.sqrt(np.where(squares < 2 * blocked.SMALLEST_SQUARE, 0, squares))
        x /= np.where(lengths > 0, lengths, np.inf)[:, None]
        return lengths / factor
