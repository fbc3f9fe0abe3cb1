"""Adding rows to the triangle [R c] of a least-squares fit, and taking them out again."""

import math

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import axpy, copy, fill, norm, scale
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.elimination import BATCH_ROWS, triangularize_weighted
from eigenforge.kernels.rotations import givens, rotate

# A removal that leaves less than this share of a square magnifies its error too much.
_LEAST_SHARE = 1 / 16


def update(triangle: Array, residual_norms: Array, rows: Array, *, remove: bool) -> bool:
    if remove:
        return _remove_rows(triangle, residual_norms, rows)
    _add_rows(triangle, residual_norms, rows)
    return True


@kernel_with(allocates=True)
def _add_rows(triangle: Array, residual_norms: Array, rows: Array) -> None:
    """Rotate `rows` into the triangle, and what is left of their b into the residual norms."""
    n, width = triangle.shape
    z, weights = np.empty((n + BATCH_ROWS, width), rows.dtype), np.empty(n + BATCH_ROWS)
    rest = np.empty(BATCH_ROWS, rows.dtype)
    for i in range(n):
        copy(triangle[i], z[i])
    fill(weights[:n], 1.0)
    for first in range(0, len(rows), BATCH_ROWS):
        batch = rows[first : first + BATCH_ROWS]
        m = n + len(batch)
        for i in range(len(batch)):
            copy(batch[i], z[n + i])
        fill(weights[n:m], 1.0)
        triangularize_weighted(z[:m], weights[:m], n)
        for side in range(width - n):
            for i in range(n, m):
                rest[i - n] = z[i, n + side] * math.sqrt(weights[i])
            residual_norms[side] = math.hypot(residual_norms[side], norm(rest[: m - n]))
    for i in range(n):
        scale(z.dtype.type(math.sqrt(weights[i])), z[i], triangle[i])


@kernel_with(allocates=True)
def _remove_rows(triangle: Array, residual_norms: Array, rows: Array) -> bool:
    """Downdate by orthogonal rotations (Saunders, 1972). False if it gives up, half done."""
    n, width = triangle.shape
    p, x = np.empty(n, rows.dtype), np.empty(width, rows.dtype)
    for index in range(len(rows)):
        # The row is pᴴ [R c] plus a part of the residual; ‖p‖² is its leverage.
        copy(rows[index], x)
        for k in range(n):
            if not triangle[k, k].real > 0:
                return False
            p[k] = x[k] * (1 / triangle[k, k].real)
            axpy(-p[k], triangle[k, k:], x[k:])
        slack = 1 - norm(p) ** 2
        if not slack > _LEAST_SHARE:
            return False
        alpha = math.sqrt(slack)
        for side in range(width - n):
            x[n + side] /= alpha
            size, before = abs(x[n + side]), residual_norms[side]
            if size > before * math.sqrt(1 - _LEAST_SHARE):
                return False
            residual_norms[side] = math.sqrt(before - size) * math.sqrt(before + size)
        fill(x[:n], 0.0)
        for k in range(n - 1, -1, -1):
            c, s, alpha = givens(alpha + 0 * p[k], p[k].conjugate())
            rotate(x[k:], triangle[k, k:], c, s)
    return True
