"""The orthogonal factor of a transformation, before it is formed."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._types import Array


class Operator(ABC):
    """A square unitary matrix Q that can be applied without being formed.

    A subclass sets `shape` and `dtype` and defines `apply_to_rows`.
    """

    shape: tuple[int, int]
    dtype: np.dtype[Any]

    @abstractmethod
    def apply_to_rows(self, rows: Array, adjoint: bool = False) -> Array:
        """Q x, or Qᴴ x, for every row x of a C-ordered matrix in Q's dtype; may overwrite it."""

    def apply(self, b: ArrayLike, adjoint: bool = False) -> Array:
        """Q b, or Qᴴ b, for a vector or a matrix b, which is left unchanged."""
        b = np.asarray(b)
        if b.ndim not in (1, 2) or len(b) != self.shape[1]:
            raise ValueError(f"b must have {self.shape[1]} rows, but has shape {b.shape}")
        if b.dtype.kind == "c" and self.dtype.kind != "c":
            return self.apply(b.real, adjoint) + 1j * self.apply(b.imag, adjoint)
        rows = np.array(b.T, dtype=self.dtype, order="C", ndmin=2)
        return self.apply_to_rows(rows, adjoint).T.reshape(b.shape)

    def leading_columns(self, count: int) -> Array:
        """The first `count` columns of Q, as an array."""
        return self.apply_to_rows(np.eye(count, self.shape[0], dtype=self.dtype)).T

    def form(self) -> Array:
        """Q as an array."""
        return self.leading_columns(self.shape[0])
