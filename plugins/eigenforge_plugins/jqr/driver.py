"""JQR: plan pivots, take the steps, and plan again until only rounding error is left."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from eigenforge import Array, ConvergenceError, Info
from eigenforge_plugins.jqr import diagnostics, planning
from eigenforge_plugins.jqr.reduction import BLOCKED, GIVENS, HOUSEHOLDER, Reduction, Variant

# From this many rows of one sign for each column, and this many entries, they are compressed first.
COMPRESS_FROM, _COMPRESS_ENTRIES = 3, 2**14
# In single precision, start again in double if cancellation leaves fewer digits than this allows.
_SINGLE_UP_TO = 1e-3


def _jqr(
    g: Array, j: Array, *, mode: str, pivoting: str, info: Info, variant: Variant
) -> tuple[Any, ...]:
    (m, n), eps = g.shape, float(np.finfo(g.dtype).eps)
    work = Reduction(g, j, variant, keep_q=mode != "r")
    if variant is BLOCKED and mode != "complete" and g.size >= _COMPRESS_ENTRIES:
        for half, (top, bottom) in enumerate(work.spans):
            if bottom - top >= COMPRESS_FROM * n:
                work.compress(half)
    found = planning.products(g, work.spans, 0)
    start = diagnostics.measure_start(found)
    untouched = sum(bottom - top for top, bottom in work.spans) == m
    if g.real.dtype == np.float32 and eps * start.cancellation > _SINGLE_UP_TO and untouched:
        precise = g.astype(np.result_type(g, np.float64))
        return _jqr(precise, j, mode=mode, pivoting=pivoting, info=info, variant=variant)
    noise, errors = eps * (4 + math.sqrt(max(m, n))), np.zeros(n)
    cols, blocks = np.arange(n), []
    while True:
        k, spread = work.rank, math.sqrt(max(work.conditions, default=1.0))
        plan = planning.plan(found, errors[k:], spread, noise, eps, pivoting == "complete")
        del found
        work.reorder(plan.order)
        cols[k:], errors[k:] = cols[k:][plan.order], plan.errors
        for panel in _panels(plan.blocks, variant.panel):
            if not work.advance(panel):
                raise ConvergenceError(f"{info.method}: a pivot was lost to rounding errors")
        blocks += plan.blocks.tolist()
        info.count("iterations")
        if work.rank in (k, n):
            break
        found = planning.products(g, work.spans, work.rank)
    kept = work.finished + (_remainder(work, noise * errors[work.rank :]) if mode != "r" else [])
    rows = np.concatenate([kept, np.delete(np.arange(m), kept)]).astype(np.int64)
    count = len(kept)
    q = None if mode == "r" else work.q(rows.tolist() if mode == "complete" else kept)
    r = _move_to_top(g, rows[:count])
    if mode == "complete":
        r, count = np.concatenate([r, np.zeros((m - count, n), r.dtype)]), m
    diagnostics.report(info, start, work, errors, noise, q)
    return None if q is None else q[rows], r, j[rows[:count]], rows, cols, blocks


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
