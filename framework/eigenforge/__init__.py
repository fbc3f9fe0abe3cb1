"""Dense eigenvalue, SVD and QR methods as plugins, checked and raced against LAPACK.

>>> import eigenforge as ef
>>> w, v = ef.eigh([[2, 1], [1, 2]])
>>> w
array([1., 3.])
"""

from eigenforge import gallery
from eigenforge._accuracy import Accuracy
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
from eigenforge.files import read_matrix
from eigenforge.plugin.accuracy import accuracy
from eigenforge.plugin.declarations import Method, Option, Solver, Transformation
from eigenforge.plugin.hooks import hookimpl
from eigenforge.plugin.registry import load_failures, methods, register, unregister
from eigenforge.problems.general.calls import dominant_eig, eig, eigvals, schur
from eigenforge.problems.general.results import DominantResult, EigResult, SchurResult
from eigenforge.problems.hermitian.calls import (
    eigh,
    eigh_tridiagonal,
    eigvalsh,
    eigvalsh_tridiagonal,
)
from eigenforge.problems.hermitian.results import EighResult, TridiagonalResult
from eigenforge.problems.indefinite.calls import eigh_factored, eigvalsh_factored, hsvd, ilstsq
from eigenforge.problems.indefinite.factorizations import jbidiagonalize, jqr, signed_cholesky
from eigenforge.problems.indefinite.results import (
    HSVDResult,
    JBidiagonalResult,
    JQRResult,
    SignedCholeskyResult,
)
from eigenforge.problems.least_squares.calls import lstsq
from eigenforge.problems.least_squares.results import LstsqResult
from eigenforge.problems.qr.calls import qr
from eigenforge.problems.qr.reductions import bidiagonalize, hessenberg, tridiagonalize
from eigenforge.problems.qr.results import (
    BidiagonalResult,
    HessenbergResult,
    PivotedQRResult,
    PivotedRResult,
    QRResult,
)
from eigenforge.problems.singular.calls import svd, svd_bidiagonal, svdvals, svdvals_bidiagonal
from eigenforge.problems.singular.results import SVDResult
from eigenforge.problems.updates.calls import cholesky_update, eigh_update
from eigenforge.problems.updates.streaming import StreamingLstsq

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
