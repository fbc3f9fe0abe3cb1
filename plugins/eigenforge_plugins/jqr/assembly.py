"""Q and R, from a reduction that has taken all its steps."""

import math
from itertools import accumulate

import numpy as np

from eigenforge import Array
from eigenforge_plugins.jqr.planning import Planner
from eigenforge_plugins.jqr.reduction import Reduction
from eigenforge_plugins.jqr.refinement import fitted_r, refined_q

# A step magnifies errors by the root of its condition, so up to this one Q needs no check.
_REFINE_FROM = 100.0


def q_and_r(
    work: Reduction, planner: Planner, given: Array, complete: bool
) -> tuple[Array, Array, Array]:
    """Q, R with its remainder, and the order of the rows."""
    rank, remainder = work.rank, _remainder(work, planner.noise * planner.errors[work.rank :])
    r, rows = gather_r(work, work.finished + remainder)
    _clear_below_blocks(r, work.blocks)
    q, j = work.q(rows[: None if complete else len(r)].tolist())[rows], work.j[rows]
    ill_conditioned = max(work.conditions, default=1.0) > _REFINE_FROM
    g = given[np.ix_(rows, work.cols)] if remainder or ill_conditioned else None
    rounding = planner.noise / 4  # Well below what `fitted_r` takes for rounding error.
    if g is not None and 0 < rank < g.shape[1]:
        leading = refined_q(g[:, :rank], j, q[:, :rank], r[:rank, :rank], j[:rank], rounding)
        g_norm = math.sqrt(planner.start.squared_norm) / planner.start.unit
        fitted = fitted_r(g, leading, r[:rank], j[:rank], planner.noise, g_norm)
        if fitted is not None:
            q, r = np.hstack([leading, q[:, rank:]]) if complete else leading, fitted
    if complete:
        r = np.concatenate([r, np.zeros((len(q) - len(r), r.shape[1]), r.dtype)])
    if g is not None and ill_conditioned:
        q = refined_q(g, j, q, r, j[: len(r)], rounding)
    return q, r, rows


def gather_r(work: Reduction, kept: list[int]) -> tuple[Array, Array]:
    """These rows, and the order of all the rows that has them first."""
    rows = np.concatenate([kept, np.delete(np.arange(len(work.g)), kept)]).astype(np.int64)
    return _move_to_top(work.g, rows[: len(kept)]), rows


def _clear_below_blocks(r: Array, blocks: list[int]) -> None:
    """The steps leave scratch values there."""
    for end, size in zip(accumulate(blocks), blocks, strict=True):
        r[end:, end - size : end] = 0


def _move_to_top(g: Array, rows: Array) -> Array:
    """g[rows], in g's own memory unless that would keep much more alive."""
    if 2 * len(rows) <= len(g):
        return g[rows]
    for left in range(0, g.shape[1], 64):
        g[: len(rows), left : left + 64] = g[rows, left : left + 64]
    return g[: len(rows)]


def _remainder(work: Reduction, noise: Array) -> list[int]:
    """If A is singular, what is left may have zero J-products without being zero: its rows."""
    if not noise.size:
        return []
    rows, copies, positives = work.triangularize(noise.size)
    work.g[rows, work.rank :] = copies
    depth = np.arange(len(rows)) - positives * (np.arange(len(rows)) >= positives)
    order = np.argsort(depth, kind="stable")
    return rows[order][(np.abs(copies[order]) > noise).any(axis=1)].tolist()
