"""QR by plane rotations, a panel of columns at a time."""

from functools import partial

import numpy as np

from eigenforge import Array
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.elimination import BATCH_ROWS, apply_batch, eliminate
from eigenforge.kernels.fans import new_program
from eigenforge.kernels.sequences import PANEL_BYTES
from eigenforge.kernels.threads import get_num_threads, parallel_for
from eigenforge_plugins.givens.product import Program, Rotations, column_tasks

# From this many rotations × columns in a batch, waking a thread gains more than it costs.
THREADED_FROM = 5 * 10**5
_LEAST_ROWS = 256


def _qr(a: Array, *, mode: str, gentleman: bool) -> tuple[Rotations | None, Array]:
    m, k, width = len(a), min(a.shape), PANEL_BYTES // a.itemsize
    weights, reach, programs = np.ones(m), np.empty(m, np.int64), []
    _find_reach(a, reach)
    # The room for a program stays near a quarter of the matrix.
    rows = min(BATCH_ROWS, max(a.size // (40 * width), _LEAST_ROWS))
    runs, factors = new_program(min(k, width) * min(m, width + rows), a)
    for first in range(0, k, width):
        last = min(first + width, k)
        for low in range(last, max(m, last + 1), rows):
            batch = first, last, low, min(low + rows, m)
            made, used, high = eliminate(a, weights, batch, gentleman, runs, factors)
            if made == 0:
                continue
            program = Program((first, last, low, high), runs[:made], factors[:used])
            right = max(reach[first:last].max(), reach[low:high].max(initial=0))
            reach[first:last] = reach[low:high] = right
            _apply(a, program, first + width, int(right))
            if mode != "r":
                programs.append(Program(program.batch, runs[:made].copy(), factors[:used].copy()))
    scales = np.sqrt(weights).astype(a.dtype)
    a[:k] *= scales[:k, None]
    return Rotations(programs, scales), a[:k]


def _apply(a: Array, program: Program, left: int, right: int) -> None:
    if len(program.factors) * (right - left) < THREADED_FROM:
        apply_batch(a, *program, left, right)
    else:
        pieces = column_tasks(left, right)
        parallel_for(lambda piece: apply_batch(a, *program, *piece), pieces, get_num_threads())


@kernel
def _find_reach(a: Array, reach: Array) -> None:
    """The column from which each row is zero. Rotations need not go beyond it."""
    for i in range(a.shape[0]):
        j = a.shape[1]
        while j > 0 and a[i, j - 1] == 0:
            j -= 1
        reach[i] = j


givens_qr = partial(_qr, gentleman=False)
gentleman_qr = partial(_qr, gentleman=True)
