"""QR by plane rotations, a panel of columns at a time."""

from functools import partial

import numpy as np

from eigenforge import Array
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.elimination import BATCH_ROWS, apply_batch, eliminate
from eigenforge.kernels.pivot_rotations import new_sequence
from eigenforge.kernels.sequences import PANEL_BYTES
from eigenforge.kernels.threads import get_num_threads, parallel_for
from eigenforge_plugins.givens.product import Rotations, Sequence, column_tasks

# From this many rotations × columns in a batch, waking a thread gains more than it costs.
THREADED_FROM = 5 * 10**5
_LEAST_ROWS = 256


def _qr(a: Array, *, mode: str, gentleman: bool) -> tuple[Rotations | None, Array]:
    m, k, width = len(a), min(a.shape), PANEL_BYTES // a.itemsize
    weights, reach, sequences = np.ones(m), np.empty(m, np.int64), []
    _find_reach(a, reach)
    # The room for a sequence stays near a quarter of the matrix.
    rows = min(BATCH_ROWS, max(a.size // (40 * width), _LEAST_ROWS))
    runs, factors = new_sequence(min(k, width) * min(m, width + rows), a)
    for first in range(0, k, width):
        last = min(first + width, k)
        for low in range(last, max(m, last + 1), rows):
            batch = first, last, low, min(low + rows, m)
            made, used, high = eliminate(a, weights, batch, gentleman, runs, factors)
            if made == 0:
                continue
            sequence = Sequence((first, last, low, high), runs[:made], factors[:used])
            right = max(reach[first:last].max(), reach[low:high].max(initial=0))
            reach[first:last] = reach[low:high] = right
            _apply(a, sequence, first + width, int(right))
            if mode != "r":
                sequences.append(
                    Sequence(sequence.batch, runs[:made].copy(), factors[:used].copy())
                )
    scales = np.sqrt(weights).astype(a.dtype)
    a[:k] *= scales[:k, None]
    return Rotations(sequences, scales), a[:k]


def _apply(a: Array, sequence: Sequence, left: int, right: int) -> None:
    if len(sequence.factors) * (right - left) < THREADED_FROM:
        apply_batch(a, *sequence, left, right)
    else:
        pieces = column_tasks(left, right)
        parallel_for(lambda piece: apply_batch(a, *sequence, *piece), pieces, get_num_threads())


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
