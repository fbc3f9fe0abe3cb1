"""The results of the public calls: tuples that also carry `.info`."""

from typing import Any, NamedTuple

from eigenforge._info import Info
from eigenforge._types import Array


class _Eigh(NamedTuple):
    eigenvalues: Array
    eigenvectors: Array


class EighResult(_Eigh):
    """`eigenvalues` ascending, and `eigenvectors` as the matching columns."""

    info: Info


class EigResult(_Eigh):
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


class _Dominant(NamedTuple):
    eigenvalue: Any
    eigenvector: Array


class DominantResult(_Dominant):
    """The eigenvalue of largest modulus and its unit eigenvector."""

    info: Info


class _SVD(NamedTuple):
    U: Array
    S: Array
    Vh: Array


class SVDResult(_SVD):
    """a = U diag(S) Vh, with `S` descending."""

    info: Info


class _Tridiagonal(NamedTuple):
    d: Array
    e: Array
    Q: Array


class TridiagonalResult(_Tridiagonal):
    """a = Q T Qᴴ, where the real T has the diagonal `d` and the off-diagonal `e` ≥ 0."""

    info: Info


class _Hessenberg(NamedTuple):
    H: Array
    Q: Array


class HessenbergResult(_Hessenberg):
    """a = Q H Qᴴ, where H is zero below its real, non-negative subdiagonal."""

    info: Info


class _Bidiagonal(NamedTuple):
    U: Array
    d: Array
    e: Array
    Vh: Array


class BidiagonalResult(_Bidiagonal):
    """a = U B Vh, where the real B has the diagonal `d` ≥ 0 and the off-diagonal `e` ≥ 0."""

    info: Info


class _QR(NamedTuple):
    Q: Array
    R: Array


class QRResult(_QR):
    """a = Q R."""

    info: Info


class _PivotedQR(NamedTuple):
    Q: Array
    R: Array
    P: Array


class PivotedQRResult(_PivotedQR):
    """a[:, P] = Q R."""

    info: Info


class _PivotedR(NamedTuple):
    R: Array
    P: Array


class PivotedRResult(_PivotedR):
    """The R of a[:, P]."""

    info: Info


class _Lstsq(NamedTuple):
    x: Array
    residuals: Array
    rank: int | Array
    singular_values: Array | None


class LstsqResult(_Lstsq):
    """A least-squares solution; see `lstsq`."""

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
