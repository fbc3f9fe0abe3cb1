"""The result of a least-squares problem."""

from typing import NamedTuple

from eigenforge._info import Info
from eigenforge._types import Array


class _Lstsq(NamedTuple):
    x: Array
    residuals: Array
    rank: int | Array
    singular_values: Array | None


class LstsqResult(_Lstsq):
    """A least-squares solution; see `lstsq`."""

    info: Info
