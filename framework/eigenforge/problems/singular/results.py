"""The result of an SVD."""

from typing import NamedTuple

from eigenforge._info import Info
from eigenforge._types import Array


class _SVD(NamedTuple):
    U: Array
    S: Array
    Vh: Array


class SVDResult(_SVD):
    """a = U diag(S) Vh, with `S` descending."""

    info: Info
