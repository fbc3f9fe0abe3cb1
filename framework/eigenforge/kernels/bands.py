"""Seeing that a matrix is banded."""

from eigenforge._types import Array
from eigenforge.kernels.arrays import largest
from eigenforge.kernels.compiler import kernel

__all__ = ["upper_bandwidth"]


@kernel
def upper_bandwidth(a: Array, limit: int) -> int:
    """The last diagonal above the main one that is not zero, or limit + 1 if that is less.

    For a full matrix, only the first row is read.

    >>> import numpy as np
    >>> upper_bandwidth(np.eye(5, k=2), 3), upper_bandwidth(np.ones((5, 5)), 1)
    (2, 2)
    """
    width = 0
    for i in range(len(a)):
        while largest(a[i, i + width + 1 :]) > 0:
            width += 1
            if width > limit:
                return width
    return width
