"""The verdict on a result."""

from typing import NamedTuple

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
