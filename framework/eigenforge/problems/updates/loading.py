"""Copying the rows that a streaming fit is given, and looking at each entry once."""

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions.rectangular_passes import copy_and_measure
from eigenforge.kernels.arrays import real_view
from eigenforge.kernels.compiler import kernel_with

# Rows that are read as one, so that even short rows fill the vectors.
_ROWS_TOGETHER = 16
# Beyond this a copy gains from threads.
_PLAIN_COPY_BYTES = 2**21


def load(rows: Array, a: Array, b: Array) -> tuple[Array, Array]:
    """Fill `rows` with [a b], and `survey` them."""
    if rows.nbytes > _PLAIN_COPY_BYTES or a.flags.fnc:
        copy_and_measure(rows, a, b)
    else:
        rows[:, : a.shape[1]], rows[:, a.shape[1] :] = a, b
    return survey(rows)


def survey(rows: Array) -> tuple[Array, Array]:
    """For each column, the largest real or imaginary part, and how many parts are not zero.

    A column with NaN or infinity gets a size that is not finite.
    """
    bits = real_view(rows).view(np.int64)
    largest, counts = np.zeros((2, bits.shape[1]), np.int64)
    _survey(bits.ravel(), largest, counts)
    if rows.dtype.kind == "c":
        largest, counts = np.maximum(largest[::2], largest[1::2]), counts[::2] + counts[1::2]
    return largest.view(np.float64), counts


@kernel_with(allocates=True)
def _survey(flat: Array, largest: Array, counts: Array) -> None:
    """Without their signs, floats are ordered as their bits are, with NaN above infinity."""
    width, together = counts.size, min(flat.size // counts.size, _ROWS_TOGETHER)
    tops, sums = np.zeros(together * width, np.int64), np.zeros(together * width, np.int64)
    for start in range(0, flat.size, max(sums.size, 1)):
        part = flat[start : start + sums.size]
        for j in range(part.size):
            size = part[j] & 0x7FFFFFFFFFFFFFFF
            tops[j] = max(tops[j], size)
            sums[j] += size != 0
    for i in range(together):
        for j in range(width):
            largest[j] = max(largest[j], tops[i * width + j])
            counts[j] += sums[i * width + j]
