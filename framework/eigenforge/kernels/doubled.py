"""Sums and products in doubled precision: a value is an unevaluated sum of two float64 numbers.

The error-free transformations are Knuth's two-sum and the product by a fused multiply-add; the
sums of products are those of Ogita, Rump and Oishi (2005). All take numbers or real vectors.
"""

from typing import Any

from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.vectors import fma

__all__ = ["add_product", "two_sum"]


@kernel_with(contract=False, inline=True, from_python=False)
def two_sum(a: Any, b: Any) -> tuple[Any, Any]:
    """The rounded sum and its rounding error. `two_sum.py_func` does the same for NumPy arrays."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@kernel_with(contract=False, inline=True, from_python=False)
def add_product(high: Any, low: Any, a: Any, b: Any, b_low: Any) -> tuple[Any, Any]:
    """(high + low) + a (b + b_low)."""
    product = a * b
    total, error = two_sum(high, product)
    return total, low + (error + fma(a, b_low, fma(a, b, (product - product) - product)))
