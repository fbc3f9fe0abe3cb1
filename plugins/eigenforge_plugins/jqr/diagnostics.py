"""What a JQR says about its own accuracy (Singer, 1997, chapters 5 and 7)."""

from typing import NamedTuple

import numpy as np

from eigenforge import Array, Info
from eigenforge.kernels.arrays import norm
from eigenforge_plugins.jqr.products import Products
from eigenforge_plugins.jqr.reduction import Reduction

# Roundings in one hyperbolic or block step, for the bound.
_STEP_ROUNDINGS = 8
_POWER_STEPS = 4


class Start(NamedTuple):
    """Of the factor as it was given, times `unit`."""

    size: float
    """‖Gᴴ J G‖ in the Frobenius norm."""
    euclidean: float
    """‖Gᴴ G‖."""
    squared_norm: float
    """A lower bound on ‖G‖² in the 2-norm."""
    unit: float

    @property
    def cancellation(self) -> float:
        """How much smaller A is than its terms; 1 if it is exactly zero."""
        return self.euclidean / self.size if self.size > 8 * 2.0**-52 * self.euclidean else 1.0


def measure_start(found: Products) -> Start:
    squares = found.lengths**2
    # ‖Gᴴ G‖ in the 2-norm is at least each diagonal entry, and at least Σ λ² / Σ λ.
    squared_norm = max(squares.max(), found.euclidean**2 / squares.sum()) if squares.any() else 0.0
    return Start(found.size(), found.euclidean, squared_norm, found.unit)


def report(
    info: Info, start: Start, work: Reduction, errors: Array, noise: float, q: Array | None
) -> None:
    """`errors` holds the largest length that each column had."""
    eps, worst = float(np.finfo(work.g.dtype).eps), max(work.conditions, default=1.0)
    info.step_conditions = work.conditions
    info.record("condition of the step", work.conditions)
    info.condition = worst if q is None or not q.size else max(_squared_norm(q), 1.0)
    info.growth = max(worst, start.cancellation)
    info.norm_ratio = min(start.size / start.euclidean, 1.0) if start.euclidean else 1.0
    roundings = 4 * sum(work.g.shape) * eps + _STEP_ROUNDINGS * eps * sum(work.conditions)
    peak = float(np.sum((errors * start.unit) ** 2))
    info.backward_error = (roundings + 2 * noise) * peak / start.size if start.size else 0.0


def _squared_norm(q: Array) -> float:
    """By the power method. A J-unitary matrix has the same norm as its inverse."""
    x, square = np.cos(np.arange(q.shape[1]) ** 2.0).astype(q.dtype), 1.0
    for _ in range(_POWER_STEPS):
        x = np.einsum("ij,i->j", q, np.einsum("ij,j->i", q, x / norm(x)).conj()).conj()
        square = norm(x)
    return square
