"""The framework's compiled passes for a part of a spectrum."""

from eigenforge._types import Array
from eigenforge.conventions.passes import copy_with_sign, tie_ratio
from eigenforge.kernels.compiler import kernel


@kernel
def sort_with_signs(rows: Array, order: Array, arranged: Array, phases: Array) -> None:
    """Put vectors in order and fix their signs. A phase of 0 marks one that is not finite."""
    for i in range(order.size):
        phases[i] = copy_with_sign(rows[order[i]], arranged[i], rows.shape[1], tie_ratio(rows))


@kernel
def count_below(d: Array, e: Array, x: float) -> int:
    """The number of eigenvalues of a tridiagonal matrix below x, or up to it."""
    count, pivot = 0, 1.0
    for i in range(d.size):
        pivot = d[i] - x - (e[i - 1] * (e[i - 1] / pivot) if i > 0 and e[i - 1] != 0 else 0.0)
        count += pivot < 0
    return count
