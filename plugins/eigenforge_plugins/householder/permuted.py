"""Reordering rows, so that a reflector does not spread the rounding error of a large one.

A reflector that takes a column to its largest entry disturbs each row only in proportion (Powell
and Reid, 1969). To any other entry, it nearly swaps a large row with a small one by subtraction.
"""

import numpy as np

from eigenforge import Array, Operator

# Rows or columns that differ in size by less than this are not worth the trouble.
UNEVEN_FROM = 2.0**8


class Permuted(Operator):
    """Q for a matrix, from the Q of its rows in the given order."""

    def __init__(self, inner: Operator, order: Array) -> None:
        self._inner, self._order, self._back = inner, order, np.argsort(order)
        self.shape, self.dtype = inner.shape, inner.dtype

    def apply_to_rows(self, rows: Array, adjoint: bool = False) -> Array:
        if adjoint:
            return self._inner.apply_to_rows(rows.take(self._order, axis=1), True)
        return self._inner.apply_to_rows(rows).take(self._back, axis=1)

    def leading_columns(self, count: int) -> Array:
        return self._inner.leading_columns(count).T.take(self._back, axis=1).T
