"""Dense eigenvalue, SVD and QR methods as plugins, checked and raced against LAPACK.

The works that the docstrings cite are listed in the manual's bibliography, docs/bibliography.md.

>>> import eigenforge as ef
>>> w, v = ef.eigh([[2, 1], [1, 2]])
>>> w
array([1., 3.])
"""

import importlib as _importlib
import typing as _typing

from eigenforge import gallery
from eigenforge._accuracy import ACCURACY_LIMIT, Accuracy
from eigenforge._errors import (
    AccuracyWarning,
    CompilerError,
    ConvergenceError,
    GrowthWarning,
    MethodError,
    NotHermitianWarning,
    PluginWarning,
    ReadingWarning,
    ReorderingError,
    ResultOverflowError,
    SingularError,
    SingularPencilWarning,
    TinyColumnWarning,
    UnknownMethodError,
)
from eigenforge._info import Info
from eigenforge._operator import Operator
from eigenforge._pool import get_num_threads, set_num_threads
from eigenforge._progress import report_progress
from eigenforge._types import Array
from eigenforge.bounds import error_bounds
from eigenforge.plugin.accuracy import accuracy
from eigenforge.plugin.declarations import Method, Option, Solver, Transformation
from eigenforge.plugin.hooks import hookimpl
from eigenforge.plugin.operands import Operand
from eigenforge.plugin.problem import Call, Problem
from eigenforge.plugin.registry import (
    calls,
    find_call,
    load_failures,
    methods,
    register,
    unregister,
)
from eigenforge.plugin.small_kernel import SmallKernel
from eigenforge.problems.general.calls import dominant_eig, eig, eigvals, schur
from eigenforge.problems.general.results import (
    DominantResult,
    EigResult,
    SchurResult,
    SortedSchurResult,
)
from eigenforge.problems.hermitian.calls import eigh, eigvalsh
from eigenforge.problems.hermitian.results import EighResult
from eigenforge.problems.hermitian.tridiagonal import eigh_tridiagonal, eigvalsh_tridiagonal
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
from eigenforge.problems.pencils.calls import qz
from eigenforge.problems.pencils.results import QZResult
from eigenforge.problems.qr.calls import qr
from eigenforge.problems.qr.reductions import bidiagonalize, hessenberg, tridiagonalize
from eigenforge.problems.qr.results import (
    BidiagonalResult,
    HessenbergResult,
    PivotedQRResult,
    PivotedRResult,
    QRResult,
    TridiagonalResult,
)
from eigenforge.problems.singular.calls import svd, svd_bidiagonal, svdvals, svdvals_bidiagonal
from eigenforge.problems.singular.results import SVDResult
from eigenforge.problems.subsets.subset import Subset
from eigenforge.problems.updates.calls import eigh_update
from eigenforge.problems.updates.cholesky import cholesky_update
from eigenforge.problems.updates.streaming import StreamingLstsq

# Most programs use none of these, so each is imported on its first use.
_LAZY = {
    "read_matrix": "eigenforge.files",
    "Run": "eigenforge.plugin.run",
    **dict.fromkeys(("cond", "matrix_rank", "null_space", "orth"), "eigenforge.derived.ranks"),
    **dict.fromkeys(("pinv", "pinvh"), "eigenforge.derived.pseudoinverses"),
    **dict.fromkeys(("polar", "PolarResult"), "eigenforge.derived.polar"),
    **dict.fromkeys(
        ("patch", "unpatch", "load_ipython_extension", "unload_ipython_extension"),
        "eigenforge.drop_in.patching",
    ),
}

if _typing.TYPE_CHECKING:
    from eigenforge.derived.polar import PolarResult, polar
    from eigenforge.derived.pseudoinverses import pinv, pinvh
    from eigenforge.derived.ranks import cond, matrix_rank, null_space, orth
    from eigenforge.drop_in.patching import patch, unpatch
    from eigenforge.files import read_matrix
    from eigenforge.plugin.run import Run
else:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_importlib.import_module(_LAZY[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = "0.1.0"

__all__ = [
    "ACCURACY_LIMIT",
    "Accuracy",
    "AccuracyWarning",
    "Array",
    "BidiagonalResult",
    "Call",
    "CompilerError",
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
    "Operand",
    "Operator",
    "Option",
    "PivotedQRResult",
    "PivotedRResult",
    "PluginWarning",
    "PolarResult",
    "Problem",
    "QRResult",
    "QZResult",
    "ReadingWarning",
    "ReorderingError",
    "ResultOverflowError",
    "Run",
    "SVDResult",
    "SchurResult",
    "SignedCholeskyResult",
    "SingularError",
    "SingularPencilWarning",
    "SmallKernel",
    "Solver",
    "SortedSchurResult",
    "StreamingLstsq",
    "Subset",
    "TinyColumnWarning",
    "Transformation",
    "TridiagonalResult",
    "UnknownMethodError",
    "accuracy",
    "bidiagonalize",
    "calls",
    "cholesky_update",
    "cond",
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
    "error_bounds",
    "find_call",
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
    "matrix_rank",
    "methods",
    "null_space",
    "orth",
    "patch",
    "pinv",
    "pinvh",
    "polar",
    "qr",
    "qz",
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
    "unpatch",
    "unregister",
]
