"""Whole stacks of small matrices in one kernel: into the lanes, the sweeps, and out again."""

import math
from typing import Any

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import epsilon, fill
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.padded import complete, new_rows
from eigenforge.steps.common import safe_factor
from eigenforge.steps.hermitian import finish_eigenpairs, load_hermitian
from eigenforge.steps.singular import finish_triples
from eigenforge_plugins.jacobi import CAP
from eigenforge_plugins.jacobi.lanes import (
    LAST,
    LEAST_SQUARE,
    TOP,
    group_size,
    new_group,
    new_work,
    one_sided_sweep,
    start_group,
    two_sided_sweep,
)


def eigh(a: Array, w: Array, vt: Array, upper: bool, compare: bool, declined: Array) -> Any:
    return eigenpairs(a, w, vt, upper, compare, declined, CAP)


def svd(a: Array, ut: Array, s: Array, vh: Array, declined: Array) -> Any:
    return singular_triples(a, ut, s, vh, declined, CAP)


@kernel_with(allocates=True)
def eigenpairs(
    stack: Array, w: Array, vt: Array, upper: bool, compare: bool, declined: Array, cap: int
) -> tuple[int, int]:
    """`eigh` with a cap on the sweeps. vt may be the stack itself."""
    n, size = stack.shape[1], group_size(stack)
    work = new_work(n, size, stack)
    a, vh = new_group(n, n, size, stack), new_group(n, n if len(vt) else 0, size, stack)
    room = np.empty((size, n, n), work.dtype), np.empty((size, n)), np.empty(size)
    order, out = np.empty(n, np.int64), (w, vt, declined)
    return _eigenpairs(stack, upper, compare, cap, (a, vh, work), room, order, out)


@inner
def _eigenpairs(
    stack: Array,
    upper: bool,
    compare: bool,
    cap: int,
    in_lanes: Any,
    room: Any,
    order: Array,
    out: Any,
) -> tuple[int, int]:
    """Apart from the allocations, so that its views cost no counting of references."""
    (a, vh, work), (matrices, values, factors) = in_lanes, room
    size, left_out, sweeps = a.shape[2], 0, 0
    for first in range(0, len(stack), size):
        group = stack[first : first + size]
        _load_hermitian_group(group, upper, compare, matrices, factors, a)
        start_group(vh, work)
        sweep = 1
        while two_sided_sweep(a, vh, work, epsilon(stack), sweep) and sweep <= cap:
            sweep += 1
        _unpack_eigenpairs(a, vh, values[: len(group)], matrices)
        failed, made = _finish_group(room, work[LAST, : len(group)], cap, order, out, first)
        left_out, sweeps = left_out + failed, sweeps + made
    return left_out, sweeps


@inner
def _load_hermitian_group(
    group: Array, upper: bool, compare: bool, matrices: Array, factors: Array, a: Array
) -> None:
    """The upper triangles, by way of `matrices`. Lanes without a matrix get zeros."""
    for lane in range(len(group)):
        factors[lane] = load_hermitian(group[lane], upper, compare, matrices[lane])
    for j in range(len(a)):
        for i in range(j + 1):
            for lane in range(len(group)):
                a[i, j, lane] = matrices[lane, j, i]
            fill(a[i, j, len(group) :], 0.0)


@inner
def _unpack_eigenpairs(a: Array, vh: Array, values: Array, rows: Array) -> None:
    for i in range(len(a)):
        for lane in range(len(values)):
            values[lane, i] = a[i, i, lane].real + 0.0
        for j in range(vh.shape[1]):
            for lane in range(len(values)):
                rows[lane, i, j] = vh[i, j, lane].conjugate() + 0.0


@inner
def _finish_group(room: Any, last: Array, cap: int, order: Array, out: Any, first: int) -> Any:
    """Returns how many matrices are declined, and the sweeps of the others."""
    (rows, values, factors), (w, vt, declined) = room, out
    left_out = sweeps = 0
    for lane in range(last.size):
        index, made, factor = first + lane, int(last[lane].real), factors[lane]
        solved = factor != 0 and made <= cap
        if solved and finish_eigenpairs(values[lane], rows[lane], factor, order, w, vt, index):
            sweeps += made
        else:
            declined[index], left_out = True, left_out + 1
    return left_out, sweeps


@kernel_with(allocates=True)
def singular_triples(
    stack: Array, ut: Array, s: Array, vh: Array, declined: Array, cap: int
) -> tuple[int, int]:
    """`svd` with a cap on the sweeps."""
    m, n, size = max(stack.shape[1], stack.shape[2]), s.shape[1], group_size(stack)
    wanted, work = max(ut.shape[1], vh.shape[1]) if len(ut) else 0, new_work(n, size, stack)
    x, v = new_group(n, m, size, stack), new_group(n, n if wanted else 0, size, stack)
    long, short = new_rows(n + wanted, m, stack), new_rows(n + 1, n, stack)
    room = long, short, np.empty(size + n), np.empty(n, np.int64)
    return _singular_triples(stack, cap, (x, v, work), room, (ut, s, vh), declined)


@inner
def _singular_triples(
    stack: Array, cap: int, in_lanes: Any, room: Any, out: Any, declined: Array
) -> tuple[int, int]:
    (x, v, work), (long, short, reals, order) = in_lanes, room
    (n, m, size), left_out, sweeps = x.shape, 0, 0
    reflectors, left, right, tau = long[:n], long[n:], short[:n], short[n]
    factors, values = reals[:size], reals[size:]
    for first in range(0, len(stack), size):
        group = stack[first : first + size]
        _load_tall_group(group, factors, x)
        start_group(v, work)
        sweep = 1
        while one_sided_sweep(x, v, work, 2 * math.sqrt(m) * epsilon(x), sweep) and sweep <= cap:
            sweep += 1
        for lane in range(len(group)):
            index, made = first + lane, int(work[LAST, lane].real)
            solved = factors[lane] != 0 and made <= cap
            if solved and _unpack_triples(x, v, lane, left, values, right):
                complete(left, m, values, reflectors, tau)
            if solved and finish_triples(left, values, right, factors[lane], order, out, index):
                sweeps += made
            else:
                declined[index], left_out = True, left_out + 1
    return left_out, sweeps


@inner
def _load_tall_group(group: Array, factors: Array, x: Array) -> None:
    """The columns, or the rows of wide matrices. Lanes without a matrix get zeros."""
    count, m, n = group.shape
    for lane in range(count):
        factors[lane] = safe_factor(group[lane])
    for i in range(m):
        for j in range(n):
            entries = x[i, j] if m < n else x[j, i]
            for lane in range(count):
                entries[lane] = group[lane, i, j] * factors[lane] * TOP
            fill(entries[count:], 0.0)


@kernel_with(from_python=False, inline=True)
def _unpack_triples(x: Array, v: Array, at: int, left: Array, s: Array, right: Array) -> bool:
    """Of one lane. Returns whether left vectors are missing."""
    lane, missing = np.uint64(at), len(left) > len(x)
    for j in range(len(x)):
        square = 0.0
        for i in range(x.shape[1]):
            square += (x[j, i, lane].conjugate() * x[j, i, lane]).real
        length = math.sqrt(square) if square >= 2 * LEAST_SQUARE else 0.0
        s[j] = length * (1 / TOP)
        if len(left):
            factor, missing = 1 / length if length > 0 else 0.0, missing or length == 0
            for i in range(x.shape[1]):
                left[j, i] = x[j, i, lane] * factor + 0.0
            for i in range(len(x)):
                right[j, i] = v[j, i, lane].conjugate() + 0.0
    return missing
