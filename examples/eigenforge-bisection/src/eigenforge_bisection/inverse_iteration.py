"""The eigenvectors of a symmetric tridiagonal matrix T of norm 1, given its eigenvalues.

Column k of every array here belongs to eigenvalue k, so each step serves all of them at once.
"""

import numpy as np

from eigenforge import Array, ConvergenceError, Info

EPS = np.finfo(np.float64).eps

# A real shift can lie far closer to one member of a cluster than to the others. Every iterate then
# turns towards that one, and orthogonalizing them leaves only rounding errors. From this far off
# the real axis, all the eigenvalues that rounding cannot tell apart are amplified alike.
OFFSET = 2 * EPS

# The residual at which to stop, in units of n ε. The framework's limit is 20.
TOLERANCE = 4


def eigenvectors(d: Array, e: Array, w: Array, info: Info, max_iterations: int) -> Array:
    """Orthonormal eigenvectors, as columns, by inverse iteration from a seeded random start."""
    n = len(d)
    factors = ShiftedLU(d, e, w + 1j * OFFSET)
    x = np.random.default_rng(0).standard_normal((n, n))
    for _ in range(max_iterations):
        x = np.asfortranarray(factors.solve(x).imag)
        orthonormalize(x)
        orthonormalize(x)  # The first pass loses orthogonality in a cluster; twice is enough.
        worst = residual(d, e, w, x)
        info.count("iterations")
        info.record("residual", [worst])
        if worst <= TOLERANCE * n * EPS:
            return x
    raise ConvergenceError(f"inverse iteration did not converge in {max_iterations} steps")


class ShiftedLU:
    """Gaussian elimination with partial pivoting on T - shift I, for many shifts."""

    def __init__(self, d: Array, e: Array, shifts: Array) -> None:
        n = len(d)
        # Row i of U starts on the diagonal; a swap brings in its third entry.
        self.u = np.zeros((n, 3, len(shifts)), shifts.dtype)
        self.multipliers = np.empty((n - 1, len(shifts)), shifts.dtype)
        self.swapped = np.empty((n - 1, len(shifts)), bool)
        self.u[1:, 0], self.u[1:, 1], self.u[1:-1, 2] = (
            e[:, None],
            d[1:, None] - shifts,
            e[1:, None],
        )
        self.u[0, 0], self.u[0, 1] = d[0] - shifts, e[0]
        for i in range(n - 1):
            rows = self.u[i : i + 2]
            self.swapped[i] = np.abs(rows[0, 0]) < abs(e[i])
            pivot, other = np.where(self.swapped[i], rows[::-1], rows)
            self.multipliers[i] = other[0] / pivot[0]
            rows[0], rows[1, :2], rows[1, 2] = pivot, other[1:] - self.multipliers[i] * pivot[1:], 0

    def solve(self, b: Array) -> Array:
        """The solution for shift k and column k of b, as column k."""
        n = len(b)
        x = np.zeros((n + 2, b.shape[1]), self.u.dtype)
        x[:n] = b
        for i in range(n - 1):
            rows = x[i : i + 2]
            rows[:] = np.where(self.swapped[i], rows[::-1], rows)
            rows[1] -= self.multipliers[i] * rows[0]
        for i in reversed(range(n)):
            diagonal, first, second = self.u[i]
            x[i] = (x[i] - first * x[i + 1] - second * x[i + 2]) / diagonal
        return x[:n]


def orthonormalize(x: Array) -> None:
    """Gram-Schmidt on the columns, in place; by halves, so that the work is in matrix products."""
    if x.shape[1] == 1:
        x /= np.sqrt(np.vdot(x, x))
        return
    half = x.shape[1] // 2
    left, right = x[:, :half], x[:, half:]
    orthonormalize(left)
    right -= left @ (left.T @ right)
    orthonormalize(right)


def residual(d: Array, e: Array, w: Array, x: Array) -> float:
    """The 1-norm of T X - X diag(w)."""
    r = (d[:, None] - w) * x
    r[1:] += e[:, None] * x[:-1]
    r[:-1] += e[:, None] * x[1:]
    return float(np.abs(r).sum(axis=0).max())
