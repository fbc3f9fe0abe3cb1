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
