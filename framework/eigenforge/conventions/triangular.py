"""Solving with an upper triangular matrix with a real diagonal, and estimating its condition."""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import axpy, copy, dot, fill, narrow, norm, scale
from eigenforge.kernels.blas import ADJOINT, PLAIN, trsm
from eigenforge.kernels.compiler import inner, kernel, kernel_with

# Steps of the power method for each extreme singular value. From a fixed, irregular start they
# come within a small factor.
POWER_STEPS = 3


@kernel
def solve(r: Array, adjoint: bool, b: Array) -> None:
    """b = r⁻¹ b or r⁻ᴴ b."""
    trsm(r, ADJOINT if adjoint else PLAIN, b, True)


@inner
def substitute(r: Array, adjoint: bool, b: Array) -> None:
    """`solve` with the leading block of r, for so few entries that a call to BLAS costs more."""
    n, sides = b.shape
    for step in range(n):
        i = step if adjoint else n - 1 - step
        pivot = r[i, i].real * 1.0
        for side in range(sides):
            b[i, side] = narrow(b, complex(b[i, side].real / pivot, b[i, side].imag / pivot))
        for j in range(i + 1 if adjoint else 0, n if adjoint else i):
            factor = -(r[i, j].conjugate() if adjoint else r[j, i])
            if sides == 1:
                b[j, 0] += factor * b[i, 0]
            else:
                axpy(factor, b[i], b[j])


def column_norms(a: Array) -> Array:
    """Euclidean norms, free of overflow and underflow."""
    norms = np.empty(a.shape[1])
    _column_norms(a, norms)
    return norms


@kernel_with(allocates=True)
def _column_norms(a: Array, norms: Array) -> None:
    column = np.empty(a.shape[0], a.dtype)
    for j in range(a.shape[1]):
        for i in range(a.shape[0]):
            column[i] = a[i, j]
        norms[j] = norm(column)


def normalize_columns(r: Array, unit: Array) -> Array:
    """Fill `unit` with the columns of r, at length 1 unless they are zero. Returns their norms."""
    norms = np.empty(r.shape[1])
    _normalize_columns(r, unit, norms)
    return norms


@kernel
def _normalize_columns(r: Array, unit: Array, norms: Array) -> None:
    _column_norms(r, norms)
    for i in range(len(r)):
        for j in range(r.shape[1]):
            unit[i, j] = r[i, j] / (norms[j] if norms[j] > 0 else 1.0)


@kernel_with(allocates=True)
def condition(r: Array) -> float:
    """An estimate from below of the 2-norm condition number; infinite if it is out of range."""
    return estimate_condition(r, estimating_vectors(r, len(r)))


@kernel_with(from_python=False, allocates=True)
def estimating_vectors(r: Array, n: int) -> Array:
    """The starts of the power method for r and its inverse, and three rows of workspace."""
    vectors = np.empty((5, n), r.dtype)
    for i in range(n):
        vectors[0, i], vectors[1, i] = 1.5 + math.sin(float(i * i)), math.cos(float(i * i * i))
    for i in range(2):
        scale(r.dtype.type(1 / norm(vectors[i])), vectors[i], vectors[i])
    return vectors


@inner
def estimate_condition(r: Array, vectors: Array) -> float:
    """`condition` of the leading block of r whose order is the length of those vectors."""
    y, estimate = vectors[4], 1.0
    for step in range(2 * POWER_STEPS):
        estimate = 1.0
        for inverse in range(2):  # In turns, so that each runs while the other waits for its norm.
            x = vectors[2 + inverse]
            _apply(r, inverse == 1, step % 2 == 1, x if step else vectors[inverse], y)
            size = norm(y)
            if not 0 < size < math.inf:
                return math.inf
            scale(x.dtype.type(1 / size), y, x)
            estimate *= size
    return max(estimate, 1.0)


@inner
def _apply(r: Array, inverse: bool, adjoint: bool, x: Array, y: Array) -> None:
    """y = r x, r⁻¹ x or an adjoint, all conjugated so that only rows of r are read."""
    n = x.size
    if inverse and adjoint:
        copy(x, y)
        for i in range(n):
            y[i] *= 1 / r[i, i].real
            axpy(-y[i], r[i, i + 1 : n], y[i + 1 :])
    elif inverse:
        for i in range(n - 1, -1, -1):
            y[i] = (x[i] - dot(r[i, i + 1 : n], y[i + 1 :])) * (1 / r[i, i].real)
    elif adjoint:
        fill(y, 0.0)
        for i in range(n):
            axpy(x[i], r[i, i:n], y[i:])
    else:
        for i in range(n):
            y[i] = dot(r[i, i:n], x[i:])
