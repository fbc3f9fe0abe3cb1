"""Fans of plane rotations, in which one pivot row meets many others: Givens's and Gentleman's.

Gentleman (1973) keeps the matrix as D^½ Z, with a weight for each row. A rotation then needs no
square root and two multiplications for each pair of entries instead of four.

Rotations are recorded as a program and applied later. A row (kind, pivot, first, count, step) of
`runs` stands for `count` rotations of one kind between `pivot` and the rows `first`,
`first + step`, ...; each has a row (a, b) in `factors`, and takes a pivot row p and a row x to:

======  ==========  ====================
GIVENS  a p + b x   conj(a) x - conj(b) p
UNIT    p + b x     x - a p
SWAP    b p + x     p - a x
SCALE   a p         b x
======  ==========  ====================
"""

from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.compiler import inner, kernel, kernel_with, pasted
from eigenforge.kernels.rotations import givens
from eigenforge.kernels.vectors import conj, lanes, load, splat, store

__all__ = ["adjoint_program", "apply_to_panel", "apply_to_rows", "make_fan", "new_program"]

GIVENS, UNIT, SWAP, SCALE = range(4)
# A weight is at most halved by a rotation. Below this it is multiplied back by a power of two, so
# Z stays within a factor 2⁸ of the true matrix and cannot overflow even in float32.
_LEAST_WEIGHT = 2.0**-16
# Within this factor of 1, a weighted square and its inverse are safe.
_SAFE_SQUARE = 2.0**600


@pasted
def new_program(rotations: int, like: Array) -> tuple[Array, Array]:
    """Room for `runs` and `factors`. In the worst case every rotation needs a SCALE as well."""
    return np.empty((2 * rotations, 5), np.int32), np.empty((2 * rotations, 2), like.dtype)


@kernel_with(from_python=False, inline=True)
def _extend(runs: Array, used: int, kind: int, pivot: int, first: int, count: int) -> int:
    if used > 0:
        last = runs[used - 1]
        if last[0] == kind and last[1] == pivot and last[2] + last[3] == first:
            last[3] += count
            return used
    new = runs[used]
    new[0], new[1], new[2], new[3], new[4] = kind, pivot, first, count, 1
    return used + 1


@kernel_with(strided=True)
def make_fan(
    column: Array,
    weights: Array,
    pivot: int,
    first: int,
    stop: int,
    gentleman: bool,
    runs: Array,
    factors: Array,
) -> tuple[int, int]:
    """Record the rotations that move column[first:stop] into column[pivot], skipping zeros.

    The column is left as it is, and Gentleman's weights are updated. Returns the number of rows
    used in `runs` and in `factors`.
    """
    run_count = used = 0
    z, i = column[pivot] * 1.0, first
    while i < stop:
        if gentleman and column[i] != 0:
            count, z, weights[pivot] = _unit_run(
                column[i:stop], weights[i:stop], z, weights[pivot], factors[used:]
            )
            if count > 0:
                run_count = _extend(runs, run_count, UNIT, pivot, i, count)
                i, used = i + count, used + count
        if i < stop and column[i] != 0:
            if gentleman:
                kind, a, b, z = _weighted_rotation(z, column[i] * 1.0, weights, pivot, i)
            else:
                a, b, length = givens(z, column[i])
                kind, z = GIVENS, length + 0 * a
            factors[used, 0], factors[used, 1] = a, b
            run_count, used = _extend(runs, run_count, kind, pivot, i, 1), used + 1
            if gentleman and min(weights[pivot], weights[i]) < _LEAST_WEIGHT:
                shrink = _rescale(weights, pivot)
                factors[used, 0], factors[used, 1], z = shrink, _rescale(weights, i), z * shrink
                run_count, used = _extend(runs, run_count, SCALE, pivot, i, 1), used + 1
        i += 1
    return run_count, used


@kernel_with(from_python=False, inline=True)
def _rescale(weights: Array, i: int) -> float:
    if weights[i] >= _LEAST_WEIGHT:
        return 1.0
    weights[i] /= _LEAST_WEIGHT
    return _LEAST_WEIGHT**0.5


@inner
def _weighted_rotation(
    zp: Any, zq: Any, weights: Array, p: int, q: int
) -> tuple[int, Any, Any, Any]:
    """The kind, a, b and new pivot of whichever of the two forms keeps t = 1 + a b in [1, 2]."""
    kind, dp, dq = UNIT, weights[p], weights[q]
    size = max(abs(zp.real), abs(zp.imag), abs(zq.real), abs(zq.imag))
    if size < 1 / _SAFE_SQUARE:  # Dividing by a subnormal complex number would overflow.
        size *= _SAFE_SQUARE
        x, y = zp * _SAFE_SQUARE / size, zq * _SAFE_SQUARE / size
    else:
        x, y = zp / size, zq / size
    if dq * (y.conjugate() * y).real > dp * (x.conjugate() * x).real:
        kind, zp, x, y, dp, dq = SWAP, zq, y, x, dq, dp
    a = y / x
    b = dq / dp * a.conjugate()
    t = 1 + (a * b).real
    weights[p], weights[q] = dp / t, dq / t
    return kind, a, b, zp * t


@kernel_with(from_python=False, inline=True)
def _unit_run(
    column: Array, weights: Array, z: Any, weight: float, factors: Array
) -> tuple[int, Any, float]:
    """UNIT rotations for as long as nothing else is needed; their count, the pivot and its weight.

    They leave weight × z constant and only add to weight × |z|², so no division waits for another.
    """
    square = weight * (z.conjugate() * z).real
    if not 1 / _SAFE_SQUARE < square < _SAFE_SQUARE:
        return 0, z, weight
    moment = (weight * z).conjugate()
    moment_square = (moment.conjugate() * moment).real
    to_b, inverse = moment.conjugate() / moment_square, 1 / square
    limit, count = moment_square / _LEAST_WEIGHT, 0
    for i in range(column.size):
        x, w = column[i] * 1.0, weights[i]
        weighted = w * x.conjugate()
        gain = (weighted * x).real
        if not (0 < gain <= square and square + gain <= limit and w >= 2 * _LEAST_WEIGHT):
            break
        factors[i, 0], factors[i, 1] = x * moment * inverse, weighted * to_b
        inverse = 1 / (square + gain)
        weights[i] = w * square * inverse
        square, count = square + gain, i + 1
    if count == 0:
        return 0, z, weight
    return count, square * to_b, moment_square * inverse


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
    """Run a program, or its complex conjugate, on columns left:right of any matrix."""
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
    """Run a program on a packed matrix `sequences.PANEL_BYTES` wide, the pivot in registers."""
    r = used = 0
    while r < len(runs):
        run, mine = runs[r], factors[used : used + runs[r, 3]]
        r, used = r + 1, used + len(mine)
        if r < len(runs) and _are_twins(run, runs[r]):
            _twins_on_panel(run, mine, runs[r, 1], factors[used:], panel)
            r, used = r + 1, used + len(mine)
        elif run[0] == UNIT:
            _run_on_panel(UNIT, run, mine, panel)
        elif run[0] == GIVENS:
            _run_on_panel(GIVENS, run, mine, panel)
        else:
            _run_on_panel(np.int64(run[0]), run, mine, panel)  # type: ignore[arg-type]


@kernel_with(from_python=False, inline=True)
def _are_twins(run: Array, other: Array) -> bool:
    """Whether both are UNIT runs over the same rows, with different pivots."""
    same_rows = run[2] == other[2] and run[3] == other[3] and run[4] == other[4]
    return run[0] == other[0] == UNIT and run[1] != other[1] and same_rows


@kernel_with(from_python=False, inline=True)
def _twins_on_panel(run: Array, first: Array, twin: int, second: Array, panel: Array) -> None:
    """A UNIT rotation takes less time than fetching its row, so each row meets both pivots."""
    pivot, i, step, w = run[1], np.int64(run[2]), run[4], lanes(panel)
    p0, p1, p2, p3 = _load_four(panel, pivot)
    q0, q1, q2, q3 = _load_four(panel, twin)
    for k in range(len(first)):
        a, b = splat(panel, first[k, 0]), splat(panel, first[k, 1])
        c, d = splat(panel, second[k, 0]), splat(panel, second[k, 1])
        p0, q0 = _two_units(a, b, c, d, p0, q0, panel, (i, 0))
        p1, q1 = _two_units(a, b, c, d, p1, q1, panel, (i, w))
        p2, q2 = _two_units(a, b, c, d, p2, q2, panel, (i, 2 * w))
        p3, q3 = _two_units(a, b, c, d, p3, q3, panel, (i, 3 * w))
        i += step
    _store_four(panel, pivot, p0, p1, p2, p3)
    _store_four(panel, twin, q0, q1, q2, q3)


@kernel_with(from_python=False, inline=True)
def _two_units(
    a: Any, b: Any, c: Any, d: Any, p: Any, q: Any, panel: Array, at: tuple[Any, int]
) -> tuple[Any, Any]:
    p, x = _pair(UNIT, a, b, a, b, p, load(panel, at))
    q, x = _pair(UNIT, c, d, c, d, q, x)
    store(panel, at, x)
    return p, q


@kernel_with(from_python=False, inline=True)
def _load_four(panel: Array, i: int) -> tuple[Any, Any, Any, Any]:
    w = lanes(panel)
    x0, x1 = load(panel, (i, 0)), load(panel, (i, w))
    return x0, x1, load(panel, (i, 2 * w)), load(panel, (i, 3 * w))


@kernel_with(from_python=False, inline=True)
def _store_four(panel: Array, i: Any, x0: Any, x1: Any, x2: Any, x3: Any) -> None:
    store(panel, (i, 0), x0)
    store(panel, (i, lanes(panel)), x1)
    store(panel, (i, 2 * lanes(panel)), x2)
    store(panel, (i, 3 * lanes(panel)), x3)


@kernel_with(from_python=False, inline=True)
def _run_on_panel(kind: int, run: Array, factors: Array, panel: Array) -> None:
    pivot, i, step, w = run[1], np.int64(run[2]), run[4], lanes(panel)
    p0, p1, p2, p3 = _load_four(panel, pivot)
    for k in range(len(factors)):
        a, b = splat(panel, factors[k, 0]), splat(panel, factors[k, 1])
        c, d = conj(a), conj(b)
        p0, x0 = _pair(kind, a, b, c, d, p0, load(panel, (i, 0)))
        p1, x1 = _pair(kind, a, b, c, d, p1, load(panel, (i, w)))
        p2, x2 = _pair(kind, a, b, c, d, p2, load(panel, (i, 2 * w)))
        p3, x3 = _pair(kind, a, b, c, d, p3, load(panel, (i, 3 * w)))
        _store_four(panel, i, x0, x1, x2, x3)
        i += step
    _store_four(panel, pivot, p0, p1, p2, p3)


def adjoint_program(runs: Array, factors: Array) -> tuple[Array, Array]:
    """The program of the adjoint transformation. Not for use in kernels."""
    kinds, (a, b) = np.repeat(runs[:, 0], runs[:, 3]), factors.T
    new_a = np.where(kinds == UNIT, -b, a).conj()
    new_b = np.where(kinds == GIVENS, -b, np.where(kinds == UNIT, -a, b).conj())
    runs = runs[::-1].copy()
    runs[:, 2] += (runs[:, 3] - 1) * runs[:, 4]
    runs[:, 4] *= -1
    return runs, np.stack([new_a[::-1], new_b[::-1]], axis=1)
