"""Where a pickle of version 0.1.0 looks for the class of a result."""

from eigenforge._accuracy import Accuracy
from eigenforge.problems.general.results import DominantResult, EigResult, SchurResult
from eigenforge.problems.hermitian.results import EighResult
from eigenforge.problems.least_squares.results import LstsqResult
from eigenforge.problems.qr.results import (
    BidiagonalResult,
    HessenbergResult,
    PivotedQRResult,
    PivotedRResult,
    QRResult,
    TridiagonalResult,
)
from eigenforge.problems.singular.results import SVDResult

__all__ = [
    "Accuracy",
    "BidiagonalResult",
    "DominantResult",
    "EigResult",
    "EighResult",
    "HessenbergResult",
    "LstsqResult",
    "PivotedQRResult",
    "PivotedRResult",
    "QRResult",
    "SVDResult",
    "SchurResult",
    "TridiagonalResult",
]
