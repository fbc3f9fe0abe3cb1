"""The results of the public calls: tuples that also carry `.info`."""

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


# A scaled error from this value on is a failure. LAPACK's tests accept 15 to 60, by problem.
ACCURACY_LIMIT = 20.0


class Accuracy(NamedTuple):
    """Errors in units of n ε, in 1-norms. `orthogonality` is None where there are no vectors."""

    residual: float
    orthogonality: float | None

    @property
    def ok(self) -> bool:
        """Whether both are below 20."""
        return all(error is None or error < ACCURACY_LIMIT for error in self)
