"""dqds (Fernando and Parlett, 1994): the LR iteration on q = d² and e = (off-diagonal)².

A step subtracts a shift from every squared singular value. While the shift is below the smallest,
all quantities stay positive and nothing cancels, which is what keeps the small values accurate.
The shift is Laguerre's bound on the smallest value; it converges cubically and never overshoots.

A step is one long chain of divisions, each waiting for the last. In its shadow run a second step
without a shift, which repeats the gain of the first, and the sums for the next shift.
"""

import math

import numpy as np

from eigenforge import Array, ConvergenceError, Info, report_progress
from eigenforge.kernels.arrays import copy, largest, scale, unit_scale
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.doubled import two_sum

# The rows of `work`: q and e, room for the next ones, each block's total shift in two parts, what
# `_laguerre` needs, and whether a block that starts there has had a step.
_Q, _E, _NEW_Q, _NEW_E, _HIGH, _LOW, _SUM, _SQUARES, _UNIT, _SEEN, WORK_ROWS = range(11)
_EPS, _SMALL = 2.0**-52, 2.0**-1000
# The largest entry is scaled to this, to give the squares nearly the whole range of exponents.
_TOP = 2.0**490
# Rows × steps in one kernel call: hundredths of a second, so that Ctrl-C is prompt.
_CALL_WORK = 2**22


def solve(
    d: Array, e: Array, *, vectors: bool, max_iterations: int, info: Info
) -> tuple[None, Array, None]:
    n, cap = d.size, min(int(max_iterations) * d.size, 2**62)
    work, steps, left = np.zeros((WORK_ROWS, n)), 0, n
    while left:
        if steps >= cap:
            raise ConvergenceError(f"dqds did not converge in {cap} steps; raise max_iterations")
        history = np.empty(min(cap - steps, 8 * n, _CALL_WORK // n + 1))
        count, left = go_on(d, e, work, steps == 0, left, history)
        steps += count
        info.record("off-diagonal entry", history[:count])
        report_progress("values", n - left, n)
    info.count("iterations", steps)
    return None, d, None


@kernel
def go_on(
    d: Array, e: Array, work: Array, fresh: bool, left: int, history: Array
) -> tuple[int, int]:
    """`_iterate` on the scaled squares of d and e. Once no values are `left`, they replace d."""
    factor = _TOP * unit_scale(max(largest(d), largest(e)))
    for k in range(d.size if fresh else 0):
        work[_Q, k], work[_E, k] = (d[k] * factor) ** 2, (e[k] * factor) ** 2 if k < e.size else 0
    count, left = _iterate(work, left, history)
    scale(1 / factor, history[:count], history[:count])
    for k in range(0 if left else d.size):
        d[k] = math.sqrt(work[_Q, k]) / factor
    return count, left


@inner
def _iterate(work: Array, left: int, history: Array) -> tuple[int, int]:
    """Make steps while `history` has room. Returns their number, and the values still left."""
    q, e, high, low = work[_Q], work[_E], work[_HIGH], work[_LOW]
    count = 0
    while left:
        last = first = left - 1
        if last == 0 or _has_converged(q[last], e[last - 1], high[last]):
            if last > 0 and e[last - 1] > 0:
                high[last - 1], low[last - 1] = high[last], low[last]
            q[last] = high[last] + (low[last] + q[last])
            left -= 1
            continue
        if count == history.size:
            break
        while first > 0 and e[first - 1] > 0:
            first -= 1
        block, couplings = q[first : last + 1], e[first:last]
        if not work[_SEEN, first] and 1.5 * q[first] < q[last]:
            _reverse(block)  # Small values converge at the end, and get there faster from nearby.
            _reverse(couplings)
        work[_SEEN, first], history[count] = True, math.sqrt(e[last - 1])
        shift = _laguerre(block.size, work[_SUM, last], work[_SQUARES, last], work[_UNIT, last])
        for attempt in range(3):  # Rounding may have put the shift too high; zero never is.
            if _two_steps(work, first, last, shift, high[last] + shift):
                break
            shift = shift / 2 if attempt == 0 else 0.0
        copy(work[_NEW_Q, first : last + 1], block)
        copy(work[_NEW_E, first:last], couplings)
        high[last], error = two_sum(high[last], shift)
        low[last] += error
        for i in range(first, last):  # A zero has split the block.
            if e[i] == 0:
                high[i], low[i], work[_SEEN, first] = high[last], low[last], i == last - 1
        count += 1
    return count, left


@inner
def _has_converged(q: float, e: float, total_shift: float) -> bool:
    """Dropping the last e changes B Bᵀ by e and √(e q), and every value exceeds the total shift."""
    limit = _EPS / 2 * total_shift
    return e <= _EPS**2 * (total_shift + q) or (e <= limit and e * (q / limit) <= limit)


@inner
def _reverse(x: Array) -> None:
    for i in range(x.size // 2):
        x[i], x[x.size - 1 - i] = x[x.size - 1 - i], x[i]


@inner
def _laguerre(m: int, total: float, squares: float, unit: float) -> float:
    """A lower bound on m values λ, from total = Σ unit / λ and squares = Σ (unit / λ)².

    It is one step from 0 of Laguerre's method on the characteristic polynomial (Wilkinson, 1965),
    less its rounding error.
    """
    spread = math.sqrt(max((m - 1) * (m * squares - total * total), 0.0))
    shift = unit * m / (total + spread) * (1 - 4 * m * _EPS)
    return shift if 0 < shift < math.inf and squares > _SMALL else 0.0


@kernel_with(from_python=False, inline=True)
def _advance(d: float, e: float, following: float, shift: float) -> tuple[float, float, float]:
    """Row k of a step: the new q[k] and e[k], and the next d. `following` is the old q[k + 1].

    d is Fernando and Parlett's auxiliary quantity: the new q[k] before the old e[k] is added.
    """
    q = d + e
    ratio = following / q
    if _SMALL < ratio < 1 / _SMALL:
        return q, e * ratio, d * ratio - shift
    if q == 0:
        return q, 0.0, following - shift
    return q, following * (e / q), following * (d / q) - shift


@inner
def _two_steps(work: Array, first: int, last: int, shift: float, total_shift: float) -> bool:
    """A step with the shift and, a row behind it, one without. False if the shift was too large.

    Negligible entries of the new e become zero. In row k, each step is `_advance`:

    d, second_d   the auxiliary quantities of the first step and of the second
    following     q[k + 1] after the first step
    coupling      e[k] after the first step; `between` is e[k + 1]
    q, e          q[k] and e[k] after the second step

    Each row also gets the sums for `_laguerre`, of its block as far as itself. Let B be the new
    upper bidiagonal, with B[k, k]² = q and B[k, k + 1]² = e, and c_k column k of its inverse. The
    sums are the traces of G and G², where G[j, k] = c_jᵀ c_k. Back-substitution gives

        c_k = (unit vector k - B[k - 1, k] c_(k-1)) / B[k, k],

    and from that follow, with G multiplied by `unit` (about the least value) to stay in range:

    weight        e[k - 1] ‖c_(k-1)‖², a pure number
    column        G[k, k] = ‖c_k‖² = (1 + weight) / q, the square of Demmel and Kahan's 1 / μ_k
    cross         Σ G[j, k]² over j < k, which is (cross + column²) of row k - 1 times e[k - 1] / q
    total         Σ column, the trace of G
    squares       Σ (column² + 2 cross), the trace of G²

    Dropping e multiplies B by a matrix within √weight of I, for the next row's weight, and so
    changes each singular value by at most that share of itself (Demmel and Kahan, 1990).
    """
    unit, one = work[_Q, last], np.uint64(1)
    start, end, inverse_unit = np.uint64(first), np.uint64(last), 1 / unit
    weight = cross = total = squares = 0.0
    d = work[_Q, start] - shift
    if d < 0:
        return False
    second_d, between, d = _advance(d, work[_E, start], work[_Q, start + one], shift)
    for k in range(start, end + one):
        if d < 0:
            return False
        following, coupling = d, between
        if k + one < end:
            following, between, d = _advance(d, work[_E, k + one], work[_Q, k + one + one], shift)
        else:
            between = 0.0
        q, e, second_d = _advance(second_d, coupling, following, 0.0)

        inverse = 1 / q
        column = (1 + weight) * (inverse * unit)
        square, cross = column * column, cross * (inverse * unit)
        total, squares = total + column, squares + (square + 2 * cross)
        work[_SUM, k], work[_SQUARES, k], work[_UNIT, k] = total, squares, unit
        weight, cross = e * inverse * (1 + weight), (cross + square) * (e * inverse_unit)
        if weight <= _EPS**2 or e <= _EPS**2 * total_shift:
            e = weight = cross = total = squares = 0.0
        work[_NEW_Q, k], work[_NEW_E, k] = q, e
    return True
