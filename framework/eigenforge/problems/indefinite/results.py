"""The results of the calls that take signs."""

from typing import Any, NamedTuple

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array


class _JQR(NamedTuple):
    Q: Any
    R: Array
    signs: Array
    rows: Array
    cols: Array


class JQRResult(_JQR):
    """g[rows][:, cols] = Q R and Qᴴ diag(j[rows]) Q = diag(signs); see `jqr`."""

    info: Info
    rank: int
    blocks: list[int]


class _SignedCholesky(NamedTuple):
    R: Array
    signs: Array
    cols: Array


class SignedCholeskyResult(_SignedCholesky):
    """a[cols][:, cols] = Rᴴ diag(signs) R."""

    info: Info
    rank: int
    blocks: list[int]


class _HSVD(NamedTuple):
    V: Array
    S: Array
    Uh: Array
    signs: Array


class HSVDResult(_HSVD):
    """g = V diag(S) Uh and Vᴴ diag(j) V = diag(signs)."""

    info: Info


class _JBidiagonal(NamedTuple):
    V: Array
    d: Array
    e: Array
    Uh: Array
    signs: Array


class JBidiagonalResult(_JBidiagonal):
    """g = V B Uh and Vᴴ diag(j) V = diag(signs), where B has the diagonal d and, above it, e."""

    info: Info


class Solution(np.ndarray):
    """A result with one field: the array itself. Arithmetic on it gives plain arrays."""

    info: Info | None = None

    @property
    def x(self) -> Array:
        return self.view(np.ndarray)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = array.view(np.ndarray)
        return plain[()] if return_scalar else plain
