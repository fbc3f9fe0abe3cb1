"""The secular equation 1 + Σ w_j / (d_j - λ) = 0, for increasing poles d and weights w > 0.

Root i lies between poles i and i + 1, and the last root beyond the last pole. Each is held as an
offset from its nearer pole, its origin, so that every d_j - λ is known to full relative accuracy.
All of it is in double precision, whatever the dtype of the matrix.
"""

import math

from eigenforge import Array
from eigenforge.kernels.arrays import epsilon, fill
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.vectors import lanes, load, muladd, splat, total, zero


@kernel_with(from_python=False, inline=True)
def _sums(
    poles: Array, weights: Array, start: int, stop: int, origin: float, offset: float
) -> tuple[float, float, float]:
    """Σ w/δ, Σ w/δ² and Σ w/δ³ over poles start:stop, where δ = (pole - origin) - offset."""
    first, second, third = zero(poles), zero(poles), zero(poles)
    one, origins, offsets = splat(poles, 1.0), splat(poles, origin), splat(poles, offset)
    j = start
    while j + lanes(poles) <= stop:
        inverses = one / ((load(poles, j) - origins) - offsets)
        terms = load(weights, j) * inverses
        slopes = terms * inverses
        first, second, third = first + terms, second + slopes, muladd(slopes, inverses, third)
        j += lanes(poles)
    value, slope, bend = total(first), total(second), total(third)
    while j < stop:
        inverse = 1 / ((poles[j] - origin) - offset)
        term = weights[j] * inverse
        value, slope, bend = value + term, slope + term * inverse, bend + term * inverse * inverse
        j += 1
    return value, slope, bend


@kernel_with(from_python=False, inline=True)
def _model_root(weight: float, offset: float, value: float, slope: float, bend: float) -> float:
    """The next offset: the root of a model that converges cubically.

    The origin's term -weight/τ is kept exactly. All the rest becomes a constant plus one pole,
    placed to match its value and two derivatives at the present offset.
    """
    curvature = bend / slope
    reach = 1 + curvature * offset
    side = math.copysign(1.0, offset)
    a = slope - value * curvature
    b = side * (value * reach - slope * offset + weight * curvature)
    c = weight * reach
    root = math.sqrt(abs(b * b + 4 * a * c))
    return side * (2 * c / (b + root) if b > 0 else (root - b) / (2 * a))


@kernel_with(from_python=False, inline=True)
def _bisect(low: float, high: float) -> float:
    """A point inside the bracket; it halves the exponent range when that is wide."""
    near, far = min(abs(low), abs(high)), max(abs(low), abs(high))
    middle = (
        far / 16 if near == 0 else math.sqrt(near * far) if far > 4 * near else (near + far) / 2
    )
    return math.copysign(middle, low + high)


@inner
def _root(poles: Array, weights: Array, i: int, cap: int) -> tuple[float, float, int]:
    """The origin and offset of root i, and the steps taken: cap + 1 if it was not found."""
    k, eps = poles.size, epsilon(poles)
    if k == 1:
        return poles[0], weights[0], 0
    if i < k - 1:
        near, other, offset = i, i + 1, (poles[i + 1] - poles[i]) / 2
        low, high = 0.0, offset
    else:
        near, other, offset = i, i - 1, 0.0
        for j in range(k):
            offset += weights[j]
        low, high = 0.0, 2 * offset
    left = min(near, other)
    for step in range(1, cap + 1):
        below = _sums(poles, weights, 0, left, poles[near], offset)
        above = _sums(poles, weights, left + 2, k, poles[near], offset)
        value = 1 + below[0] + above[0]
        distance = (poles[other] - poles[near]) - offset
        if step == 1 and i < k - 1 and value + weights[other] / distance < weights[near] / offset:
            # Negative at the midpoint: the root is nearer to the pole on the right.
            near, other, offset, distance = other, near, -distance, -offset
            low, high = offset, 0.0
        inverse = 1 / distance
        term, own = weights[other] * inverse, weights[near] / offset
        value += term
        slope = below[1] + above[1] + term * inverse
        bend = below[2] + above[2] + term * inverse * inverse
        residual = value - own
        if abs(residual) <= eps * (1 - below[0] + above[0] + abs(term) + abs(own)):
            return poles[near], offset, step
        if residual < 0:
            low = offset
        else:
            high = offset
        proposal = _model_root(weights[near], offset, value, slope, bend)
        change = abs(proposal - offset)
        # The model is off by change³ / offset² at most, as no pole is nearer than the origin.
        if 8 * change * change * change <= eps * abs(offset) * offset * offset:
            return poles[near], proposal, step
        if high - low <= 2 * eps * abs(offset):
            return poles[near], offset, step
        offset = proposal if low < proposal < high else _bisect(low, high)
    return poles[near], offset, cap + 1


@kernel
def find_roots(
    poles: Array,
    weights: Array,
    start: int,
    stop: int,
    cap: int,
    origins: Array,
    offsets: Array,
    steps: Array,
) -> None:
    """Roots start:stop, and the steps that each took."""
    for i in range(start, stop):
        origins[i], offsets[i], steps[i] = _root(poles, weights, i, cap)


@inner
def squared_norm(poles: Array, weights: Array, origin: float, offset: float) -> float:
    """The squared length of the vector √w / (poles - root)."""
    return _sums(poles, weights, 0, poles.size, origin, offset)[1]


@kernel_with(from_python=False, inline=True)
def _multiply_ratios(product: Array, poles: Array, pole: float, origin: float, tau: float) -> None:
    for j in range(poles.size):
        product[j] *= ((origin - poles[j]) + tau) / (pole - poles[j])


@kernel
def weights_from_roots(
    poles: Array, origins: Array, offsets: Array, start: int, stop: int, weights: Array
) -> None:
    """Entries start:stop of the weights for which the computed roots are exact.

    Löwner's formula: w_j = (λ_j - d_j) Π (λ_i - d_j) / (d_i - d_j), over i ≠ j.
    """
    fill(weights[start:stop], 1.0)
    for i in range(poles.size):
        before, after = min(max(i, start), stop), max(min(i + 1, stop), start)
        pole, origin, offset = poles[i], origins[i], offsets[i]
        _multiply_ratios(weights[start:before], poles[start:before], pole, origin, offset)
        _multiply_ratios(weights[after:stop], poles[after:stop], pole, origin, offset)
        if start <= i < stop:
            weights[i] *= (origin - pole) + offset
