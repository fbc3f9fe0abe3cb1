"""Implicit QR sweeps on an upper bidiagonal matrix (Demmel and Kahan, 1990).

A sweep goes from `start` to `end`, where a value converges. Going up is going down on the
transposed, reversed matrix, so the two sides swap. Side 0 is the left and side 1 the right.
Rotations are only recorded here. The arithmetic is double precision in every dtype.
"""

import math

from eigenforge import Array
from eigenforge.kernels.arrays import fill
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.rotations import givens

# The entries of `progress`, which lets the iteration stop when its record is full and go on later:
# the last row that has not converged, the block of the last sweep and its direction.
LAST, OLD_FIRST, OLD_LAST, STEP, SWEEPS = range(5)
# A shift costs a small value ε times the largest. Beyond this condition number for each row of the
# block, that is too much and the shift is zero.
_ZERO_SHIFT_FROM = 100.0
# Rounding alone keeps an entry of about ε between close values, so the test must allow more.
TOLERANCE = 3
# An entry this small is dropped even beside zeros.
FLOOR = 2.0**-1000


@kernel
def begin(progress: Array, n: int) -> None:
    """The progress before the first sweep."""
    fill(progress, 0)
    progress[LAST], progress[OLD_FIRST], progress[OLD_LAST] = n - 1, -1, -1


@kernel
def iterate(
    d: Array,
    e: Array,
    progress: Array,
    tolerance: float,
    floor: float,
    cap: int,
    shifted: bool,
    rotations: Array,
    sweeps: Array,
    history: Array,
) -> int:
    """Sweep until e is gone, the record is full, or `cap` sweeps have been made.

    Returns the number of sweeps recorded. Unless `shifted`, only blocks of order 2 get a shift.
    """
    count = used = 0
    while progress[LAST] > 0:
        last = first = progress[LAST]
        while first > 0 and abs(e[first - 1]) > floor:
            first -= 1
        if first == last:
            progress[LAST] -= 1
            continue
        if first > progress[OLD_LAST] or last < progress[OLD_FIRST]:
            progress[STEP] = 1 if abs(d[first]) >= abs(d[last]) else -1
        progress[OLD_FIRST], progress[OLD_LAST], step = first, last, progress[STEP]
        start, end = (first, last) if step > 0 else (last, first)
        condition = _split(d, e, start, end, step, tolerance)
        if condition < 0:
            continue
        if (
            count == len(sweeps)
            or used + last - first > rotations.shape[1]
            or progress[SWEEPS] >= cap
        ):
            break
        coupling, shift = e[min(end, end - step)], 0.0
        if (shifted or last == first + 1) and condition < _ZERO_SHIFT_FROM * (last - first + 1):
            shift = _smaller_singular_value(d[end - step], coupling, d[end])
        right, left = rotations[1 if step > 0 else 0, used:], rotations[0 if step > 0 else 1, used:]
        if shift == 0:
            _zero_shift_sweep(d, e, start, end, step, right, left)
        else:
            _shifted_sweep(d, e, start, end, step, shift, right, left)
        sweeps[count, 0], sweeps[count, 1], history[count] = start, end, abs(coupling)
        count, used = count + 1, used + last - first
        progress[SWEEPS] += 1
    return count


@inner
def _split(d: Array, e: Array, start: int, end: int, step: int, tolerance: float) -> float:
    """Zero an entry of e that no singular value would miss, and return -1.

    If there is none, return an estimate of the condition number.
    """
    side = min(step, 0)  # e[i + side] couples i with i + step.
    if abs(e[end - step + side]) <= tolerance * abs(d[end]):
        e[end - step + side] = 0.0
        return -1.0
    # The recurrence of Demmel and Kahan, on 1 / μ so that no division waits for another.
    largest = abs(d[start])
    inverse = worst = 1 / largest
    for i in range(start, end, step):
        coupling, diagonal = abs(e[i + side]), abs(d[i + step])
        if coupling * inverse <= tolerance:
            e[i + side] = 0.0
            return -1.0
        inverse = (1 + coupling * inverse) * (1 / diagonal)
        worst, largest = max(worst, inverse), max(largest, coupling, diagonal)
    return largest * worst


@inner
def _smaller_singular_value(f: float, g: float, h: float) -> float:
    """Of [[f, g], [0, h]]: the two values have a known sum, difference and product."""
    f, h = abs(f), abs(h)
    return 2 * f / (givens(f + h, g)[2] + givens(f - h, g)[2]) * h


@inner
def _zero_shift_sweep(
    d: Array, e: Array, start: int, end: int, step: int, right: Array, left: Array
) -> None:
    """QR of the transpose, twice over. Nothing is subtracted, so every entry stays accurate."""
    side, c, old_c, old_s = min(step, 0), 1.0, 1.0, 0.0
    for k in range(abs(end - start)):
        i = start + k * step
        c, s, r = givens(d[i] * c, e[i + side])
        if k > 0:
            e[i - step + side] = old_s * r
        old_c, old_s, d[i] = givens(old_c * r, d[i + step] * s)
        right[k, 0], right[k, 1], left[k, 0], left[k, 1] = c, s, old_c, old_s
    h = d[end] * c
    d[end], e[end - step + side] = h * old_c, h * old_s


@inner
def _shifted_sweep(
    d: Array, e: Array, start: int, end: int, step: int, shift: float, right: Array, left: Array
) -> None:
    side = min(step, 0)
    f = (abs(d[start]) - shift) * (math.copysign(1.0, d[start]) + shift / d[start])
    bulge, diagonal, coupling = e[start + side], d[start], e[start + side]
    for k in range(abs(end - start)):
        i = start + k * step
        c, s, r = givens(f, bulge)
        right[k, 0], right[k, 1] = c, s
        if k > 0:
            e[i - step + side] = r
        f, coupling = c * diagonal + s * coupling, c * coupling - s * diagonal
        bulge, diagonal = s * d[i + step], c * d[i + step]
        c, s, d[i] = givens(f, bulge)
        left[k, 0], left[k, 1] = c, s
        f, diagonal = c * coupling + s * diagonal, c * diagonal - s * coupling
        if i + step != end:
            bulge, coupling = s * e[i + step + side], c * e[i + step + side]
    d[end], e[end - step + side] = diagonal, f
