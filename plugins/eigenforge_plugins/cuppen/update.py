"""A rank-one update of a Hermitian eigendecomposition: one merge, on the caller's vectors."""

import math

import numpy as np

from eigenforge import Array, Info
from eigenforge.kernels.arrays import dot, real_view, scale
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.threads import get_num_threads
from eigenforge_plugins.cuppen.divide import THREADED_FROM
from eigenforge_plugins.cuppen.merge import LARGEST_CAP, deflated, merge_in_parallel, report
from eigenforge_plugins.cuppen.workspace import LEFT, Block, allocate


def solve(
    w: Array, v: Array, u: Array, rho: float, *, vectors: bool, max_iterations: int, info: Info
) -> tuple[Array, Array]:
    n, rows, cap = w.size, v.T, min(int(max_iterations), LARGEST_CAP)
    # Once z is real, so are the coefficients, and a complex row is just a real one twice as long.
    work = allocate(real_view(rows), n)
    length = _project(rows, u, work.z)
    sign = math.copysign(1.0, rho)  # A negative change to A is a positive one to -A.
    work.values[:] = sign * w
    work.order[:] = np.argsort(work.values, kind="stable")
    work.support[:] = LEFT
    width = work.basis.shape[1]
    threads = get_num_threads() if n >= THREADED_FROM else 1
    block = Block(0, n, 0, width, width, 0)
    merge = deflated(work, block, abs(rho) * length**2)
    report(info, work, merge_in_parallel([merge], cap, True, threads), cap)
    return sign * work.values, v


@kernel
def _project(rows: Array, u: Array, z: Array) -> float:
    """z = Vᴴ u / ‖Vᴴ u‖, with each vector turned so that z ≥ 0. Returns the norm."""
    for i in range(z.size):
        component = dot(rows[i], u) * 1.0
        z[i] = abs(component)
        if z[i] > 2.0**-500:  # A smaller one will be deflated, and its phase may be inexact.
            scale(rows.dtype.type(component / z[i]), rows[i], rows[i])
    length = math.sqrt(dot(z, z))
    if length > 0:
        scale(1 / length, z, z)
    return length
