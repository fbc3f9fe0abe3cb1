"""Making the plane rotations that annihilate a column against a pivot: Givens's or Gentleman's.

Gentleman (1973) keeps the matrix as D^½ Z, with a weight for each row. Such a "fast Givens"
rotation needs no square root, and two multiplications for each pair of entries instead of four.

The rotations are only recorded here, as a sequence in the format of `pivot_rotations`.
"""

from typing import Any

from eigenforge._types import Array
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.pivot_rotations import GIVENS, SCALE, SWAP, UNIT
from eigenforge.kernels.rotations import givens

__all__ = ["annihilate"]

# A weight is at most halved by a rotation. Below this it is multiplied back by a power of two, so
# Z stays within a factor 2⁸ of the true matrix and cannot overflow even in float32.
_LEAST_WEIGHT = 2.0**-16
# Within this factor of 1, a weighted square and its inverse are safe.
_SAFE_SQUARE = 2.0**600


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
def annihilate(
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
