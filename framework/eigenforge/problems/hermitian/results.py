"""The results of the Hermitian calls."""

from typing import NamedTuple

from eigenforge._info import Info
from eigenforge._types import Array


class _Eigh(NamedTuple):
    eigenvalues: Array
    eigenvectors: Array


class EighResult(_Eigh):
    """`eigenvalues` ascending, and `eigenvectors` as the matching columns."""

    info: Info


class _Tridiagonal(NamedTuple):
    d: Array
    e: Array
    Q: Array


class TridiagonalResult(_Tridiagonal):
    """a = Q T Qᴴ, where the real T has the diagonal `d` and the off-diagonal `e` ≥ 0."""

    info: Info
