"""Applying sequences of plane rotations in which one pivot row meets many other rows.

A sequence is two arrays. A row (kind, pivot, first, count, step) of `runs` stands for `count`
rotations of one kind, between `pivot` and the rows `first`, `first + step`, ... Each has a row
(a, b) in `factors`:

    runs                      factors    rotates the rows
    (UNIT, 0, 1, 3, 1)   ──┬─ (a, b)     0 and 1
                           ├─ (a, b)     0 and 2
                           └─ (a, b)     0 and 3
    (SWAP, 0, 5, 1, 1)   ──── (a, b)     0 and 5

A rotation takes the pivot row p and the other row x to:

======  ==========  =====================  ================================================
GIVENS  a p + b x   conj(a) x - conj(b) p  Givens's rotation
UNIT    p + b x     x - a p                Gentleman's, with a unit diagonal
SWAP    b p + x     p - a x                His other form, for a row larger than the pivot
SCALE   a p         b x                    Powers of two that keep his weights in range
======  ==========  =====================  ================================================

`annihilation` makes such sequences; `sequences` has those between neighbouring rows.
"""

from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels._panel_rows import load_four, store_four
from eigenforge.kernels.compiler import kernel, kernel_with, pasted
from eigenforge.kernels.vectors import conj, lanes, load, splat, store

__all__ = ["adjoint_sequence", "apply_to_panel", "apply_to_rows", "new_sequence"]

GIVENS, UNIT, SWAP, SCALE = range(4)


@pasted
def new_sequence(rotations: int, like: Array) -> tuple[Array, Array]:
    """Room for `runs` and `factors`. In the worst case every rotation needs a SCALE as well."""
    return np.empty((2 * rotations, 5), np.int32), np.empty((2 * rotations, 2), like.dtype)


@kernel_with(from_python=False, inline=True)
def _pair(kind: int, a: Any, b: Any, conj_a: Any, conj_b: Any, p: Any, x: Any) -> tuple[Any, Any]:
    """One rotation of two numbers or two vectors."""
    if kind == UNIT:
        return p + x * b, x - p * a
    if kind == GIVENS:
        return p * a + x * b, x * conj_a - p * conj_b
    if kind == SWAP:
        return p * b + x, p - x * a
    return p * a, x * b


@kernel
def apply_to_rows(
    runs: Array, factors: Array, a: Array, left: int, right: int, conjugate: bool
) -> None:
    """Apply a sequence, or its complex conjugate, to columns left:right of any matrix."""
    used = 0
    for r in range(len(runs)):
        kind, p = runs[r, 0], a[runs[r, 1], left:right]
        for k in range(runs[r, 3]):
            x = a[runs[r, 2] + k * runs[r, 4], left:right]
            f, g = factors[used + k, 0], factors[used + k, 1]
            if conjugate:
                f, g = f.conjugate(), g.conjugate()
            for j in range(p.size):
                p[j], x[j] = _pair(kind, f, g, f.conjugate(), g.conjugate(), p[j], x[j])
        used += runs[r, 3]


@kernel
def apply_to_panel(runs: Array, factors: Array, panel: Array) -> None:
    """Apply a sequence to a packed matrix `sequences.PANEL_BYTES` wide, the pivot in registers."""
    r = used = 0
    while r < len(runs):
        run, mine = runs[r], factors[used : used + runs[r, 3]]
        r, used = r + 1, used + len(mine)
        if r < len(runs) and _can_fuse(run, runs[r]):
            _fused_on_panel(run, mine, runs[r, 1], factors[used:], panel)
            r, used = r + 1, used + len(mine)
        elif run[0] == UNIT:
            _run_on_panel(UNIT, run, mine, panel)
        elif run[0] == GIVENS:
            _run_on_panel(GIVENS, run, mine, panel)
        else:
            _run_on_panel(np.int64(run[0]), run, mine, panel)  # type: ignore[arg-type]


@kernel_with(from_python=False, inline=True)
def _can_fuse(run: Array, other: Array) -> bool:
    """Whether both are UNIT runs over the same rows, with different pivots."""
    same_rows = run[2] == other[2] and run[3] == other[3] and run[4] == other[4]
    return run[0] == other[0] == UNIT and run[1] != other[1] and same_rows


@kernel_with(from_python=False, inline=True)
def _fused_on_panel(
    run: Array, first: Array, other_pivot: int, second: Array, panel: Array
) -> None:
    """A UNIT rotation takes less time than fetching its row, so each row meets both pivots."""
    pivot, i, step, w = run[1], np.int64(run[2]), run[4], lanes(panel)
    p0, p1, p2, p3 = load_four(panel, pivot)
    q0, q1, q2, q3 = load_four(panel, other_pivot)
    for k in range(len(first)):
        a, b = splat(panel, first[k, 0]), splat(panel, first[k, 1])
        c, d = splat(panel, second[k, 0]), splat(panel, second[k, 1])
        p0, q0 = _two_units(a, b, c, d, p0, q0, panel, (i, 0))
        p1, q1 = _two_units(a, b, c, d, p1, q1, panel, (i, w))
        p2, q2 = _two_units(a, b, c, d, p2, q2, panel, (i, 2 * w))
        p3, q3 = _two_units(a, b, c, d, p3, q3, panel, (i, 3 * w))
        i += step
    store_four(panel, pivot, p0, p1, p2, p3)
    store_four(panel, other_pivot, q0, q1, q2, q3)


@kernel_with(from_python=False, inline=True)
def _two_units(
    a: Any, b: Any, c: Any, d: Any, p: Any, q: Any, panel: Array, at: tuple[Any, int]
) -> tuple[Any, Any]:
    p, x = _pair(UNIT, a, b, a, b, p, load(panel, at))
    q, x = _pair(UNIT, c, d, c, d, q, x)
    store(panel, at, x)
    return p, q


@kernel_with(from_python=False, inline=True)
def _run_on_panel(kind: int, run: Array, factors: Array, panel: Array) -> None:
    pivot, i, step, w = run[1], np.int64(run[2]), run[4], lanes(panel)
    p0, p1, p2, p3 = load_four(panel, pivot)
    for k in range(len(factors)):
        a, b = splat(panel, factors[k, 0]), splat(panel, factors[k, 1])
        c, d = conj(a), conj(b)
        p0, x0 = _pair(kind, a, b, c, d, p0, load(panel, (i, 0)))
        p1, x1 = _pair(kind, a, b, c, d, p1, load(panel, (i, w)))
        p2, x2 = _pair(kind, a, b, c, d, p2, load(panel, (i, 2 * w)))
        p3, x3 = _pair(kind, a, b, c, d, p3, load(panel, (i, 3 * w)))
        store_four(panel, i, x0, x1, x2, x3)
        i += step
    store_four(panel, pivot, p0, p1, p2, p3)


def adjoint_sequence(runs: Array, factors: Array) -> tuple[Array, Array]:
    """The sequence of the adjoint transformation. Not for use in kernels."""
    kinds, (a, b) = np.repeat(runs[:, 0], runs[:, 3]), factors.T
    new_a = np.where(kinds == UNIT, -b, a).conj()
    new_b = np.where(kinds == GIVENS, -b, np.where(kinds == UNIT, -a, b).conj())
    runs = runs[::-1].copy()
    runs[:, 2] += (runs[:, 3] - 1) * runs[:, 4]
    runs[:, 4] *= -1
    return runs, np.stack([new_a[::-1], new_b[::-1]], axis=1)
