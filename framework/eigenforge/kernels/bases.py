"""Completing a set of orthonormal vectors."""

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import axpy, dot, largest, norm, scale
from eigenforge.kernels.compiler import inner, kernel_with

__all__ = ["complete_rows"]


@inner
def _add_squares(x: Array, squares: Array) -> None:
    for i in range(x.size):
        squares[i] += (x[i].conjugate() * x[i]).real


@kernel_with(allocates=True)
def complete_rows(rows: Array) -> None:
    """Replace each zero row by one that is orthonormal to the others, which must be so already.

    It starts from the unit vector that is farthest from them, and is projected twice.

    >>> rows = np.array([[0.6, 0.8], [0.0, 0.0]])
    >>> complete_rows(rows)
    >>> rows[1]
    array([ 0.8, -0.6])
    """
    squares = np.zeros(rows.shape[1])
    for i in range(len(rows)):
        _add_squares(rows[i], squares)
    for i in range(len(rows)):
        x = rows[i]
        if largest(x) > 0:
            continue
        best = 0
        for j in range(x.size):
            best = j if squares[j] < squares[best] else best
        x[best] = 1
        for _ in range(2):
            for k in range(len(rows)):
                if k != i:
                    axpy(-dot(rows[k], x), rows[k], x)
        scale(x.dtype.type(1 / norm(x)), x, x)
        _add_squares(x, squares)
