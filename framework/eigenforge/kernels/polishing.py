"""A better shift for an iteration that has stalled: an eigenvalue of a larger trailing block.

When conjugate pairs nearly coincide, the last 2 × 2 block gives a shift halfway between them, sweep
after sweep (Day, 1996). An exceptional shift is far too coarse to tell them apart.
"""

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.schur import magnitude

__all__: list[str] = []

# Rows of the block: enough for a cluster of several pairs, and still cheap beside a sweep.
POLISHED_ROWS = 12
# Far from a cluster of k roots, a step shrinks the distance only by 1 / k of it.
_MOST_STEPS = 100
_ROUNDING = 2.0**-51


@kernel_with(from_python=False, allocates=True)
def polish(h: Array, first: int, last: int, shift: complex) -> complex:
    """Newton's method from `shift`, which is kept if that does not converge."""
    top = max(first, last + 1 - POLISHED_ROWS)
    work, reach = np.empty((2, POLISHED_ROWS), np.complex128), 0.0
    for k in range(top + 1, last + 1):
        reach = max(reach, magnitude(h[k, k - 1]))
    # Off every line of symmetry, on which Newton's method would stay.
    z = shift + _ROUNDING * (magnitude(shift) + _ROUNDING * reach) * (0.8 + 0.6j)
    for _ in range(_MOST_STEPS):
        value, slope = _determinant(h, top, last, z, work[0], work[1])
        if not 0 < magnitude(slope) < np.inf:
            break
        step = value / slope
        length = magnitude(step)
        if length <= _ROUNDING * magnitude(z):
            return z - step
        z -= step * min(1.0, reach / length)
    return shift


@inner
def _determinant(
    h: Array, top: int, last: int, z: complex, x: Array, slopes: Array
) -> tuple[complex, complex]:
    """A fixed multiple of det(block - z), and its derivative, by Hyman's recurrence."""
    x[last - top], slopes[last - top] = 1, 0
    value, slope = 0j, 0j
    for i in range(last, top - 1, -1):
        k, diagonal = i - top, h[i, i] - z
        value, slope = diagonal * x[k], diagonal * slopes[k] - x[k]
        for j in range(i + 1, last + 1):
            value += h[i, j] * x[j - top]
            slope += h[i, j] * slopes[j - top]
        if i > top:
            factor = -1 / (h[i, i - 1] + 0j)
            x[k - 1], slopes[k - 1] = value * factor, slope * factor
    return value, slope
