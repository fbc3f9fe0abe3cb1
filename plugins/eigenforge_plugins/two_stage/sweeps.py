"""The reflectors of the second stage: how they are stored, and applied to micropanels.

Those of one sweep commute, and each overlaps only its neighbours in the next sweeps. So the
reflectors of four sweeps in one window can act together, as a block whose products with a
micropanel fit in the registers. A batch of sweeps goes through the micropanel window by window,
which keeps the rows in the first-level cache from one block to the next.

The store has a row for each reflector: by batch, then by window, then by sweep. Beside the vectors
of a block are the factors tau (t) and the inner products (g). For b = 6:

    stored                       meaning
    1 v v v v v  t g g g         1 v v v v v 0 0 0
    1 v v v v v  g t g g         0 1 v v v v v 0 0
    1 v v v v v  g g t g         0 0 1 v v v v v 0
    1 v v v v v  g g g t         0 0 0 1 v v v v v
"""

from typing import Any

import numpy as np

from eigenforge import Array
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.micropanels import (
    MICROPANEL_BYTES,
    load_row,
    micropanel_width,
    plus_multiple,
    store_row,
    zero_row,
)
from eigenforge.kernels.threads import next_turn, run_kernel
from eigenforge.kernels.vectors import (
    conj_muladd,
    lanes,
    load,
    load_first,
    prefetch,
    splat,
    total,
    zero,
)
from eigenforge_plugins.two_stage.tiles import inline, threads_for

# Sweeps in a batch, a multiple of four.
BATCH = 32

# The reflectors, and the first row of each batch.
Store = tuple[Array, Array]
Four = tuple[Any, Any, Any, Any]


def new_store(n: int, like: Array) -> Store:
    """Zeros, which stand for the identity where a sweep ends before others of its batch."""
    b = MICROPANEL_BYTES // like.itemsize
    windows = -(np.arange(-n, 0, BATCH, dtype=np.int64) // b)
    starts = BATCH * np.concatenate([[0], windows]).cumsum()
    return np.zeros((starts[-1], b + 4), like.dtype), starts


@inline
def row_in_store(starts: Array, t: int, k: int) -> int:
    """That of sweep t in window k."""
    return starts[t // BATCH] + k * BATCH + t % BATCH


def seal(store: Store, n: int) -> None:
    """Complete a store that has the vectors and their factors."""
    run_kernel(_take_inner_products, threads_for(n), *store)


@kernel
def _take_inner_products(team: Array, rank: int, kept: Array, starts: Array) -> None:
    b, batch = micropanel_width(kept), next_turn(team)
    while batch + 1 < starts.size:
        for first in range(starts[batch], starts[batch + 1], 4):
            block = kept[first : first + 4]
            for j in range(1, 4):
                for i in range(j):
                    sums = zero(kept)
                    for at in range(0, b, lanes(kept)):
                        earlier = load_first(block, (i, at + j - i), b - at - j + i)
                        sums = conj_muladd(load(block, (j, at)), earlier, sums)
                    block[j, b + i] = total(sums)
                    block[i, b + j] = block[j, b + i].conjugate()
        batch = next_turn(team)


@inner
def apply_sweeps(kept: Array, starts: Array, adjoint: bool, x: Array, n: int) -> None:
    """Q takes the sweeps from the last to the first, and the windows from the first to the last."""
    b, batches = micropanel_width(x), starts.size - 1
    for batches_done in range(batches):
        batch = batches_done if adjoint else batches - 1 - batches_done
        windows = (starts[batch + 1] - starts[batch]) // BATCH
        for windows_done in range(windows):
            k = windows - 1 - windows_done if adjoint else windows_done
            for done in range(0, BATCH, 4):
                t = batch * BATCH + (done if adjoint else BATCH - 4 - done)
                if t + k * b < n:
                    first = row_in_store(starts, t, k)
                    _reflect_block(kept[first : first + 4], adjoint, x[t + k * b :])


@inline
def _reflect_block(block: Array, adjoint: bool, x: Array) -> None:
    """The triangles of zeros at the two ends of the block have loops of their own."""
    b = micropanel_width(x)
    coming = (-BATCH if adjoint else BATCH) * (b + 4)
    sums = zero_row(x), zero_row(x), zero_row(x), zero_row(x)
    for low in range(3, 0, -1):
        sums = _project(block, x, b - 1 + low, low, 4, sums)
    for r in range(b - 1, 2, -1):
        prefetch(block, (0, coming + (r - 3) * lanes(x)))
        sums = _project(block, x, r, 0, 4, sums)
    for r in range(2, -1, -1):
        sums = _project(block, x, r, 0, r + 1, sums)
    weights = _weigh(block, adjoint, sums)
    for low in range(3, 0, -1):
        _update(block, x, b - 1 + low, low, 4, weights)
    for r in range(b - 1, 2, -1):
        _update(block, x, r, 0, 4, weights)
    for r in range(2, -1, -1):
        _update(block, x, r, 0, r + 1, weights)


@inline
def _plus(block: Array, sum_: Any, row: Any, factor: Any) -> Any:
    return plus_multiple(block, sum_, row, splat(block, factor))


@inline
def _project(block: Array, x: Array, r: int, low: int, high: int, sums: Four) -> Four:
    """Row r's term of Vᴴ x, for the vectors low:high."""
    row, (s0, s1, s2, s3) = load_row(x, r * micropanel_width(x)), sums
    return (
        _plus(block, s0, row, block[0, r].conjugate()) if low <= 0 < high else s0,
        _plus(block, s1, row, block[1, r - 1].conjugate()) if low <= 1 < high else s1,
        _plus(block, s2, row, block[2, r - 2].conjugate()) if low <= 2 < high else s2,
        _plus(block, s3, row, block[3, r - 3].conjugate()) if low <= 3 < high else s3,
    )


@inline
def _update(block: Array, x: Array, r: int, low: int, high: int, weights: Four) -> None:
    """Row r of x += V weights, for the vectors low:high."""
    row = load_row(x, r * micropanel_width(x))
    row = _plus(block, row, weights[3], block[3, r - 3]) if low <= 3 < high else row
    row = _plus(block, row, weights[2], block[2, r - 2]) if low <= 2 < high else row
    row = _plus(block, row, weights[1], block[1, r - 1]) if low <= 1 < high else row
    row = _plus(block, row, weights[0], block[0, r]) if low <= 0 < high else row
    store_row(x, r * micropanel_width(x), row)


@inline
def _weigh(block: Array, adjoint: bool, sums: Four) -> Four:
    """The multiples of the vectors that are added to x, from its projections."""
    if adjoint:
        return _in_turn(block, True, (0, 1, 2, 3), sums)
    w3, w2, w1, w0 = _in_turn(block, False, (3, 2, 1, 0), (sums[3], sums[2], sums[1], sums[0]))
    return w0, w1, w2, w3


@inline
def _in_turn(block: Array, adjoint: bool, order: Four, sums: Four) -> Four:
    """Each reflector sees x as the ones before have left it, which the inner products tell."""
    b, (i, j, k, m), (first, second, third, fourth) = micropanel_width(block), order, sums
    first = _times_tau(block, adjoint, i, first)
    second = _times_tau(block, adjoint, j, _plus(block, second, first, block[j, b + i]))
    third = _plus(block, _plus(block, third, first, block[k, b + i]), second, block[k, b + j])
    third = _times_tau(block, adjoint, k, third)
    fourth = _plus(block, _plus(block, fourth, first, block[m, b + i]), second, block[m, b + j])
    fourth = _times_tau(block, adjoint, m, _plus(block, fourth, third, block[m, b + k]))
    return first, second, third, fourth


@inline
def _times_tau(block: Array, adjoint: bool, j: int, row: Any) -> Any:
    tau = block[j, micropanel_width(block) + j]
    return _plus(block, zero_row(block), row, -(tau.conjugate() if adjoint else tau))
