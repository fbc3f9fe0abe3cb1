"""Where a pickle of version 0.1.0 looks for the class of a result with signs."""

from eigenforge.problems.indefinite.results import (
    HSVDResult,
    JBidiagonalResult,
    JQRResult,
    SignedCholeskyResult,
    Solution,
)

__all__ = ["HSVDResult", "JBidiagonalResult", "JQRResult", "SignedCholeskyResult", "Solution"]
