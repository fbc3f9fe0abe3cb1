"""The results of the calls for general eigenproblems."""

from typing import Any, NamedTuple

from eigenforge._info import Info
from eigenforge._types import Array


class _Eig(NamedTuple):
    eigenvalues: Array
    eigenvectors: Array


class EigResult(_Eig):
    """`eigenvalues`, and `eigenvectors` as the matching columns; see `eig` for the attributes."""

    info: Info
    left_eigenvectors: Array | None = None
    condition_numbers: Array | None = None


class _Schur(NamedTuple):
    T: Array
    Z: Array


class SchurResult(_Schur):
    """a = Z T Zᴴ."""

    info: Info


class _SortedSchur(NamedTuple):
    T: Array
    Z: Array
    sdim: int


class SortedSchurResult(_SortedSchur):
    """a = Z T Zᴴ, and the first `sdim` eigenvalues of T are those that `sort` chose."""

    info: Info


class _Dominant(NamedTuple):
    eigenvalue: Any
    eigenvector: Array


class DominantResult(_Dominant):
    """The eigenvalue of largest modulus and its unit eigenvector."""

    info: Info
