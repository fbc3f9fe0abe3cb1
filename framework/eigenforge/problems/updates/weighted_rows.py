"""Adding rows to the triangle [R c] of a least-squares fit, and taking them out again."""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.rectangular_passes import make_diagonal_positive
from eigenforge.kernels.arrays import axpy, copy, epsilon, fill, norm, scale
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.elimination import BATCH_ROWS, triangularize_weighted
from eigenforge.kernels.rotations import givens, rotate

# What `remove_rows` can find.
REMOVED, LEAVES_SINGULAR, NEGATIVE_RESIDUAL = range(3)


@kernel_with(allocates=True)
def add_rows(triangle: Array, residual_norms: Array, rows: Array) -> None:
    """Rotate `rows` into the triangle, and what is left of their b into the residual norms."""
    n, width = triangle.shape
    z, weights = np.empty((n + BATCH_ROWS, width), rows.dtype), np.empty(n + BATCH_ROWS)
    rest = np.empty(BATCH_ROWS, rows.dtype)
    copy(triangle.reshape(-1), z.reshape(-1)[: triangle.size])
    fill(weights[:n], 1.0)
    for first in range(0, len(rows), BATCH_ROWS):
        batch = rows[first : first + BATCH_ROWS]
        m = n + len(batch)
        copy(batch.reshape(-1), z[n:m].reshape(-1))
        fill(weights[n:m], 1.0)
        triangularize_weighted(z[:m], weights[:m], n)
        for side in range(width - n):
            for i in range(n, m):
                rest[i - n] = z[i, n + side] * math.sqrt(weights[i])
            residual_norms[side] = math.hypot(residual_norms[side], norm(rest[: m - n]))
    for i in range(n):
        scale(z.dtype.type(math.sqrt(weights[i])), z[i], triangle[i])
    make_diagonal_positive(triangle, 0, n, np.empty(n, rows.dtype))


@kernel_with(allocates=True)
def remove_rows(
    triangle: Array, residual_norms: Array, rows: Array, noise: Array
) -> tuple[int, int]:
    """Downdate by orthogonal rotations (Saunders, 1972). Returns what was found, and at which row.

    `noise` is the rounding error in each column of the triangle; it is overwritten.
    """
    n, width = triangle.shape
    p, x = np.empty(n, rows.dtype), np.empty(width, rows.dtype)
    _clear_dependent_rows(triangle, residual_norms, noise, p)
    for index in range(len(rows)):
        # The row is pᴴ [R c] plus a part of the residual; ‖p‖² is its leverage.
        copy(rows[index], x)
        uncertainty = 0.0
        for k in range(n):
            pivot = triangle[k, k].real
            if pivot == 0 and abs(x[k]) > noise[k] + uncertainty * abs(rows[index, k]):
                return LEAVES_SINGULAR, index
            p[k] = x[k] * (1 / pivot) if pivot > 0 else 0
            axpy(-p[k], triangle[k, k:], x[k:])
            uncertainty += abs(p[k]) * noise[k] / pivot if pivot > 0 else 0.0
        slack = 1 - norm(p) ** 2
        if not slack > uncertainty + 4 * epsilon(p):
            return LEAVES_SINGULAR, index
        alpha = math.sqrt(slack)
        for side in range(width - n):
            x[n + side] /= alpha
            size, before = abs(x[n + side]), residual_norms[side]
            # A difference of squares is known only to the root of its rounding error.
            if size > before + noise[n + side] / math.sqrt(epsilon(p) * slack):
                return NEGATIVE_RESIDUAL, index
            residual_norms[side] = math.sqrt(max(before - size, 0)) * math.sqrt(before + size)
        fill(x[:n], 0.0)
        for k in range(n - 1, -1, -1):
            c, s, alpha = givens(alpha + 0 * p[k], p[k].conjugate())
            rotate(x[k:], triangle[k, k:], c, s)
    return REMOVED, len(rows)


@inner
def _inherited_noise(triangle: Array, k: int, noise: Array, z: Array) -> float:
    """The noise in the combination of earlier columns that comes closest to column k."""
    total = 0.0
    for i in range(k - 1, -1, -1):
        entry, pivot = triangle[i, k], triangle[i, i].real
        for j in range(i + 1, k):
            entry -= triangle[i, j] * z[j]
        z[i] = entry * (1 / pivot) if pivot > 0 else 0
        total += abs(z[i]) * noise[i]
    return total


@inner
def _clear_dependent_rows(triangle: Array, residual_norms: Array, noise: Array, z: Array) -> None:
    """Where a diagonal entry is only noise, rotate the rest of its row into the rows below."""
    n = triangle.shape[0]
    for k in range(n):
        pivot, limit = abs(triangle[k, k]), noise[k]
        # A small difference of large columns has their noise. Finding it takes k² steps.
        if pivot * math.sqrt(epsilon(z)) < limit:
            limit += _inherited_noise(triangle, k, noise, z)
        if pivot <= limit:
            row, noise[k] = triangle[k], limit
            for j in range(k + 1, n):
                c, s, length = givens(triangle[j, j], row[j])
                rotate(triangle[j, j:], row[j:], c, s)
                triangle[j, j] = length
            for side in range(residual_norms.size):
                residual_norms[side] = math.hypot(residual_norms[side], abs(row[n + side]))
            fill(row, 0.0)
