"""JQR: plan pivots, take the steps, and plan again until only rounding error is left."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from eigenforge import Array, ConvergenceError, Info, report_progress
from eigenforge_plugins.jqr import diagnostics, planning
from eigenforge_plugins.jqr.reduction import BLOCKED, GIVENS, HOUSEHOLDER, Reduction, Variant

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
    (m, n), eps = g.shape, float(np.finfo(g.dtype).eps)
    work, single = Reduction(g, j, variant, keep_q=mode != "r"), g.real.dtype == np.float32
    again = partial(
        _jqr, j=j, mode=mode, pivoting=pivoting, info=info, variant=variant, rounded=eps
    )
    if single and _has_faint_rows(work, eps):
        return again(g.astype(np.result_type(g, np.float64)))
    if variant is BLOCKED and mode != "complete" and g.size >= _COMPRESS_ENTRIES:
        for half, (top, bottom) in enumerate(work.spans):
            if bottom - top >= COMPRESS_FROM * n:
                work.compress(half)
    found = planning.products(g, work.spans, 0)
    start = diagnostics.measure_start(found)
    untouched = sum(bottom - top for top, bottom in work.spans) == m
    if single and eps * start.cancellation > _SINGLE_UP_TO and untouched:
        return again(g.astype(np.result_type(g, np.float64)))
    noise, errors = eps * (4 + math.sqrt(max(m, n))), np.zeros(n)
    cols, blocks, lost = np.arange(n), [], False
    while True:
        k, spread = work.rank, math.sqrt(max(work.conditions, default=1.0))
        plan = planning.plan(found, errors[k:], spread, noise, eps, pivoting == "complete", lost)
        del found
        work.reorder(plan.order)
        cols[k:], errors[k:] = cols[k:][plan.order], plan.errors
        taken = _follow(work, plan.blocks)
        blocks += plan.blocks[:taken].tolist()
        info.count("iterations")
        if work.rank == n or not plan.blocks.size:
            break
        if lost and not taken:
            raise ConvergenceError(f"{info.method}: a pivot was lost to rounding errors")
        lost = taken < len(plan.blocks)
        found = planning.products(g, work.spans, work.rank)
    kept = work.finished + (_remainder(work, noise * errors[work.rank :]) if mode != "r" else [])
    rows = np.concatenate([kept, np.delete(np.arange(m), kept)]).astype(np.int64)
    count = len(kept)
    q = None if mode == "r" else work.q(rows.tolist() if mode == "complete" else kept)
    r = _move_to_top(g, rows[:count])
    if mode == "complete":
        r, count = np.concatenate([r, np.zeros((m - count, n), r.dtype)]), m
    diagnostics.report(info, start, work, errors, noise + rounded, q)
    return None if q is None else q[rows], r, j[rows[:count]], rows, cols, blocks


def _has_faint_rows(work: Reduction, eps: float) -> bool:
    """Whether a row that is not zero would pass for the rounding error of another.

    Rows that differ so much come sorted within each sign, so the ends tell.
    """
    sizes = []
    for top, bottom in work.spans:
        rows = work.g[top:bottom]
        if count := bisect_left(rows, True, key=lambda row: not row.any()):
            sizes += [float(np.abs(rows[i]).max()) for i in (0, count - 1)]
    return min(sizes, default=0) < eps * max(sizes, default=0)


def _follow(work: Reduction, blocks: Array) -> int:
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


def _remainder(work: Reduction, noise: Array) -> list[int]:
    """If A is singular, what is left may have zero J-products without being zero: its rows."""
    if not noise.size:
        return []
    rows, copies, positives = work.shorten(noise.size)
    work.g[rows, work.rank :] = copies
    depth = np.arange(len(rows)) - positives * (np.arange(len(rows)) >= positives)
    order = np.argsort(depth, kind="stable")
    return rows[order][(np.abs(copies[order]) > noise).any(axis=1)].tolist()


def _move_to_top(g: Array, rows: Array) -> Array:
    """g[rows], in g's own memory unless that would keep much more alive."""
    if 2 * len(rows) <= len(g):
        return g[rows]
    for left in range(0, g.shape[1], 64):
        g[: len(rows), left : left + 64] = g[rows, left : left + 64]
    return g[: len(rows)]


givens = partial(_jqr, variant=GIVENS)
householder = partial(_jqr, variant=HOUSEHOLDER)
blocked = partial(_jqr, variant=BLOCKED)
