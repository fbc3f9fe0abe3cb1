"""Solving with an upper triangular matrix with a real diagonal, and estimating its condition."""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import axpy, copy, dot, fill, norm, scale
from eigenforge.kernels.blas import ADJOINT, PLAIN, trsm
from eigenforge.kernels.compiler import inner, kernel, kernel_with

# Steps of the power method for each extreme singular value. From a fixed, irregular start they
# come within a small factor.
_POWER_STEPS = 3


@kernel
def solve(r: Array, adjoint: bool, b: Array) -> None:
    """b = r⁻¹ b or r⁻ᴴ b."""
    trsm(r, ADJOINT if adjoint else PLAIN, b, True)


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
    n = r.shape[0]
    x, y = np.empty(n, r.dtype), np.empty(n, r.dtype)
    estimate = 1.0
    for inverse in (False, True):
        for i in range(n):
            x[i] = 1.5 + math.sin(float(i * i)) if not inverse else math.cos(float(i * i * i))
        size = norm(x)
        for step in range(2 * _POWER_STEPS):
            scale(x.dtype.type(1 / size), x, y)
            _apply(r, inverse, step % 2 == 1, y, x)
            size = norm(x)
            if not 0 < size < math.inf:
                return math.inf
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
            axpy(-y[i], r[i, i + 1 :], y[i + 1 :])
    elif inverse:
        for i in range(n - 1, -1, -1):
            y[i] = (x[i] - dot(r[i, i + 1 :], y[i + 1 :])) * (1 / r[i, i].real)
    elif adjoint:
        fill(y, 0.0)
        for i in range(n):
            axpy(x[i], r[i, i:], y[i:])
    else:
        for i in range(n):
            y[i] = dot(r[i, i:], x[i:])
