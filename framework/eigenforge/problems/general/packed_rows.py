"""Eigenvectors as rows. In real arithmetic, a conjugate pair takes two rows: real and imaginary.

The eigenvalues w say which rows those are: of a pair, the upper one comes first.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.kernels.arrays import is_complex, narrow, unit_scale
from eigenforge.kernels.compiler import kernel, kernel_with
from eigenforge.kernels.schur import magnitude
from eigenforge.kernels.threads import get_num_threads, parallel_for

# Working on a few vectors at a time saves memory: on one in so many, and at least on so many.
_GROUPS, LEAST_GROUP = 16, 32
# Entries from which a pass over the vectors gains more from a thread than waking it costs.
_THREADED_FROM = 2**16


@kernel_with(from_python=False, inline=True)
def rows_of(value: complex, rows: Array) -> int:
    """How many rows the vector of this value takes: 2 for the upper of a pair, 0 for the lower."""
    if is_complex(rows) or value.imag == 0:
        return 1
    return 2 if value.imag > 0 else 0


@kernel_with(from_python=False, inline=True)
def entry(rows: Array, i: int, size: int, j: int) -> complex:
    """Entry j of the vector that takes `size` rows from row i, in double precision."""
    x = rows[i, j] * 1.0
    return complex(x.real, rows[i + 1, j].real * 1.0 if size == 2 else x.imag)


@kernel_with(from_python=False, inline=True)
def set_entry(rows: Array, i: int, size: int, j: int, value: complex) -> None:
    """The reverse of `entry`."""
    rows[i, j] = narrow(rows, value)
    if size == 2:
        rows[i + 1, j] = value.imag


def pairs(w: Array, rows: Array) -> Array:
    """The first row of each conjugate pair that is packed in real rows."""
    return (w.imag > 0).nonzero()[0] if rows.dtype.kind == "f" else np.empty(0, np.intp)


def blocks(w: Array, rows: Array, size: int) -> Iterator[slice]:
    """About `size` rows at a time, with no pair cut in two."""
    is_packed = rows.dtype.kind == "f"
    inside = [k + int(is_packed and w[k].imag < 0) for k in range(size, len(w) - 1, size)]
    return (slice(*edges) for edges in pairwise([0, *inside, len(w)]))


def groups(w: Array, rows: Array) -> Iterator[slice]:
    """`blocks` whose copies take little memory beside the matrix."""
    return blocks(w, rows, max(LEAST_GROUP, rows.shape[1] // _GROUPS))


def in_groups(task: Callable[[slice], object], w: Array, rows: Array) -> None:
    """Call `task` on such blocks; if there are many rows, on several threads."""
    threads = get_num_threads() if rows.size >= _THREADED_FROM else 1
    size = max(LEAST_GROUP, rows.shape[1] // max(_GROUPS, 2 * threads))
    parallel_for(task, blocks(w, rows, size), threads)


def sizes(w: Array, rows: Array) -> Array:
    """The largest entry of the vector that each row belongs to, as a column."""
    largest, first = np.abs(rows).max(axis=1), pairs(w, rows)
    if first.size:
        largest[first] = largest[first + 1] = np.maximum(largest[first], largest[first + 1])
    return largest[:, None]


def in_proportion(w: Array, rows: Array) -> Array:
    """Bring the largest entry of each vector to about 1, in place and without rounding."""
    return inputs.times_power_of_two(rows, -np.frexp(sizes(w, rows))[1], in_place=True)


@kernel
def rescale(w: Array, rows: Array, scales: Array) -> None:
    """`in_proportion`, after multiplying the columns by `scales` in double precision."""
    for i in range(w.size):
        stop, peak = i + rows_of(w[i], rows), 0.0
        for k in range(i, stop):
            for j in range(scales.size):
                peak = max(peak, magnitude(rows[k, j]) * scales[j])
        factor = unit_scale(peak) if stop > i else 1.0
        for k in range(i, stop):
            for j in range(scales.size):
                rows[k, j] = rows[k, j] * scales[j] * factor


def mirrored(w: Array, rows: Array) -> tuple[Array, Array]:
    """The same vectors for the conjugate values, in reverse order.

    Swapping the two rows of a pair conjugates its vector, up to a phase, just as is needed.
    """
    return w[::-1].conj(), rows[::-1].copy()


def unpacked(w: Array, rows: Array) -> Array:
    """A row for each vector; complex, unless all of them are real."""
    if rows.dtype.kind == "c" or not np.count_nonzero(w.imag):
        return rows
    vectors = np.empty(rows.shape, w.dtype)
    if rows.size < _THREADED_FROM:
        _unpack(w, rows, vectors)
    else:
        in_groups(lambda part: _unpack(w[part], rows[part], vectors[part]), w, rows)
    return vectors


@kernel
def _unpack(w: Array, rows: Array, vectors: Array) -> None:
    for i in range(len(rows)):
        sign = 1 if w[i].imag > 0 else -1 if w[i].imag < 0 else 0
        real, imaginary = rows[i + min(sign, 0)], rows[i + max(sign, 0)]
        for j in range(real.size):
            vectors[i, j] = complex(real[j], sign * imaginary[j])
