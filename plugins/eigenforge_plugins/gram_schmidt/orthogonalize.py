"""Classical and modified Gram-Schmidt (Björck, 1994). The columns of Q are the rows of `q`."""

from functools import partial

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import axpy, dot, epsilon, fill, largest, norm, scale, unit_scale
from eigenforge.kernels.blas import CONJUGATE, TRANSPOSE, gemv
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import serial_blas, tiles

# A remainder within this many rounding errors of nothing may be only rounding error. It is
# projected again to find out, even without `reorthogonalize`.
_SUSPECT = 256
# Twice is enough unless the column is dependent, and then each pass shrinks it by about ε.
_MOST_PASSES = 4
# Work in one kernel call: a fraction of a second, so that Ctrl-C is prompt.
_CALL_WORK = 2 * 10**8


def _qr(a: Array, *, mode: str, reorthogonalize: bool, modified: bool) -> tuple[Array, Array]:
    m, n = a.shape
    k = min(m, n)
    count = m if mode == "complete" else k
    q, r = np.zeros((max(count, n), m), a.dtype), np.zeros((max(count, n), count), a.dtype)
    q[:n] = a.T
    # Columns beyond the m-th are expanded in Q, which only works if Q is unitary.
    twice = bool(reorthogonalize) or n > m
    row_squares, scratch = np.zeros(m), np.empty((2, count), a.dtype)
    with serial_blas():
        for start, stop in tiles(0, len(q), max(1, _CALL_WORK // (m * count))):
            _orthogonalize(q, r, start, stop, modified, twice, row_squares, scratch)
    return q[:count].T, r[:n, :k].T


@kernel
def _orthogonalize(
    q: Array,
    r: Array,
    start: int,
    stop: int,
    modified: bool,
    twice: bool,
    row_squares: Array,
    scratch: Array,
) -> None:
    """Turn rows start:stop of q into orthonormal ones; row j of r gets column j of R."""
    for j in range(start, stop):
        x, basis = q[j], q[: min(j, r.shape[1])]
        factor = unit_scale(largest(x))  # So that a tiny column keeps its digits.
        for i in range(x.size):
            x[i] *= factor
        length = _remainder(basis, x, r[j, : len(basis)], modified, twice, scratch[0])
        if j < r.shape[1]:
            r[j, j] = length
            if length == 0:
                length = _new_direction(basis, x, row_squares, modified, scratch)
            scale(x.dtype.type(1 / length), x, x)
            for i in range(x.size):
                row_squares[i] += (x[i].conjugate() * x[i]).real
        for i in range(min(j + 1, r.shape[1])):
            r[j, i] *= 1 / factor


@inner
def _project(basis: Array, x: Array, coefficients: Array, modified: bool) -> None:
    """The two methods differ only here: in whether each coefficient sees the ones before it."""
    if modified:
        for i in range(len(basis)):
            coefficients[i] = dot(basis[i], x)
            axpy(-coefficients[i], basis[i], x)
    else:
        gemv(1.0, basis, CONJUGATE, x, 0.0, coefficients)
        gemv(-1.0, basis, TRANSPOSE, coefficients, 1.0, x)


@inner
def _remainder(
    basis: Array, x: Array, coefficients: Array, modified: bool, twice: bool, scratch: Array
) -> float:
    """Take the basis out of x. Returns the length of what is left, or 0 if x is dependent."""
    length = norm(x)
    rounding, correction = epsilon(x) * length, scratch[: len(basis)]
    for done in range(1, _MOST_PASSES + 1):
        _project(basis, x, correction, modified)
        axpy(x.dtype.type(1), correction, coefficients)
        before, length = length, norm(x)
        if length <= rounding:
            return 0.0
        if done == 1:
            if not twice and length > _SUSPECT * rounding:
                break
        elif length > before / 2:
            break
    return length


@inner
def _new_direction(
    basis: Array, x: Array, row_squares: Array, modified: bool, scratch: Array
) -> float:
    """Replace a dependent column by what is left of the unit vector farthest from the basis."""
    best = 0
    for i in range(x.size):
        if row_squares[i] < row_squares[best]:
            best = i
    fill(x, 0.0)
    x[best] = 1
    unused = scratch[1, : len(basis)]
    fill(unused, 0.0)
    return _remainder(basis, x, unused, modified, True, scratch[0])


classical = partial(_qr, modified=False)
modified = partial(_qr, modified=True)
