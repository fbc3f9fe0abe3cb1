"""The conventions of pencils: what a method gets, and how eigenvalues come back."""

import math
from typing import Any, NamedTuple

import numpy as np

from eigenforge._errors import ResultOverflowError
from eigenforge._types import Array
from eigenforge.conventions import inputs


class Given(NamedTuple):
    """The caller's pencil, and the powers of two that bring each matrix to about 1."""

    a: Array
    b: Array
    exponents: tuple[int, int]

    @classmethod
    def of(cls, a: Array, b: Array) -> "Given":
        return cls(
            a, b, (math.frexp(inputs.largest_part(a))[1], math.frexp(inputs.largest_part(b))[1])
        )

    @property
    def size(self) -> int:
        return self.a.size

    def copies(self) -> tuple[Array, Array]:
        """Both matrices, scaled and C-ordered."""
        first, second = self.exponents
        return inputs.times_power_of_two(self.a, -first), inputs.times_power_of_two(self.b, -second)


class Eigensystem(NamedTuple):
    """Complex alpha, real beta ≥ 0, and right and left eigenvectors as rows of any length."""

    alpha: Array
    beta: Array
    right: Array | None
    left: Array | None


def pencil(first: Any, second: Any, *, stacks: bool) -> tuple[Array, Array]:
    """Finite square matrices of one dtype and shape. The stacks are broadcast."""
    a, b = inputs.square("a", first, stacks=stacks), inputs.square("b", second, stacks=stacks)
    inputs.require_finite("a", a)
    inputs.require_finite("b", b)
    dtype = np.result_type(a, b)
    try:
        if a.shape[-1] != b.shape[-1]:
            raise ValueError
        shape = np.broadcast_shapes(a.shape, b.shape)
    except ValueError:
        raise ValueError(f"b of shape {b.shape} does not fit a of shape {a.shape}") from None
    a, b = (np.broadcast_to(m.astype(dtype, copy=False), shape) for m in (a, b))
    return a, b


def quotients(alpha: Array, beta: Array, exponent: int = 0) -> Array:
    """2^exponent alpha / beta in double precision: infinite if beta is 0, and NaN if both are."""
    fraction, power = np.frexp(np.where(beta == 0, 1, beta).astype(np.float64))
    w = alpha.astype(np.complex128)
    with np.errstate(under="ignore"):
        w.real /= fraction
        w.imag /= fraction
    inputs.times_power_of_two(w, exponent - power, in_place=True)
    w[beta == 0] = np.where(alpha[beta == 0] == 0, np.nan, np.inf)
    return w


def eigenvalues(alpha: Array, beta: Array, exponents: tuple[int, int]) -> Array:
    """Those of the caller's pencil, from the pairs of the scaled one."""
    with np.errstate(over="ignore", under="ignore"):
        w = quotients(alpha, beta, exponents[0] - exponents[1]).astype(alpha.dtype)
    if not np.isfinite(w[beta != 0]).all():
        raise ResultOverflowError(
            f"a finite eigenvalue would overflow {w.dtype}; use homogeneous_eigvals=True"
        )
    return w


def homogeneous(alpha: Array, beta: Array, exponents: tuple[int, int]) -> Array:
    """The same as two rows. A pair that would overflow is scaled down, which keeps its ratio."""
    pairs, powers = np.stack([alpha, beta]), np.array(exponents)[:, None]
    reached = (np.frexp(np.abs(pairs))[1] + powers).max(axis=0)
    excess = np.maximum(reached - np.finfo(beta.dtype).maxexp + 1, 0)
    return inputs.times_power_of_two(pairs, powers - excess, in_place=True)
