"""x = A x / ‖A x‖, again and again. The error shrinks by |λ₂ / λ₁| a step."""

import math
from collections import deque
from itertools import pairwise
from typing import Any

import numpy as np

from eigenforge import Array, ConvergenceError, Info
from eigenforge_plugins.power.start import checked_start

# The rate is judged over this many steps, from the best residual in each round.
_ROUND = 100
# Giving up early is for when that rate would need this many times the steps that are left.
_BENEFIT_OF_DOUBT = 10
_PATIENT_ROUNDS = 3
# Small residuals count as rounding noise when this many in a row show no trend.
_TREND = 8
# Products that look for a larger eigenvalue, which the caller's start may have had no part of.
_PROBES = 8


def solve(
    a: Any, *, max_iterations: int, tolerance: float, v0: Any, info: Info
) -> tuple[Any, Array]:
    n, given = a.shape[0], np.dtype(a.dtype)
    dtype: Any = np.result_type(given, np.float32) if given.kind in "fc" else np.dtype(float)
    start = None if v0 is None else checked_start(v0, n, dtype)
    # A random start has a part along every eigenvector; a fixed seed keeps results repeatable.
    rng = np.random.default_rng(0)
    x = rng.uniform(0.5, 1.5, n).astype(dtype)
    x /= _length(x)
    boost = _boost(a, x) if hasattr(a, "matvec") else 1.0  # An operator cannot be scaled itself.
    settings = boost, max_iterations, tolerance, rng, info
    if start is not None:
        value, vector = _iterate(a, _divided(start, _length(start)), *settings)
        margin = 1 + max(tolerance, math.sqrt(np.finfo(dtype).eps))
        if not _may_have_larger(a, x, boost, abs(value) * margin, vector, info):
            return value / boost, vector
    value, vector = _iterate(a, x, *settings)
    return value / boost, vector


def _may_have_larger(
    a: Any, x: Array, boost: float, modulus: float, vector: Array, info: Info
) -> bool:
    """Whether products still stretch x by more than `modulus`, with the eigenvector projected out.

    The other eigenvalues are then left. Far from a normal matrix the first products stretch more
    than any of them, so that has to last for a round.
    """
    for step in range(_ROUND + 1):
        x = x - np.vdot(vector, x) * vector
        length = _length(x)
        if length == 0 or (step >= _PROBES and length <= modulus):
            return False
        x = _product(a, _divided(x, length) * boost)
        info.count("probes")
    return True


def _iterate(
    a: Any,
    x: Array,
    boost: float,
    max_iterations: int,
    tolerance: float,
    rng: np.random.Generator,
    info: Info,
) -> tuple[Any, Array]:
    """The eigenvalue times `boost`, and its vector, from the unit vector x."""
    n, eps = x.size, float(np.finfo(x.dtype).eps)
    size = 0.0 if hasattr(a, "matvec") else float(abs(a).max())  # At most the norm of A.
    best, recent, value = [math.inf], deque[float](maxlen=_TREND), math.inf
    rounding = 4 * math.sqrt(n) * eps

    def is_noise(residual: float, length: float) -> bool:
        """If A is badly scaled, the terms of A x are far below ‖A‖. Random signs measure them."""
        if residual <= rounding * length:
            return True
        scrambled = x * (boost * rng.uniform(-2, 2, n)).astype(x.real.dtype)
        return residual <= rounding * _length(_product(a, scrambled))

    for step in range(1, max_iterations + 1):
        y = _product(a, x * boost)
        length, previous, value = _length(y), value, _rayleigh_quotient(x, y)
        residual, size = _length(y - value * x), max(size, length)
        info.count("iterations")
        info.record("residual", [residual / boost])
        # Far from a normal matrix, the value can still be moving when the residual is tiny.
        change = max(residual, abs(value - previous))
        recent.append(change)
        noise, wanted = rounding * size, tolerance * abs(value)
        settled = change <= eps * abs(value)
        # Below the noise bound a residual may still fall, or grow as a larger eigenvalue emerges.
        is_level = max(recent) <= noise and _is_level(recent)
        if residual <= wanted or settled or (is_level and is_noise(max(recent), length)):
            return value, x
        best[-1], goal = min(best[-1], change), max(rounding * length, wanted)
        if step == max_iterations or (
            step % _ROUND == 0 and _is_hopeless(best, goal, max_iterations - step)
        ):
            break
        if step % _ROUND == 0:
            best.append(math.inf)
        x = _divided(y, length)
    # Rounding errors may be larger than `is_noise` sees: inside an operator, or from earlier steps.
    is_stuck = is_level and change <= math.sqrt(eps) * abs(value)
    if is_stuck or (change <= min(noise, *recent) and is_noise(change, length)):
        return value, x
    raise ConvergenceError(
        f"power has not converged after {step} steps: probably the two largest eigenvalues have "
        "equal or nearly equal modulus, as a complex pair has; try eig"
    )


def _product(a: Any, x: Array) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        y = np.asarray(a @ x).reshape(x.size)
    if y.dtype.kind == "c" and x.dtype.kind != "c":
        raise TypeError(f"a has dtype {a.dtype}, but a product with it is complex")
    if not _length(y) <= float(np.finfo(x.dtype).max):
        raise ValueError("a product with a gave NaN or infinity")
    return y.astype(x.dtype, copy=False)


def _boost(a: Any, x: Array) -> float:
    """A power of two for the argument that keeps the products clear of underflow."""
    limits = np.finfo(x.dtype)
    is_tiny = _length(_product(a, x.copy())) < float(limits.tiny) / float(limits.eps) ** 2
    return 2.0 ** (limits.maxexp // 2) if is_tiny else 1.0


def _rayleigh_quotient(x: Array, y: Array) -> Any:
    """Summed pairwise in double precision, so that its error does not grow with the order."""
    left = x.conj().astype(np.result_type(x, np.float64), copy=False)
    return ((left * y).sum() / (left * x).real.sum()).item()


def _is_level(residuals: deque[float]) -> bool:
    steps = [after - before for before, after in pairwise(residuals)]
    return len(residuals) == _TREND and min(steps) <= 0 <= max(steps)


def _is_hopeless(best: list[float], goal: float, steps_left: int) -> bool:
    """Whether the residual barely moves. One that grows may be leaving a lesser eigenvector."""
    if len(best) <= _PATIENT_ROUNDS:
        return False
    rate = max(abs(math.log(before / after)) for before, after in pairwise(best[-3:]))
    return goal * math.exp(min(_BENEFIT_OF_DOUBT * rate * steps_left / _ROUND, 100)) < best[-1]


def _divided(x: Array, divisor: float) -> Array:
    """By parts: complex division forms the inverse, which may overflow."""
    return (np.ascontiguousarray(x).view(x.real.dtype) / divisor).view(x.dtype)


def _length(x: Array) -> float:
    """The Euclidean norm, for an operator of any scale."""
    parts = np.abs(x)
    largest = float(parts.max())
    if not 0 < largest < math.inf:
        return largest
    parts = parts / largest
    return largest * math.sqrt(np.dot(parts, parts))
