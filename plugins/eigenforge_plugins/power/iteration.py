"""x = A x / ‖A x‖, again and again. The error shrinks by |λ₂ / λ₁| a step."""

import math
from typing import Any

import numpy as np

from eigenforge import Array, ConvergenceError, Info

# The rate is judged over this many steps, from the best residual in each round.
_ROUND = 100
# Giving up early is for when that rate would need this many times the steps that are left.
_BENEFIT_OF_DOUBT = 10
_PATIENT_ROUNDS = 3


def solve(a: Any, *, max_iterations: int, tolerance: float, info: Info) -> tuple[Any, Array]:
    n, dtype = a.shape[0], np.dtype(a.dtype) if np.dtype(a.dtype).kind in "fc" else np.dtype(float)
    # A random start has a part along every eigenvector; a fixed seed keeps results repeatable.
    x = np.random.default_rng(0).uniform(0.5, 1.5, n).astype(dtype)
    x /= _length(x)
    rounding = 4 * math.sqrt(n) * float(np.finfo(dtype).eps)
    size = 0.0 if hasattr(a, "matvec") else float(abs(a).max())  # At most the norm of A.
    best = [math.inf]
    for step in range(1, max_iterations + 1):
        y = np.asarray(a @ x).reshape(n)
        length = _length(y)
        if not length < math.inf:
            raise ValueError("a product with a gave NaN or infinity")
        value = np.vdot(x, y) / np.vdot(x, x).real
        residual, size = _length(y - value * x), max(size, length)
        info.count("iterations")
        info.record("residual", [residual])
        goal = max(rounding * size, tolerance * float(abs(value)))
        if residual <= goal:
            return value, x
        x, best[-1] = y / length, min(best[-1], residual)
        if step % _ROUND == 0:
            if len(best) > _PATIENT_ROUNDS:
                possible = math.log(best[-2] / best[-1]) * (max_iterations - step) / _ROUND
                if _BENEFIT_OF_DOUBT * possible < math.log(best[-1] / goal):
                    break
            best.append(math.inf)
    raise ConvergenceError(
        f"power has not converged after {step} steps: probably the two largest eigenvalues have "
        "equal or nearly equal modulus, as a complex pair has; try eig"
    )


def _length(x: Array) -> float:
    """The Euclidean norm, for an operator of any scale."""
    largest = float(np.abs(x).max())
    if not 0 < largest < math.inf:
        return largest
    parts = np.abs(x) / largest
    return largest * math.sqrt(np.dot(parts, parts))
