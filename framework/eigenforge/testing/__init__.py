"""The conformance suite: what every method must do, given what it declares.

`check_method` runs it from Python, `parametrize_with_checks` from pytest, and `eigenforge check`
from a shell.

>>> {outcome.status for outcome in check_method("lapack", problem="eigh_update")}
{'passed'}
"""

from eigenforge.testing._suite import (
    ConformanceError,
    Outcome,
    check_method,
    parametrize_with_checks,
)

__all__ = ["ConformanceError", "Outcome", "check_method", "parametrize_with_checks"]
