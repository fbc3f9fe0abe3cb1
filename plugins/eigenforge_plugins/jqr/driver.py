"""JQR: plan pivots, take the steps, and plan again until only rounding error is left."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from eigenforge import Array, ConvergenceError, Info, report_progress
from eigenforge_plugins.jqr import assembly, diagnostics
from eigenforge_plugins.jqr.planning import Planner
from eigenforge_plugins.jqr.reduction import BLOCKED, GIVENS, HOUSEHOLDER, Reduction, Variant
from eigenforge_plugins.jqr.reflections import ReductionByReflectors

# From this many rows of one sign for each column, and this many entries, they are compressed first.
COMPRESS_FROM, _COMPRESS_ENTRIES = 3, 2**14
# In single precision, start again in double if cancellation leaves fewer digits than this allows.
_SINGLE_UP_TO = 1e-3


def _jqr(
    g: Array,
    j: Array,
    *,
    mode: str,
    pivoting: str,
    info: Info,
    variant: Variant,
    rounded: float = 0.0,
) -> tuple[Any, ...]:
    """`rounded` is the ε of the caller's dtype, if that is narrower than g's."""
    eps, single = float(np.finfo(g.dtype).eps), g.real.dtype == np.float32

    def in_double() -> tuple[Any, ...]:
        wide = g.astype(np.result_type(g, np.float64))
        return _jqr(wide, j, mode=mode, pivoting=pivoting, info=info, variant=variant, rounded=eps)

    kind = ReductionByReflectors if variant is HOUSEHOLDER else Reduction
    work = kind(g, j, variant, keep_q=mode != "r")
    given = None if mode == "r" else g.copy()
    if single and _has_rows_below_eps(work, eps):
        return in_double()
    compressed = variant is BLOCKED and mode != "complete" and _compress_tall_halves(work)
    planner = Planner(work, complete=pivoting == "complete")
    if single and not compressed and eps * planner.start.cancellation > _SINGLE_UP_TO:
        return in_double()
    _reduce(work, planner, info)
    if given is None:
        q, r, rows = None, *assembly.gather_r(work, work.finished)
    else:
        q, r, rows = assembly.q_and_r(work, planner, given, complete=mode == "complete")
    diagnostics.report(info, planner.start, work, planner.errors, planner.noise + rounded, q)
    return q, r, j[rows[: len(r)]], rows, work.cols, work.blocks


def _reduce(work: Reduction, planner: Planner, info: Info) -> None:
    """Take steps until no column is left, or the J-products of those left are negligible.

    Invariant: with R the finished rows, and S the other rows in the columns from `work.rank` on,

        A[cols][:, cols] = Rᴴ J R + diag(0, Sᴴ J S)

    to rounding errors in ‖G‖² and ‖R‖². So Sᴴ J S is the Schur complement of symmetric elimination,
    and pivoting on it bounds R as it does there.
    """
    pivot_was_absent = False
    while work.rank < work.g.shape[1]:
        plan = planner.next_plan(literal=pivot_was_absent)
        work.reorder(plan.order)
        taken = _take_planned_steps(work, plan.blocks)
        info.count("iterations")
        if not plan.blocks.size:
            return
        if pivot_was_absent and not taken:
            if planner.within_noise:  # The factor has shown that they were rounding error.
                return
            raise ConvergenceError(f"{info.method}: a pivot was lost to rounding errors")
        pivot_was_absent = taken < len(plan.blocks)


def _has_rows_below_eps(work: Reduction, eps: float) -> bool:
    """Whether a row that is not zero would pass for the rounding error of another.

    Rows that differ so much come sorted within each sign, so the ends tell.
    """
    sizes = []
    for top, bottom in work.spans:
        rows = work.g[top:bottom]
        if count := bisect_left(rows, True, key=lambda row: not row.any()):
            sizes += [float(np.abs(rows[i]).max()) for i in (0, count - 1)]
    return min(sizes, default=0) < eps * max(sizes, default=0)


def _compress_tall_halves(work: Reduction) -> bool:
    """Replace the rows of a sign that has many by their triangle. Returns whether there was one."""
    fewest = COMPRESS_FROM * work.g.shape[1] if work.g.size >= _COMPRESS_ENTRIES else math.inf
    tall = [half for half, (top, bottom) in enumerate(work.spans) if bottom - top >= fewest]
    for half in tall:
        work.compress(half)
    return bool(tall)


def _take_planned_steps(work: Reduction, blocks: Array) -> int:
    """The number of steps taken: near the noise level, a planned pivot may be absent."""
    taken = 0
    for panel in _panels(blocks, work.variant.panel):
        taken += (steps := work.advance(panel))
        report_progress("columns", work.rank, work.g.shape[1])
        if steps < len(panel):
            break
    return taken


def _panels(blocks: Array, width: int) -> Iterator[Array]:
    """The blocks in groups of about `width` columns."""
    groups = (np.cumsum(blocks) - blocks) // width
    return iter(np.split(blocks, np.flatnonzero(np.diff(groups)) + 1) if len(blocks) else ())


givens = partial(_jqr, variant=GIVENS)
householder = partial(_jqr, variant=HOUSEHOLDER)
blocked = partial(_jqr, variant=BLOCKED)
