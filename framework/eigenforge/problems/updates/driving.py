"""A streaming fit as one call, for the commands, the checks and the benchmarks."""

from typing import Any

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.plugin.selection import select
from eigenforge.problems.least_squares.calls import lstsq
from eigenforge.problems.least_squares.results import LstsqResult
from eigenforge.problems.updates.streaming import PROBLEM, StreamingLstsq

_BLOCK_ROWS = 10_000


def streaming_lstsq(
    a: Any,
    b: Any,
    passing_a: Array | None = None,
    passing_b: Array | None = None,
    *,
    weights: Array | None = None,
    forgetting: float = 1.0,
    rcond: float | None = None,
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> LstsqResult:
    """The fit of a and b, added in blocks. The passing rows are merged in, and removed again."""
    a, b = inputs.matrix("a", a, stacks=False), inputs.as_array("b", b)
    if b.ndim not in (1, 2) or len(b) != len(a):
        raise ValueError(f"b of shape {b.shape} does not fit a of shape {a.shape}")
    m, n = a.shape
    name = select(PROBLEM, method, n, np.result_type(a, b), True, options)[0].name
    if n == 0:  # A stream has at least one coefficient.
        result = lstsq(a, b)
    else:
        fit = StreamingLstsq(n, forgetting, method=name, **options)
        for top in range(0, max(m, 1), _BLOCK_ROWS):
            block = slice(top, top + _BLOCK_ROWS)
            fit.add(a[block], b[block], None if weights is None else weights[block])
        if passing_a is not None and passing_b is not None:
            passing = StreamingLstsq(n, method=name, **options)
            passing.add(passing_a, passing_b)
            fit.merge(passing).remove(passing_a, passing_b)
        result = fit.solve(rcond)
    condition, result.info = result.info.condition, Info(PROBLEM, name, trace)
    result.info.condition = condition
    return result
