"""dqds (Fernando and Parlett, 1994): the LR iteration on q = d² and e = (off-diagonal)².

A step subtracts a shift from every squared singular value. While the shift is below the smallest,
all quantities stay positive and nothing cancels, which is what keeps the small values accurate.
The shift is Laguerre's bound on the smallest value; it converges cubically and never overshoots.
"""

import math

import numpy as np

from eigenforge import Array, ConvergenceError, Info
from eigenforge.kernels.arrays import copy, epsilon, unit_scale
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.doubled import two_sum

# The entries of `progress`: the last row that has not converged, the first row of the block that
# the last step was on, and the steps made.
_LAST, _FIRST, _STEPS = range(3)
# The largest entry is scaled to this, to give the squares nearly the whole range of exponents.
_TOP = 2.0**490
# Rows × steps in one kernel call: hundredths of a second, so that Ctrl-C is prompt.
_CALL_WORK = 2**22


def solve(
    d: Array, e: Array, *, vectors: bool, max_iterations: int, info: Info
) -> tuple[None, Array, None]:
    n, factor = d.size, _TOP * unit_scale(float(max(np.abs(d).max(), np.abs(e).max())))
    # Rows: q and e, room for the next q and e, and each block's total shift in two parts.
    work = np.zeros((6, n))
    with np.errstate(under="ignore"):
        work[0], work[1, :-1] = (d * np.float64(factor)) ** 2, (e * np.float64(factor)) ** 2
    progress, cap = np.array([n - 1, -1, 0]), min(int(max_iterations) * n, 2**62)
    while progress[_LAST] >= 0:
        if progress[_STEPS] >= cap:
            raise ConvergenceError(f"dqds did not converge in {cap} steps; raise max_iterations")
        history = np.empty(min(cap - progress[_STEPS], max(1, min(8 * n, _CALL_WORK // n))))
        count = _iterate(work, progress, history)
        info.record("off-diagonal entry", history[:count] / factor)
    info.count("iterations", progress[_STEPS])
    with np.errstate(under="ignore"):
        return None, (np.sqrt(work[0]) / factor).astype(d.dtype), None


@kernel
def _iterate(work: Array, progress: Array, history: Array) -> int:
    q, e, new_q, new_e, high, low = work[0], work[1], work[2], work[3], work[4], work[5]
    count = 0
    while progress[_LAST] >= 0:
        last = first = progress[_LAST]
        negligible = epsilon(q) ** 2 * (high[last] + q[last])
        if last == 0 or e[last - 1] <= negligible:
            if last > 0 and e[last - 1] > 0:
                high[last - 1], low[last - 1] = high[last], low[last]
            q[last] = high[last] + (low[last] + q[last])
            progress[_LAST] -= 1
            continue
        while first > 0 and e[first - 1] > 0:
            first -= 1
        block, couplings = q[first : last + 1], e[first:last]
        if first != progress[_FIRST] and 1.5 * q[first] < q[last]:
            _reverse(block)  # Small values converge at the end, and get there faster from nearby.
            _reverse(couplings)
        progress[_FIRST] = first
        split, shift = _analyse(block, couplings, high[last])
        if split >= 0:
            e[first + split], high[first + split], low[first + split] = 0.0, high[last], low[last]
            continue
        if count == history.size:
            break
        history[count] = math.sqrt(e[last - 1])
        for attempt in range(3):  # Rounding may have put the shift too high; zero never is.
            if _step(block, couplings, shift, new_q, new_e):
                break
            shift = shift / 2 if attempt == 0 else 0.0
        copy(new_q[: block.size], block)
        copy(new_e[: couplings.size], couplings)
        high[last], error = two_sum(high[last], shift)
        low[last] += error
        for i in range(first, last):  # An entry that underflowed has split the block as well.
            if e[i] == 0:
                high[i], low[i] = high[last], low[last]
        count += 1
        progress[_STEPS] += 1
    return count


@inner
def _reverse(x: Array) -> None:
    for i in range(x.size // 2):
        x[i], x[x.size - 1 - i] = x[x.size - 1 - i], x[i]


@inner
def _analyse(q: Array, e: Array, total_shift: float) -> tuple[int, float]:
    """The last entry of e that is negligible, or -1; and a shift.

    The shift comes from the sums of the inverse eigenvalues and of their squares, which are
    norms of B⁻¹ and (B Bᵀ)⁻¹, in units of the last q.
    """
    eps, unit, split = epsilon(q), q[q.size - 1], -1
    weight = cross = first_sum = second_sum = 0.0
    for k in range(q.size):
        inverse = 1 / q[k]
        column = (1 + weight) * (inverse * unit)
        square, cross = column * column, cross * (inverse * unit)
        first_sum, second_sum = first_sum + column, second_sum + (square + 2 * cross)
        if k < e.size:
            ratio = e[k] * inverse
            weight = ratio + ratio * weight
            cross = (cross + square) * (e[k] * (1 / unit))
            if weight <= eps * eps or e[k] <= eps * eps * total_shift:
                split = k
    m = q.size
    spread = math.sqrt(max((m - 1) * (m * second_sum - first_sum * first_sum), 0.0))
    shift = unit * m / (first_sum + spread) * (1 - 4 * m * eps)
    return split, shift if 0 < shift < math.inf else 0.0


@inner
def _step(q: Array, e: Array, shift: float, new_q: Array, new_e: Array) -> bool:
    """False if the shift was too large."""
    d = q[0] - shift
    for k in range(e.size):
        if d < 0:
            return False
        total = new_q[k] = d + e[k]
        ratio = q[k + 1] / total
        if 2.0**-1000 < ratio < 2.0**1000:
            new_e[k], d = e[k] * ratio, d * ratio - shift
        else:
            new_e[k], d = q[k + 1] * (e[k] / total), q[k + 1] * (d / total) - shift
    new_q[e.size] = d
    return d >= 0
