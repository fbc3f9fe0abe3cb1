"""Scaling that outlasts the decomposition, and the tolerances that follow it."""

import math
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.problems.singular.conventions import passes


def scaled(name: str, a: Array, read: str = "all") -> tuple[Array, Array]:
    """Each matrix over a power of two, so that its norm is in range; and those, with two axes of 1.

    `read` is "L" or "U" if only that triangle counts.
    """
    a = np.tril(a) if read == "L" else np.triu(a) if read == "U" else a
    *stack, m, n = a.shape
    flat = inputs.for_kernel(a, a.dtype).reshape(math.prod(stack), m * n)
    if passes.all_safe(flat, inputs.SAFE_SIZE[a.dtype]):
        return a, np.zeros((*stack, 1, 1), np.intc)
    inputs.require_finite(name, a)
    exponents = inputs.unsafe_exponents(a)
    return inputs.times_power_of_two(a, -exponents), exponents


def scaled_in_double(name: str, a: Array, hermitian: bool) -> tuple[Array, Array]:
    """The same in double precision, which NumPy's default tolerances presume for every dtype."""
    if inputs.flag("hermitian", hermitian):
        inputs.square(name, a, stacks=True)
    return scaled(
        name, a.astype(inputs.DOUBLE_OF[a.dtype], copy=False), "L" if hermitian else "all"
    )


def tolerance(name: str, value: Any, a: Array) -> Array:
    """A number, or one for each matrix of the stack, with a last axis to meet the values."""
    array = inputs.real_part(name, inputs.as_array(name, value))
    if not (array >= 0).all():
        raise ValueError(f"{name} must not be negative or NaN")
    try:
        return np.broadcast_to(array, a.shape[:-2])[..., None].astype(np.float64)
    except ValueError:
        raise ValueError(f"{name} of shape {array.shape} does not fit {a.shape}") from None


@np.errstate(all="ignore")
def relative_cut(name: str, value: Any, a: Array, moduli: Array) -> Array:
    """`value` times the first of the moduli, which is the largest; None stands for max(m, n) ε."""
    if value is None:
        value = max(a.shape[-2:]) * inputs.EPSILON[a.dtype]
    is_plain = type(value) is float and value >= 0
    return (np.float64(value) if is_plain else tolerance(name, value, a)) * moduli[..., :1]


def absolute_cut(name: str, value: Any, a: Array, exponents: Array) -> Array:
    """`value` at the scale of the scaled matrices."""
    return inputs.times_power_of_two(tolerance(name, value, a), -exponents[..., 0])
