"""Rounding outward without rounding modes, which threaded BLAS would not honour."""

from typing import Any, NamedTuple

import numpy as np

from eigenforge._types import Array

EPSILON = 2.0**-52
# Sums, products, quotients and roots of positive numbers lose at most ε each. This factor makes up
# for 2³⁴ of them. Nothing that it is used on can underflow: each holds a term above 2⁻⁹¹⁰.
MARGIN = 1 + 2.0**-16


class Enclosure(NamedTuple):
    """The i-th smallest exact value lies from low[i] to high[i]."""

    low: Array
    high: Array

    def within(self, other: "Enclosure") -> "Enclosure":
        """What both prove together."""
        return Enclosure(np.maximum(self.low, other.low), np.minimum(self.high, other.high))


def up(x: Any) -> Array:
    """An upper bound on the exact result of the one operation that gave x."""
    return np.nextafter(x, np.inf)


def down(x: Any) -> Array:
    """A lower bound on it."""
    return np.nextafter(x, -np.inf)


def scaled_up(x: Array, exponent: Array | int) -> Array:
    """An upper bound on x × 2^exponent, which is inexact only at the ends of the range."""
    scaled = np.ldexp(x, exponent)
    return np.where(np.ldexp(scaled, -exponent) == x, scaled, up(scaled))


def narrowed_up(x: Array, dtype: np.dtype[Any]) -> Array:
    """The nearest numbers of that dtype that are not below x."""
    narrow = x.astype(dtype)
    return np.where(narrow < x, np.nextafter(narrow, dtype.type(np.inf)), narrow)
