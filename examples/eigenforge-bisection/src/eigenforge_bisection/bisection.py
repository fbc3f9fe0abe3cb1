"""The eigenvalues of a symmetric tridiagonal matrix T by bisection on Sturm counts."""

import numpy as np

from eigenforge import Array, Info
from eigenforge_bisection.inverse_iteration import eigenvectors

# Enough to take [-1, 1] down to a quarter of ε.
HALVINGS = 55


def solve(
    d: Array, e: Array, *, vectors: bool, info: Info, max_iterations: int
) -> tuple[Array, Array | None]:
    """Eigenpairs of T, in double precision whatever the input: the framework rounds them."""
    d, e = d.astype(np.float64), e.astype(np.float64)
    beside = np.pad(np.abs(e), 1)
    norm = (np.abs(d) + beside[:-1] + beside[1:]).max()
    if norm == 0:
        return d, np.eye(len(d)) if vectors else None
    d, e = d / norm, e / norm
    w = eigenvalues(d, e)
    info.count("halvings", HALVINGS)
    return w * norm, eigenvectors(d, e, w, info, max_iterations) if vectors else None


def eigenvalues(d: Array, e: Array) -> Array:
    """All the eigenvalues of a T of norm 1, ascending. Interval k always holds the k-th."""
    k = np.arange(len(d))
    low, high = np.full(len(d), -1.0), np.full(len(d), 1.0)
    # A zero could meet a zero pivot, and 0/0 is the one case that IEEE arithmetic does not settle.
    squares = np.maximum(e * e, np.finfo(np.float64).tiny)
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        is_below = count_below(d, squares, middle) > k
        low, high = np.where(is_below, low, middle), np.where(is_below, middle, high)
    return (low + high) / 2


def count_below(d: Array, squares: Array, shifts: Array) -> Array:
    """For each shift x, the number of eigenvalues below it.

    By Sylvester's law of inertia, that is the number of negative pivots in T - x I = L D Lᵀ. A
    zero pivot makes the next one infinite, and the count is still right.
    """
    pivots = d[:, None] - shifts
    with np.errstate(divide="ignore", over="ignore"):
        for previous, pivot, square in zip(pivots[:-1], pivots[1:], squares, strict=True):
            pivot -= square / previous
    return np.signbit(pivots).sum(axis=0)
