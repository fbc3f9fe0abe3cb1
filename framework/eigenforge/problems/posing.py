"""Posing each problem from one matrix, for the command line, the checker and the benchmarks.

Where that takes a decomposition, it comes from the baseline, so that a change to one of our
methods never changes the input that another is measured on.
"""

from typing import Any

import numpy as np

import eigenforge
from eigenforge._types import Array
from eigenforge.conventions import inputs


def matrix(a: Array, rhs: Array | None = None) -> tuple[Any, ...]:
    """The matrix itself."""
    return (a,)


def tridiagonal(a: Array, rhs: Array | None = None) -> tuple[Any, ...]:
    """d and e of a tridiagonal matrix; a full one is reduced first, which keeps its spectrum."""
    a = inputs.square("a", a, stacks=False)
    if np.tril(a, -2).any():
        return eigenforge.tridiagonalize(a, "L", method="lapack")[:2]
    return a.diagonal().real.copy(), a.diagonal(-1).copy()


def update(a: Array, rhs: Array | None = None) -> tuple[Any, ...]:
    """w and v of the matrix, and u; by default a seeded random u, with rho to match the matrix."""
    w, v = eigenforge.eigh(inputs.square("a", a, stacks=False), "L", method="lapack")
    if rhs is not None:
        return w, v, rhs.ravel() if 1 in rhs.shape else rhs, 1.0
    u = np.random.default_rng(0).standard_normal(len(w)).astype(v.dtype)
    return w, v, u, inputs.largest_part(w) / max(len(w), 1)


def least_squares(a: Array, rhs: Array | None = None) -> tuple[Any, ...]:
    """The matrix and b; by default a seeded random b, of a size for which x cannot overflow."""
    if rhs is not None:
        return a, rhs.ravel() if rhs.ndim == 2 and rhs.size == a.shape[-2] else rhs
    b = np.random.default_rng(0).uniform(-1, 1, a.shape[-2:-1]) * inputs.largest_part(a)
    return a, b.astype(a.dtype)


def bidiagonal(a: Array, rhs: Array | None = None) -> tuple[Any, ...]:
    """d and e of an upper bidiagonal matrix; any other is reduced first, which keeps its values."""
    a = inputs.matrix("a", a, stacks=False)
    if a.shape[0] != a.shape[1] or np.tril(a, -1).any() or np.triu(a, 2).any():
        return eigenforge.bidiagonalize(a, method="lapack")[1:3]
    return a.diagonal().copy(), a.diagonal(1).copy()


def default_signs(rows: int) -> Array:
    """The first half positive, as the gallery's factors have them."""
    return np.where(np.arange(rows) < rows / 2, 1, -1)


def factor(a: Array, rhs: Array | None = None) -> tuple[Any, ...]:
    """The matrix and default signs."""
    return a, default_signs(len(a))


def squared_factor(a: Array, rhs: Array | None = None) -> tuple[Any, ...]:
    """As `factor`, but an extreme matrix is scaled so that its squares are still in range."""
    exponent = inputs.safe_exponent(inputs.largest_part(a), a.dtype)
    if abs(exponent) > np.finfo(a.dtype).maxexp // 3:
        a = inputs.times_power_of_two(a, -(2 * exponent // 3))
    return factor(a)


def indefinite_least_squares(a: Array, rhs: Array | None = None) -> tuple[Any, ...]:
    """With no signs given, a problem that has a minimum: a and a multiple of I, less half of a."""
    a = np.vstack([a, (inputs.largest_part(a) or 1) / 8 * np.eye(a.shape[1], dtype=a.dtype), a / 2])
    negative = (len(a) - a.shape[1]) // 2
    return *least_squares(a), np.where(np.arange(len(a)) < len(a) - negative, 1, -1)
