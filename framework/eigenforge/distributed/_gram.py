"""The products of a matrix's columns in nearly doubled precision, at the speed of BLAS.

Entries are cut into slices so short that BLAS multiplies and adds the leading ones without any
rounding (Ozaki, Ogita, Oishi and Rump, 2012).
"""

from typing import NamedTuple

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import inputs

# 2 × 2¹⁰ products of two integers up to 2²¹ add up to at most 2⁵³. The 2 is for complex numbers.
_SLICE_BITS, _TILE_ROWS = 21, 2**10
# Below that of any number, so that a column of zeros never sets a common scale.
_NO_EXPONENT = -1100


class Doubled(NamedTuple):
    """The unrounded sum of two arrays."""

    high: Array
    low: Array

    def plus(self, term: Array) -> "Doubled":
        """By Knuth's two-sum."""
        high = self.high + term
        added = high - self.high
        return Doubled(high, self.low + ((self.high - (high - added)) + (term - added)))

    def rounded(self) -> Array:
        return self.high + self.low


class Gram(NamedTuple):
    """Aᴴ A, for A with column j divided by 2^exponents[j] so that nothing over- or underflows."""

    products: Doubled
    exponents: Array


def column_exponents(a: Array) -> Array:
    """The powers of two that bring every real and imaginary part in a column below 1."""
    parts = (a.real, a.imag) if a.dtype.kind == "c" else (a,)
    sizes = np.max([np.abs(part).max(axis=0, initial=0) for part in parts], axis=0)
    return np.where(sizes > 0, np.frexp(sizes)[1], _NO_EXPONENT)


def _leading(a: Array, bits: int) -> Array:
    """`a` rounded to a multiple of 2^-bits, by adding a number with that last digit."""
    large = 1.5 * 2.0 ** (52 - bits) * (1 + 1j if a.dtype.kind == "c" else 1)
    rounded = a + large
    rounded -= large
    return rounded


def _slices(a: Array) -> tuple[Array, Array, Array]:
    first = _leading(a, _SLICE_BITS)
    rest = a - first
    second = _leading(rest, 2 * _SLICE_BITS)
    rest -= second
    return first, second, rest


def inner_products(a: Array, b: Array) -> Doubled:
    """aᴴ b to about 2⁻⁹⁵ for each row, where no part of an entry is above 1."""
    total = Doubled(*np.zeros((2, a.shape[1], b.shape[1]), np.result_type(a, b)))
    for start in range(0, len(a), _TILE_ROWS):
        rows = slice(start, start + _TILE_ROWS)
        left = _slices(a[rows])
        b1, b2, b3 = left if b is a else _slices(b[rows])
        a1, a2, a3 = (part.conj().T for part in left)
        with np.errstate(under="ignore"):
            middle, small = a1 @ b2, a1 @ b3
            if b is a:
                tail = b2 + b3
                mirrored, small = middle.conj().T, small + small.conj().T + tail.conj().T @ tail
            else:
                mirrored, small = a2 @ b1, small + a3 @ b1 + (a2 + a3) @ (b2 + b3)
        total = total.plus(a1 @ b1).plus(middle + mirrored).plus(small)
    return total


def of_rows(a: Array) -> Gram:
    exponents = column_exponents(a)
    scaled = a.astype(np.result_type(a, np.float64), order="C")
    inputs.times_power_of_two(scaled, -exponents, in_place=True)
    return Gram(inner_products(scaled, scaled), exponents)


def join(grams: list[Gram]) -> Gram:
    """Of all their rows."""
    exponents = np.max([gram.exponents for gram in grams], axis=0)
    total = Doubled(*np.zeros_like(grams[0].products))
    for gram in grams:
        shifts = gram.exponents - exponents
        for part in gram.products:
            total = total.plus(inputs.times_power_of_two(part, shifts[:, None] + shifts))
    return Gram(total, exponents)


def times(gram: Gram, z: Doubled) -> Array:
    """The scaled Aᴴ A times z, rounded only at the end."""
    (high, low), exponents = gram.products, column_exponents(z.high)
    top = int(np.frexp(inputs.largest_part(high))[1])
    z_high, z_low = (inputs.times_power_of_two(part, -exponents) for part in z)
    leading = inner_products(inputs.times_power_of_two(high.conj().T, -top), z_high)
    with np.errstate(under="ignore"):
        product = leading.plus((low @ z_high + high @ z_low) / 2.0**top).rounded()
    return inputs.times_power_of_two(product, exponents + top)
