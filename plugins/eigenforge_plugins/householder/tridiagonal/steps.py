"""What both forms of the reduction do with a column.

Reflector k, I - tau v vᴴ, turns A into A - v wᴴ - w vᴴ. Vectors are indexed like the rows of A.
Entries below `floor` are negligible, and are dropped before they lead to subnormal numbers.
"""

from eigenforge import Array
from eigenforge.kernels.arrays import axpy, copy, dot, fill, scale
from eigenforge.kernels.compiler import inner
from eigenforge.kernels.grading import drop_below
from eigenforge.kernels.reflectors import make_reflector
from eigenforge_plugins.householder.sums import SUM_SPACING
from eigenforge_plugins.householder.tridiagonal.product import BLOCK, block_start


@inner
def clear_above(x: Array, row: int) -> None:
    """Zero the entries before `row` that a vector loop would read."""
    fill(x[block_start(row, x.size, BLOCK) : row], 0.0)


@inner
def reflect_column(
    a: Array, k: int, v: Array, d: Array, e: Array, tau: Array, floor: float
) -> None:
    """Turn column k, which v holds, into its reflector, and keep that in row k of a."""
    d[k] = v[k].real
    if k + 1 < v.size:
        clear_above(v, k + 1)
        if floor > 0:
            drop_below(v[k + 2 :], floor)
        e[k], tau[k] = make_reflector(v[k + 1 :])
        copy(v[k + 1 :], a[k, k + 1 :])


@inner
def complete_pair(
    sums: Array, parts: int, row: int, tau: complex, v: Array, w: Array, floor: float
) -> None:
    """w = tau A v - ½ |tau|² (vᴴ A v) v, from each thread's share of A v."""
    clear_above(w, row)
    n = v.size
    v, w = v[row:], w[row:]
    scale(tau, sums[0, row:n], w)
    for part in range(1, parts):
        axpy(tau, sums[SUM_SPACING * part, row:n], w)
    axpy(v.dtype.type(-0.5 * tau * dot(w, v)), v, w)
    if floor > 0:
        drop_below(w, floor)
