"""Choosing the pivots of a JQR, many steps ahead, from the J-products of the remaining columns.

Those products only steer: nothing of the result is computed from them. Elimination updates them
until they have cancelled, and then they are formed afresh from the reduced factor.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenforge import Array
from eigenforge_plugins.jqr import diagnostics, pivots
from eigenforge_plugins.jqr.products import Products, products
from eigenforge_plugins.jqr.reduction import Reduction

# A plan that starts in cancellation goes on while its pivots have cancelled at most this much more.
_SLACK = 1e-2
# The most that is left unfactored, in units of n ε ‖G‖². The rest of the promised 20 is for the
# rounding errors of the steps.
_MOST_NEGLECTED = 8
# What the noise level is multiplied by while it would neglect more.
_LOWERING = 0.25


class Plan(NamedTuple):
    order: Array
    blocks: Array
    errors: Array
    """For each column, in the new order, the size that its rounding errors are relative to."""


class Planner:
    """Makes the successive plans of one reduction, and tracks the rounding errors of its columns.

    Column i is wrong by about `noise` × `errors[i]`.
    """

    def __init__(self, work: Reduction, complete: bool) -> None:
        limits, (m, n) = np.finfo(work.g.dtype), work.g.shape
        self._work, self._complete, self._eps = work, complete, float(limits.eps)
        first = products(work.g, work.spans, 0)
        self._unused: Products | None = first
        self.start = diagnostics.measure_start(first)
        self.noise = self._eps * (4 + math.sqrt(max(m, n)))
        # Subnormal numbers are rounded as coarsely as the smallest normal one.
        self.errors = np.full(n, float(limits.smallest_normal))
        self.within_noise = False
        """Whether the pivots of the last plan may be rounding error."""

    def next_plan(self, literal: bool) -> Plan:
        """The next pivots, or none if the remaining J-products are negligible.

        For that, each must be at the noise level of its columns, and their norm at that of forming
        A. Many entries that each pass for rounding error can add up to an eigenvalue that does not.
        """
        work, noise = self._work, self.noise
        errors, spread = self.errors[work.rank :], math.sqrt(max(work.conditions, default=1.0))
        negligible = _MOST_NEGLECTED * len(self.errors) * self._eps * self.start.squared_norm
        while True:
            found, self._unused = self._unused or products(work.g, work.spans, work.rank), None
            size = found.size() * (self.start.unit / found.unit) ** 2
            made = plan(found, errors, spread, noise, self._eps, self._complete, literal)
            if made.blocks.size or not size > negligible:
                errors[:], self.within_noise = made.errors, noise < self.noise
                return made
            noise *= _LOWERING


def plan(
    found: Products,
    errors: Array,
    spread: float,
    noise: float,
    eps: float,
    complete: bool,
    literal: bool = False,
) -> Plan:
    """The next pivots; none if all the products are rounding error.

    Column i is wrong by about noise × errors[i]. That meets what is left of column j, which the
    hyperbolic steps so far may have shortened by up to `spread`.

    Dropping a whole column leaves true products of the others, but dropping one entry does not, and
    could suggest a pivot that the factor lacks. So a single entry goes only if it is also small
    beside the present lengths, and none does if the plan is to be `literal`.
    """
    work, lengths, unit, _ = found
    with np.errstate(over="ignore", under="ignore"):
        errors = np.clip(errors * unit, lengths, 1e150)
        left, right = noise * errors, np.minimum(lengths * spread, errors)
        pivots.clear_noisy_columns(work, left, right, np.zeros(len(left), bool))
        if not literal:
            small = max(noise, _SLACK * math.sqrt(eps)) * lengths
            pivots.clear_noise(work, 0, np.minimum(left, small), lengths)
    work.scales[:] = lengths
    pivots.eliminate(work, 0, complete, math.sqrt(eps), _SLACK)
    errors = np.maximum(errors[work.order], work.scales[pivots.SINCE]) / unit
    return Plan(work.order, work.blocks[work.blocks > 0], errors)
