"""The results of QR and of the reductions."""

from typing import NamedTuple

from eigenforge._info import Info
from eigenforge._types import Array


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


class _Tridiagonal(NamedTuple):
    d: Array
    e: Array
    Q: Array


class TridiagonalResult(_Tridiagonal):
    """a = Q T Qᴴ, where the real T has the diagonal `d` and the off-diagonal `e` ≥ 0."""

    info: Info
