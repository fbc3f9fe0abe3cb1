"""Eigenvectors as rows. In real arithmetic, a conjugate pair takes two rows: real and imaginary.

The eigenvalues w say which rows those are: of a pair, the upper one comes first.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.kernels.compiler import kernel

# Working on a few vectors at a time saves memory: on one in so many, and at least on so many.
_GROUPS, LEAST_GROUP = 16, 32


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


def sizes(w: Array, rows: Array) -> Array:
    """The largest entry of the vector that each row belongs to, as a column."""
    largest, first = np.abs(rows).max(axis=1), pairs(w, rows)
    if first.size:
        largest[first] = largest[first + 1] = np.maximum(largest[first], largest[first + 1])
    return largest[:, None]


def in_proportion(w: Array, rows: Array) -> Array:
    """Bring the largest entry of each vector to about 1, in place and without rounding."""
    return inputs.times_power_of_two(rows, -np.frexp(sizes(w, rows))[1], in_place=True)


def mirrored(w: Array, rows: Array) -> tuple[Array, Array]:
    """The same vectors for the conjugate values, in reverse order.

    Swapping the two rows of a pair conjugates its vector, up to a phase, just as is needed.
    """
    return w[::-1].conj(), rows[::-1].copy()


def packed(w: Array, vectors: Array, like: Array) -> Array:
    """The reverse of `unpacked`, in the dtype of `like`."""
    if like.dtype.kind == "f":
        vectors = np.where(w.imag[:, None] < 0, -vectors.imag, vectors.real)
    return vectors.astype(like.dtype, copy=False)


def unpacked(w: Array, rows: Array) -> Array:
    """A row for each vector; complex, unless all of them are real."""
    if rows.dtype.kind == "c" or not np.count_nonzero(w.imag):
        return rows
    vectors = np.empty(rows.shape, w.dtype)
    _unpack(w, rows, vectors)
    return vectors


@kernel
def _unpack(w: Array, rows: Array, vectors: Array) -> None:
    for i in range(len(rows)):
        sign = 1 if w[i].imag > 0 else -1 if w[i].imag < 0 else 0
        real, imaginary = rows[i + min(sign, 0)], rows[i + max(sign, 0)]
        for j in range(real.size):
            vectors[i, j] = complex(real[j], sign * imaginary[j])
