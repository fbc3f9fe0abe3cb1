"""Dense eigenvalue, SVD and QR methods as plugins, checked and raced against LAPACK.

>>> import eigenforge as ef
>>> w, v = ef.eigh([[2, 1], [1, 2]])
>>> w
array([1., 3.])
"""

from eigenforge import gallery
from eigenforge._errors import (
    ConvergenceError,
    GrowthWarning,
    MethodError,
    NotHermitianWarning,
    PluginWarning,
    ReadingWarning,
    ResultOverflowError,
    SingularError,
    UnknownMethodError,
)
from eigenforge._info import Info
from eigenforge._operator import Operator
from eigenforge._pool import get_num_threads, set_num_threads
from eigenforge._progress import report_progress
from eigenforge._types import Array
from eigenforge.api.accuracy import accuracy
from eigenforge.api.eig import dominant_eig, eig, eigvals, schur
from eigenforge.api.eigh import eigh, eigh_tridiagonal, eigvalsh, eigvalsh_tridiagonal
from eigenforge.api.factored import eigh_factored, eigvalsh_factored, hsvd, ilstsq
from eigenforge.api.indefinite import jbidiagonalize, jqr, signed_cholesky
from eigenforge.api.lstsq import lstsq
from eigenforge.api.qr import qr
from eigenforge.api.reductions import bidiagonalize, hessenberg, tridiagonalize
from eigenforge.api.streaming import StreamingLstsq
from eigenforge.api.svd import svd, svd_bidiagonal, svdvals, svdvals_bidiagonal
from eigenforge.api.updates import cholesky_update, eigh_update
from eigenforge.files import read_matrix
from eigenforge.plugin.declarations import Method, Option, Solver, Transformation
from eigenforge.plugin.hooks import hookimpl
from eigenforge.plugin.registry import load_failures, methods, register, unregister
from eigenforge.problems.indefinite_results import (
    HSVDResult,
    JBidiagonalResult,
    JQRResult,
    SignedCholeskyResult,
)
from eigenforge.problems.results import (
    Accuracy,
    BidiagonalResult,
    DominantResult,
    EighResult,
    EigResult,
    HessenbergResult,
    LstsqResult,
    PivotedQRResult,
    PivotedRResult,
    QRResult,
    SchurResult,
    SVDResult,
    TridiagonalResult,
)

__version__ = "0.1.0"

__all__ = [
    "Accuracy",
    "Array",
    "BidiagonalResult",
    "ConvergenceError",
    "DominantResult",
    "EigResult",
    "EighResult",
    "GrowthWarning",
    "HSVDResult",
    "HessenbergResult",
    "Info",
    "JBidiagonalResult",
    "JQRResult",
    "LstsqResult",
    "Method",
    "MethodError",
    "NotHermitianWarning",
    "Operator",
    "Option",
    "PivotedQRResult",
    "PivotedRResult",
    "PluginWarning",
    "QRResult",
    "ReadingWarning",
    "ResultOverflowError",
    "SVDResult",
    "SchurResult",
    "SignedCholeskyResult",
    "SingularError",
    "Solver",
    "StreamingLstsq",
    "Transformation",
    "TridiagonalResult",
    "UnknownMethodError",
    "accuracy",
    "bidiagonalize",
    "cholesky_update",
    "dominant_eig",
    "eig",
    "eigh",
    "eigh_factored",
    "eigh_tridiagonal",
    "eigh_update",
    "eigvals",
    "eigvalsh",
    "eigvalsh_factored",
    "eigvalsh_tridiagonal",
    "gallery",
    "get_num_threads",
    "hessenberg",
    "hookimpl",
    "hsvd",
    "ilstsq",
    "jbidiagonalize",
    "jqr",
    "load_failures",
    "lstsq",
    "methods",
    "qr",
    "read_matrix",
    "register",
    "report_progress",
    "schur",
    "set_num_threads",
    "signed_cholesky",
    "svd",
    "svd_bidiagonal",
    "svdvals",
    "svdvals_bidiagonal",
    "tridiagonalize",
    "unregister",
]
