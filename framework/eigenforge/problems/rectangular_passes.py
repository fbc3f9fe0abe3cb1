"""The framework's compiled passes over a general matrix."""

import math

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import aligned_empty, dot, fill, largest, real_view, scale
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles

__all__ = ["aligned_empty", "clear_below", "copy_and_measure", "make_diagonal_positive"]

# A tile is measured while it is still in the cache from being copied.
_TILE_BYTES = 2**19


def copy_and_measure(work: Array, *blocks: Array) -> Array:
    """Fill `work` with the blocks side by side; return the largest part in each of its columns.

    A column with NaN or infinity gets a size that is not finite.
    """
    parts = real_view(work)
    bits = parts.view(f"i{parts.itemsize}")
    mask = bits.dtype.type(2 ** (8 * parts.itemsize - 1) - 1)

    def load(piece: tuple[int, int]) -> None:
        rows, left = slice(*piece), 0
        for block in blocks:
            work[rows, left : left + block.shape[1]] = block[rows]
            left += block.shape[1]
        found = np.zeros(bits.shape[1], bits.dtype)
        _largest_bits(bits[rows], mask, found)
        results.append(found)

    results: list[Array] = []
    if work.nbytes <= _TILE_BYTES:
        load((0, len(work)))
    else:
        pieces = tiles(0, len(work), max(8, _TILE_BYTES // work[0].nbytes))
        parallel_for(load, pieces, get_num_threads())
    largest = results[0] if len(results) == 1 else np.max(results, axis=0)
    if parts is not work:
        largest = np.maximum(largest[::2], largest[1::2])
    return largest.view(parts.dtype)


@kernel
def _largest_bits(bits: Array, mask: int, found: Array) -> None:
    """Without their signs, floats are ordered as their bits are, with NaN above infinity."""
    for i in range(bits.shape[0]):
        for j in range(bits.shape[1]):
            found[j] = max(found[j], bits.dtype.type(bits[i, j] & mask))


@kernel
def clear_below(a: Array, diagonal: int) -> bool:
    """Zero what lies below a diagonal, 0 or -1. False if the rest is not finite."""
    finite = True
    for i in range(a.shape[0]):
        fill(a[i, : max(i + diagonal, 0)], 0.0)
        finite &= dot(a[i], a[i]).real < math.inf
    return finite


@kernel
def make_diagonal_positive(r: Array, phases: Array) -> None:
    """Divide each row by the phase of its diagonal entry, and keep the phases."""
    for i in range(phases.size):
        phases[i] = _turn_row(r[i, i:])


@inner
def _turn_row(x: Array) -> complex:
    entry = x[0] * 2.0**200  # So that a subnormal number has an exact phase.
    modulus = abs(entry)
    phase = x.dtype.type(entry / modulus if modulus > 0 else 1)
    if phase != 1:
        scale(phase.conjugate(), x, x)
    x[0] = modulus / 2.0**200
    return phase


@kernel
def row_sizes(a: Array, sizes: Array) -> None:
    """The largest part in each row; not finite if the row is not."""
    for i in range(len(a)):
        sizes[i] = largest(a[i]) if dot(a[i], a[i]).real >= 0 else math.nan


@kernel
def finish_block_triangle(r: Array, starts: Array, single: Array, phases: Array) -> bool:
    """Clear each row before its start; make the `single` diagonal entries positive."""
    finite = True
    for i in range(len(r)):
        fill(r[i, : starts[i]], 0.0)
        finite &= dot(r[i], r[i]).real < math.inf
        phases[i] = _turn_row(r[i, i:]) if single[i] else 1
    return finite
