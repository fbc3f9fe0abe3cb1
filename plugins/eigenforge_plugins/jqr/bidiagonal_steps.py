"""The steps of the bidiagonalization of a square factor, in one pass over its rows for each.

From the left a step is that of `reflections`: a reflector gathers the column x in the first row of
its longer half, and a J-reflector clears the other half against that row. Both need only the sums
xᴴ S over the rows S of each sign, which the pass of the step before has left.

No row moves. The row that step k finishes is then overwritten, as in LAPACK:

    columns 0 to k      its entries of the columns x of the steps so far
    columns from k + 1  the vector of the reflector from the right
"""

import math
from typing import NamedTuple

import numpy as np

from eigenforge import Array, report_progress
from eigenforge.kernels.arrays import aligned_empty, dot, fill, largest, norm, unit_scale
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.reflectors import make_reflector
from eigenforge.kernels.vectors import lanes, load, muladd, splat, store
from eigenforge_plugins.jqr.reflections import JReflector

# The largest entry is scaled to this. Products of two entries then neither overflow nor, unless
# they are far below rounding error, underflow; a column shorter than `_ZERO` counts as zero.
_TOP, _ZERO = 2.0**400, 2.0**-520
# A step that leaves an entry this large has left no digit of anything.
_BREAKDOWN = _TOP * 2.0**30
# Below this, the modulus of a number may be too inexact to give its phase.
_NO_PHASE = 2.0**-500
# Rows are padded with zeros to a multiple of this: two vectors, as `dot` takes them.
_PADDING = 16
# Entries updated in one kernel call, so that Ctrl-C is prompt.
_CALL_WORK = 2 * 10**8
# The rows of `work`. The first four are pairs, for the positive and for the negative rows: xᴴ S,
# and the row of which multiples x[i] are added. Then x, and the conjugate of the right reflector.
_SUMS, _ADDED, _COLUMN, _RIGHT, _WORK_ROWS = 0, 2, 4, 5, 6


class Steps(NamedTuple):
    """What each step has made. Its four lengths are those of the factor times `unit`."""

    packed: Array
    rows: Array
    """The row that it finished."""
    d: Array
    e: Array
    longer: Array
    """The length of the half of x that has the sign of that row."""
    shorter: Array
    tau: Array
    """Of the reflector from the right."""
    unit: float


def take_steps(a: Array, positives: int) -> Steps | None:
    """Reduce a factor in double precision, positive rows first. None if a J-norm is zero."""
    n, unit = len(a), unit_scale(largest(a.ravel()))
    both = aligned_empty((n + _WORK_ROWS, n + -n % _PADDING), a.dtype)
    both[n:] = both[:, n:] = 0
    np.multiply(a, unit, out=both[:n, :n])
    both *= _TOP
    d, e, longer, shorter = lengths = np.zeros((4, n))
    rows, tau = np.empty(n, np.int64), np.zeros(n, a.dtype)
    steps = Steps(both[:n], rows, d, e, longer, shorter, tau, unit)
    spans, done = np.array([[0, positives], [positives, n]]), 0
    while done < n:
        stop = min(n, done + 1 + _CALL_WORK // (n - done) ** 2)
        if not _go_on(steps, both[n:], spans, done, stop):
            return None
        report_progress("columns", done := stop, n)
    lengths /= _TOP
    return steps


def left_reflectors(steps: Steps, signs: Array, k: int) -> tuple[complex, list[JReflector]]:
    """The phase that step k took out of its row, and its reflectors in the order of their use."""
    if steps.longer[k] == 0:
        return 1, []
    rows, secant = steps.rows[k:], steps.d[k] / steps.longer[k]
    x, is_own = (
        steps.packed[rows, k] * (1 / (steps.longer[k] * _TOP)),
        signs[rows] == signs[rows[0]],
    )
    head, own, other = abs(x[0]), rows[is_own], np.r_[rows[0], rows[~is_own]]
    phase = x[0] / head if head > _NO_PHASE else 1.0
    x[0] += phase
    w, sign = np.r_[-phase * (1 + secant), x[~is_own]], float(signs[rows[0]])
    return phase, [
        JReflector(own, x[is_own], signs[own], sign / (1 + head)),
        JReflector(other, w, signs[other], sign / (secant * (1 + secant))),
    ]


@kernel
def _go_on(steps: Steps, work: Array, spans: Array, first: int, stop: int) -> bool:
    """`spans` has the unfinished rows of each sign."""
    a, n = steps.packed, len(steps.packed)
    for k in range(first, stop):
        _update_rows(a, work, spans, k, steps.tau[max(k - 1, 0)])
        if not _from_the_left(steps, work, spans, k):
            return False
        fill(work[_RIGHT], 0.0)
        if k + 1 < n:
            v = a[steps.rows[k], k + 1 : n]
            steps.e[k], steps.tau[k] = make_reflector(v)
            for i in range(v.size):
                work[_RIGHT, k + 1 + i] = v[i].conjugate()
        if not abs(steps.e[k]) + steps.longer[k] < _BREAKDOWN:
            return False
    return True


@inner
def _from_the_left(steps: Steps, work: Array, spans: Array, k: int) -> bool:
    """Finish a row, conjugated for `make_reflector`, and prepare the update of the others.

    With x = (x₁, x₂) for the longer and the shorter half, the reflector leaves x₁ᴴ S₁ / ‖x₁‖ in the
    first row, up to a phase. The J-reflector makes (x₁ᴴ S₁ - x₂ᴴ S₂) / d of it, where d² is the
    J-norm. The update of S₂ is computed from that new row: this mixed form is stable.
    """
    x, n = work[_COLUMN], len(steps.packed)
    plus, minus = norm(x[spans[0, 0] : spans[0, 1]]), norm(x[spans[1, 0] : spans[1, 1]])
    own = 0 if plus > minus or spans[1, 0] == n else 1
    longer, shorter, top = max(plus, minus), min(plus, minus), spans[own, 0]
    steps.rows[k], spans[own, 0], row = top, top + 1, steps.packed[top]
    fill(work[_ADDED], 0.0)
    fill(work[_ADDED + 1], 0.0)
    if longer < _ZERO:
        for i in range(k + 1, n):
            row[i] = row[i].conjugate()
        return True
    if longer == shorter:
        return False
    inverse = 1 / longer
    secant = math.sqrt((longer - shorter) * inverse * ((longer + shorter) * inverse))
    steps.d[k], steps.longer[k], steps.shorter[k] = secant * longer, longer, shorter
    for i in range(n):
        x[i] *= inverse
    head = abs(x[top])
    phase = x[top].conjugate() / head if head > _NO_PHASE else x[top] * 0 + 1
    cosh, own_weight, other_weight = 1 / secant, -1 / (1 + head), -1 / (1 + secant)
    for i in range(k + 1, n):
        gathered = work[_SUMS + own, i] * inverse
        new = (gathered - work[_SUMS + 1 - own, i] * inverse) * cosh
        work[_ADDED + own, i] = (gathered + phase * row[i]) * own_weight
        work[_ADDED + 1 - own, i] = (gathered + new) * other_weight
        row[i] = new.conjugate()
    return True


@inner
def _update_rows(a: Array, work: Array, spans: Array, k: int, tau: complex) -> None:
    """Apply step k - 1 from both sides to the unfinished rows; take x and the sums for step k."""
    left = k - k % _PADDING  # The updates are zero before column k.
    x, right = work[_COLUMN], work[_RIGHT, left:]
    for half in range(2):
        sums, added = work[_SUMS + half, left:], work[_ADDED + half, left:]
        fill(sums, 0.0)
        added_along = dot(right, added)
        for i in range(spans[half, 0], spans[half, 1]):
            row, weight = a[i, left:], x[i]
            along = -tau * (dot(right, row) + weight * added_along)
            entry = row[k - left] + weight * added[k - left] + along * right[k - left]
            first, second, third = splat(x, weight), splat(x, along), splat(x, entry.conjugate())
            for c in range(0, row.size, lanes(x)):
                new = muladd(load(right, c), second, muladd(load(added, c), first, load(row, c)))
                store(row, c, new)
                store(sums, c, muladd(new, third, load(sums, c)))
            x[i] = row[k - left] = entry
