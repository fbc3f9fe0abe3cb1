"""Proved error bounds for Hermitian eigenvalues and singular values.

The exact values are enclosed, and a bound is the distance from the given value to the farther end
of its enclosure. Vectors only serve as a starting point, so no fault in them makes a bound false.
docs/every-digit.md has the theorems.
"""

from eigenforge.bounds.calls import CALLS, error_bounds

__all__ = ["CALLS", "error_bounds"]
