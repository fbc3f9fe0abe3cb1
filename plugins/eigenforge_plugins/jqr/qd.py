"""The eigenvalues of Bᴴ J B for a bidiagonal B, by differential qd (Singer, 1997, section 6.2).

That matrix is never formed. It is held as q[k] = j[k] B[k, k]² and e[k] = j[k] B[k, k + 1]², and
the stationary qd transform makes of these the same arrays for the matrix less a shift. It is exact
for data and results that differ from the computed ones in their last digits.

With both signs, a step of dqds can break down, and leaves a matrix that is no longer Hermitian. So
the first shift makes the matrix definite, and dqds goes on from there. That shift costs the values
near zero their last digits; transforms of the signed arrays with shifts beside them restore those.
"""

import math
import warnings

import numpy as np

import eigenforge as ef
from eigenforge import Array, GrowthWarning, Info
from eigenforge.kernels.compiler import kernel_with
from eigenforge_plugins.jqr.bidiagonal import best_reduction, tridiagonal
from eigenforge_plugins.jqr.bidiagonal_steps import Steps

_EPS = 2.0**-52
# For nineteen random factors in twenty, no step has a condition above this times the order^1.5.
_USUAL_CONDITION = 20
# A value below this share of the shift has lost bits to it.
_RESTORED_BELOW = 1 / 4
# Quotients by smaller values may underflow, so these count as zero. The entries of B are about 1.
_SMALLEST = 2.0**-940
# As in `jqr`: warn when ε times the growth leaves fewer than three digits.
_WARN_FROM = 1e-3
# Errors of both signs cancel in the determinant, so its drift may be far below the largest.
_MOST_DRIFT = _WARN_FROM / 100


def solve(
    g: Array, j: Array, *, vectors: bool, max_iterations: int, info: Info
) -> tuple[Array, None]:
    first = ef.jqr(g.astype(np.result_type(g, np.float64), copy=False), j, "r")
    w = np.zeros(g.shape[1])
    info.adopt(first.info)
    if rank := first.rank:
        # In their pivoted order the columns make a start that follows the grading of the rows.
        upper = first.R if rank == g.shape[1] else ef.qr(first.R.conj().T, "r")
        r = upper if rank == g.shape[1] else upper.conj().T
        rows = np.argsort(-first.signs, kind="stable")
        with np.errstate(under="ignore"):
            found = best_reduction(r[rows], first.signs[rows], _USUAL_CONDITION * rank**1.5, info)
            steps = found.steps
            values = eigenvalues(steps.d, steps.e, first.signs[rows][steps.rows], max_iterations)
            w[:rank] = values / steps.unit / steps.unit
            drift = _determinant_drift(upper, steps)
        info.growth = max(info.growth or 1.0, found.growth)
        if found.growth * _EPS > _WARN_FROM:
            _warn(f"every bidiagonalization magnifies rounding errors {found.growth:.0e} times")
        elif not drift <= _MOST_DRIFT:
            _warn("the bidiagonalization has left rounding errors of large values in small ones")
    return w, None


def _determinant_drift(upper: Array, steps: Steps) -> float:
    """The change in the logarithm of the product of the eigenvalues, which exact steps keep.

    The growth bounds errors only beside ‖A‖. This is the sum of the relative ones, so it shows a
    step that has mixed small rows with large ones. `upper` has diagonal blocks of order 1 or 2.
    """
    moduli, k = np.abs(upper.diagonal()), np.flatnonzero(upper.diagonal(-1))
    moduli[k] = np.hypot(moduli[k], np.abs(upper[k + 1, k]))
    cosine, sine = upper[k, k] / moduli[k], upper[k + 1, k] / moduli[k]
    moduli[k + 1] = np.abs(cosine * upper[k + 1, k + 1] - sine * upper[k, k + 1])
    with np.errstate(divide="ignore", invalid="ignore"):
        return 2 * abs(float((np.log(steps.d) - np.log(moduli * steps.unit)).sum()))


def _warn(cause: str) -> None:
    remedy = "so few digits may be correct; try method='jacobi-hyperbolic'"
    warnings.warn(f"{cause}, {remedy}", GrowthWarning, stacklevel=6)


def eigenvalues(diagonal: Array, above: Array, signs: Array, cap: int) -> Array:
    """Of Bᴴ diag(signs) B. `above` is the superdiagonal of B, followed by a zero."""
    if (signs == signs[0]).all():
        return signs[0] * _definite_values(diagonal, above, cap)
    q, e = signs * diagonal**2, signs * above**2
    centres, beside = tridiagonal(q, e)
    radii = beside + np.roll(beside, 1)
    # The shift goes to the end of Gershgorin's interval that is nearer to zero.
    side = 1 if -(centres - radii).min() <= (centres + radii).max() else -1
    q, e = side * q, side * e
    shift = min((side * centres - radii).min(), 0) - _EPS * max(np.abs([q, e]).max(), _SMALLEST)
    while (definite := _made_definite(q, e, shift)) is None:  # Rounding has spoilt the bound.
        shift *= 2
    roots = np.sqrt(definite)
    w = _definite_values(roots[0], roots[1], cap) + shift
    spoilt = np.flatnonzero(np.abs(w) < _RESTORED_BELOW * -shift)
    w[spoilt] = _restored(q, e, spoilt, w[spoilt], -4 * _EPS * shift)
    return side * w


def _definite_values(diagonal: Array, above: Array, cap: int) -> Array:
    """Ascending. Deflation, splitting and the further shifts are those of `dqds`."""
    s = ef.svdvals_bidiagonal(diagonal, above[:-1], method="dqds", max_iterations=cap)
    return s[::-1] ** 2


def _made_definite(q: Array, e: Array, shift: float) -> Array | None:
    """The stationary transform: the new q and e, or None if they are not all positive.

    s is what the shift has added to q[k].
    """
    s, new = -shift, []
    for square, coupling in zip(q.tolist(), e.tolist(), strict=True):
        if not (pivot := square + s) > 0:
            return None
        new.append((pivot, coupling * (square / pivot)))
        s = coupling * (s / pivot) - shift
    return np.transpose(new)


def _restored(q: Array, e: Array, indices: Array, estimates: Array, error: float) -> Array:
    """The values with these indices, by bisection from estimates that have about this error."""
    signs = np.where(indices < np.signbit(q).sum(), -1.0, 1.0)

    def exceed(moduli: Array, which: Array) -> Array:
        below = np.zeros(len(which), np.int64)
        _count_below(q, e, signs[which] * moduli, below)
        return (below <= indices[which]) == (signs[which] > 0)

    low, high = bounds = np.empty((2, len(indices)))
    unsure, centres = np.arange(len(indices)), np.abs(estimates)
    while unsure.size and error < math.inf:
        low[unsure] = np.maximum(centres[unsure] - error, _SMALLEST)
        high[unsure] = centres[unsure] + max(error, _SMALLEST)
        is_above = exceed(low[unsure], unsure) | (low[unsure] == _SMALLEST)
        unsure, error = unsure[~is_above | exceed(high[unsure], unsure)], 16 * error
    # Halving the bit patterns halves the range of exponents first, and ends within 63 rounds.
    lower, upper = bounds.view(np.int64)
    while (wide := np.flatnonzero(upper - lower > 1)).size:
        middle = lower[wide] + (upper[wide] - lower[wide]) // 2
        is_above = exceed(middle.view(np.float64), wide)
        lower[wide[is_above]], upper[wide[~is_above]] = middle[is_above], middle[~is_above]
    return np.where(low > _SMALLEST, signs * low, 0.0)


@kernel_with(allocates=True)
def _count_below(q: Array, e: Array, shifts: Array, counts: Array) -> None:
    """Add the eigenvalues below each shift: the negative q that the stationary transform makes.

    A q that comes out zero is changed by a rounding error. So s grows by at most 1 / ε over e.
    """
    s = np.empty(shifts.size)
    for i in range(shifts.size):
        s[i] = -shifts[i]
    for k in range(q.size):
        square, coupling, nudged = q[k], e[k], -max(_EPS * abs(q[k]), 2.0**-1022)
        for i in range(shifts.size):
            pivot = square + s[i]
            pivot = pivot if pivot != 0 else nudged
            counts[i] += pivot < 0
            s[i] = coupling * (s[i] / pivot) - shifts[i]
