"""How far the rows of a Hermitian matrix differ in size, and which entries are then negligible.

Entries that decay away from the diagonal, or the remainder of a matrix of low rank, lead a
reduction to subnormal numbers, which are a hundred times slower. Dropping what is below ε² times
the smallest scale in the matrix prevents that, and moves no eigenvalue by more than rounding does.
"""

from typing import Any

from eigenforge._types import Array
from eigenforge.kernels.arrays import epsilon, largest, narrow
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.vectors import (
    as_dtype,
    as_real,
    lanes,
    larger,
    largest_lane,
    load,
    splat,
    store,
    where_greater,
    zero,
)

__all__ = ["drop_below", "drop_negligible", "row_sizes", "without_small"]

# Sizes within this factor of the largest count as the same, and are not found exactly.
_ALIKE = 16
# The entries on each side of the diagonal that usually show a row to be large.
_NEAR = 8
# One row in so many is searched for negligible entries. A few would slow nothing down.
_SAMPLED = 16


@kernel
def row_sizes(a: Array) -> tuple[float, float]:
    """Estimates of the least and the greatest size of the rows that are not zero.

    The size of a row is its largest entry. Only a row that is small near the diagonal is read
    whole, so a full matrix without grading takes O(n) time. The trailing quarter of the matrix
    counts as one more row: a single large row with a zero on the diagonal shows only there.

    >>> import numpy as np
    >>> row_sizes(np.diag([4.0, 0.0, 0.001]))
    (0.001, 4.0)
    """
    n, greatest, top = len(a), 0.0, 0
    for i in range(n):
        near = _near_diagonal(a, i)
        if near > greatest:
            greatest, top = near, i
    least = greatest = largest(a[top]) if n > 0 else 0.0
    for i in range(n):
        size = _near_diagonal(a, i)
        if size * _ALIKE <= greatest:
            size = largest(a[i])
        if size > 0:
            least, greatest = min(least, size) if least > 0 else size, max(greatest, size)
    corner = 0.0
    for i in range(n // 2, n):
        if corner * _ALIKE <= greatest:
            corner = max(corner, largest(a[i, n // 2 :]))
    return min(least, corner) if corner > 0 else least, greatest


@inner
def _near_diagonal(a: Array, i: int) -> float:
    return largest(a[i, max(i - _NEAR, 0) : i + _NEAR])


@kernel
def drop_negligible(a: Array) -> tuple[float, float]:
    """Zero the negligible entries outside the tridiagonal part, if there are many.

    Returns the size below which an entry is negligible, and its ratio to the largest. In D B D the
    rows have the sizes dᵢ max(d), so the smallest scale, min(d)², is least² / greatest.

    >>> import numpy as np
    >>> a = np.eye(3) + 1e-40
    >>> drop_negligible(a)[0] == 2.0**-104, a[0].tolist()
    (True, [1.0, 1e-40, 0.0])
    """
    least, greatest = row_sizes(a)
    ratio = (epsilon(a) * min(1.0, _ALIKE * least / greatest)) ** 2 if greatest > 0 else 0.0
    floor, found = ratio * greatest, False
    for step in (_SAMPLED, 1):
        for i in range(0, len(a) if step > 1 or found else 0, step):
            found |= drop_below(a[i, : max(i - 1, 0)], floor) | drop_below(a[i, i + 2 :], floor)
    return floor, ratio


@inner
def drop_below(x: Array, floor: float) -> bool:
    """Zero the entries below `floor`, and tell whether that changed any. Only for kernels."""
    lost, changed, i = as_real(zero(x)), False, 0
    while i + lanes(x) <= x.size:
        old = as_real(load(x, i))
        new = without_small(x, old, floor)
        store(x, i, as_dtype(x, new))
        lost = larger(lost, old - new)
        i += lanes(x)
    for j in range(i, x.size):
        real, imaginary = x[j].real, x[j].imag
        kept = narrow(
            x, complex(real * (abs(real) >= floor), imaginary * (abs(imaginary) >= floor))
        )
        changed |= kept != x[j]
        x[j] = kept
    return changed or largest_lane(lost) > 0


@kernel_with(from_python=False, inline=True)
def without_small(x: Array, parts: Any, floor: float) -> Any:
    """A real vector for the dtype of x, with zeros for lanes below `floor`. Only for kernels."""
    none, floors = as_real(zero(x)), as_real(splat(x, narrow(x, complex(floor, floor))))
    return where_greater(floors, larger(none, parts), none, parts)
