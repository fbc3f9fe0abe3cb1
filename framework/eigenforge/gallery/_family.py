"""What describes a family of test matrices, and the random pieces that families are built from."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from eigenforge._types import Array


class Request(NamedTuple):
    n: int
    dtype: np.dtype[Any]
    rng: "np.random.Generator"
    columns: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.n, self.columns

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c"

    def normal(self) -> Array:
        """A matrix of standard normal parts."""
        a = self.rng.standard_normal(self.shape)
        return a + 1j * self.rng.standard_normal(a.shape) if self.is_complex else a

    def pairings(self) -> Iterator[tuple[Array, Array, Array]]:
        """Rounds of disjoint random pairs of indices, each with a random phase.

        There are enough rounds for rotations in these planes to fill a matrix.
        """
        for _ in range(self.n.bit_length() + 3):
            i, j = self.rng.permutation(self.n)[: self.n // 2 * 2].reshape(2, -1)
            turn = self.rng.random(i.size)
            yield i, j, np.exp(2j * np.pi * turn) if self.is_complex else np.sign(turn - 0.5)


def rotate_rows(a: Array, i: Array, j: Array, sines: Array) -> None:
    """Rotate each pair of rows (i, j) in place."""
    s = sines[:, None]
    c, x, y = np.sqrt(1 - np.abs(s) ** 2), a[i], a[j]
    a[i], a[j] = c * x + s * y, c * y - s.conj() * x


@dataclass(frozen=True)
class Family:
    """A named family of test matrices.

    Attributes
    ----------
    hermitian
        Its matrices are Hermitian.
    graded
        They determine even their smallest values to high relative accuracy, and those are known.
    factor
        They are factors G of 2n rows, the first n positive, and the spectrum is that of Gᴴ J G.
    rectangular
        They can have any shape.
    condition
        Their condition number, if it is the same at every order above 1.
    """

    name: str
    summary: str
    _matrix: Callable[[Request], Array] = field(repr=False)
    _spectrum: Callable[[Request], Array] | None = field(default=None, repr=False)
    _: KW_ONLY
    hermitian: bool = False
    graded: bool = False
    rectangular: bool = False
    condition: float | None = None
    factor: bool = False
