"""The result of `qz`."""

from typing import NamedTuple

from eigenforge._info import Info
from eigenforge._types import Array


class _QZ(NamedTuple):
    AA: Array
    BB: Array
    Q: Array
    Z: Array


class QZResult(_QZ):
    """a = Q AA Zᴴ and b = Q BB Zᴴ. The eigenvalues are `alpha` / `beta`; `sort` chose `sdim`."""

    info: Info
    alpha: Array
    beta: Array
    sdim: int
