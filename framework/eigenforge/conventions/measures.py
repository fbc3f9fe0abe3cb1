"""Scaled errors as in LAPACK's test suite: 1-norms, in units of n ε.

They are computed in double precision on input scaled to about 1, so that the measure itself
neither overflows nor adds a float32 rounding error. For a stack, the worst matrix counts.
"""

from typing import Any

import numpy as np

from eigenforge._accuracy import Accuracy
from eigenforge._types import Array
from eigenforge.conventions.inputs import exponents, times_power_of_two


def double(a: Any) -> Array:
    """`a` in float64 or complex128."""
    a = np.asarray(a)
    return a.astype(np.result_type(a, np.float64), copy=False)


def norm(a: Array) -> Array:
    """The 1-norm of each matrix."""
    return np.abs(a).sum(axis=-2).max(axis=-1, initial=0)


def normalised(a: Array) -> tuple[Array, Array]:
    """Each matrix in double precision divided by 2^exponent, and the exponents, with two axes."""
    a = double(a)
    exponent = exponents(a)
    return times_power_of_two(a, -exponent), exponent


def scaled(error: Array, size: Any, exponent: Any, n: int, dtype: np.dtype[Any]) -> float:
    """The worst error / (n ε size). As in LAPACK, no size counts as less than the least normal."""
    limits = np.finfo(dtype)
    floor = np.ldexp(float(limits.tiny), -np.reshape(exponent, np.shape(size)))
    size = np.maximum(size, np.maximum(floor, np.finfo(np.float64).tiny))
    worst = float(np.max(error / size, initial=0)) / (max(n, 1) * float(limits.eps))
    return np.inf if np.isnan(worst) else worst


def orthogonality(q: Array, dtype: np.dtype[Any]) -> float:
    """‖I - Qᴴ Q‖ / (n ε)."""
    q = double(q)
    error = norm(np.eye(q.shape[-1]) - q.conj().mT @ q)
    return scaled(error, 1.0, 0, max(q.shape[-2:]), dtype)


def require_shape(name: str, array: Any, shape: tuple[int, ...]) -> None:
    """Raise ValueError unless a part of a result fits the input that it is measured against."""
    if np.shape(array) != shape:
        raise ValueError(f"result has {name} of shape {np.shape(array)}; the input needs {shape}")


def in_scale(part: Any, exponent: Array) -> Array:
    """A part of a result in double precision, divided like its matrix."""
    return times_power_of_two(double(part), -exponent)


def product(matrix: Array, left: Any, middle: Any, right: Any = None) -> Accuracy:
    """‖A - left · middle · right‖ / (n ε ‖A‖), and the orthogonality of the outer factors."""
    a, exponent = normalised(matrix)
    rebuilt = double(left) @ in_scale(middle, exponent)
    errors = [orthogonality(left, matrix.dtype)]
    if right is not None:
        rebuilt = rebuilt @ double(right)
        errors.append(orthogonality(np.asarray(right).mT, matrix.dtype))
    require_shape("factors with a product", rebuilt, a.shape)
    n = max(a.shape[-2:])
    return Accuracy(scaled(norm(a - rebuilt), norm(a), exponent, n, matrix.dtype), max(errors))


def distance_of_values(w: Any, reference: Array, matrix: Array) -> Accuracy:
    """max |w - reference| / (n ε ‖A‖), where n is the number of rows."""
    require_shape("values", w, reference.shape)
    a, exponent = normalised(matrix)
    w, reference = (times_power_of_two(double(x), -exponent[..., 0]) for x in (w, reference))
    error = np.abs(w - reference).max(axis=-1, initial=0)
    return Accuracy(scaled(error, norm(a), exponent, a.shape[-2], matrix.dtype), None)
