"""The framework's compiled passes over a general matrix."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels.arrays import aligned_empty, dot, fill, largest, real_view, scale, transpose
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles

__all__ = ["aligned_empty"]

_INTEGERS: dict[int, np.dtype[Any]] = {4: np.dtype(np.int32), 8: np.dtype(np.int64)}
# A tile is measured while it is still in the cache from being copied.
_TILE_BYTES = 2**19


def copy_and_measure(work: Array, *blocks: Array) -> Array:
    """Fill `work` with the blocks side by side; return the largest part in each of its columns.

    A column with NaN or infinity gets a size that is not finite.
    """
    parts = real_view(work)
    bits = parts.view(_INTEGERS[parts.itemsize])
    results: list[Array] = []

    def load(rows: slice) -> None:
        left = 0
        for block in blocks:
            if work.nbytes > _TILE_BYTES and block.flags.fnc and block.dtype == work.dtype:
                _copy_transposed(block.T, rows.start, rows.stop, work, left)
            else:
                work[rows, left : left + block.shape[1]] = block[rows]
            left += block.shape[1]
        found = np.zeros(bits.shape[1], bits.dtype)
        _largest_bits(bits[rows], found)
        results.append(found)

    in_tiles(load, work)
    largest = results[0] if len(results) == 1 else np.max(results, axis=0)
    if parts is not work:
        largest = np.maximum(largest[::2], largest[1::2])
    return largest.view(parts.dtype)


def in_tiles(task: Callable[[slice], None], a: Array) -> None:
    """Call `task` on slices of the rows of a; if it is large, on several threads."""
    if a.nbytes <= 4 * _TILE_BYTES:
        task(slice(0, len(a)))
    else:
        pieces = tiles(0, len(a), max(16, _TILE_BYTES // a[0].nbytes))
        in_far_apart_order(lambda piece: task(slice(*piece)), pieces)


def in_far_apart_order(task: Callable[[Any], None], pieces: Sequence[Any]) -> None:
    """`parallel_for` on pieces of a matrix, such that neighbours do not run at the same time.

    Threads that first touch one huge page together all clear it, which is slower than one alone.
    """
    threads = get_num_threads()
    step = -(-len(pieces) // threads)
    parallel_for(task, [piece for i in range(step) for piece in pieces[i::step]], threads)


@kernel
def _copy_transposed(columns: Array, top: int, bottom: int, work: Array, left: int) -> None:
    transpose(columns[:, top:bottom], work[top:bottom, left:])


@kernel
def _largest_bits(bits: Array, found: Array) -> None:
    """Without their signs, floats are ordered as their bits are, with NaN above infinity."""
    mask = np.iinfo(bits.dtype).max
    for i in range(bits.shape[0]):
        for j in range(bits.shape[1]):
            found[j] = max(found[j], bits.dtype.type(bits[i, j] & mask))


@kernel
def choose_exponents(sizes: Array, n: int, safe: float, exponents: Array) -> tuple[bool, bool]:
    """Powers of two for the columns of a `System`. Returns if all are finite, and any scaled."""
    top, finite, scaled = largest(sizes[:n]), True, False
    common = 0 if 1 / safe <= top <= safe else math.frexp(top)[1]
    for j in range(sizes.size):
        size = sizes[j] * 1.0
        apart = 0 < size < top / safe if j < n else not 1 / safe <= size <= safe
        exponents[j] = math.frexp(size)[1] if apart else common if j < n else 0
        finite, scaled = finite and size < math.inf, scaled or exponents[j] != 0
    return finite, scaled


@kernel
def scaled_squares(norms: Array, exponents: Array, common: int, squares: Array) -> None:
    """(norms × 2^(exponents + common))², which may overflow or underflow without a warning."""
    for j in range(norms.size):
        squares[j] = np.ldexp(norms[j], exponents[j] + common) ** 2


@kernel
def clear_below(a: Array, diagonal: int) -> bool:
    """Zero what lies below a diagonal, 0 or -1. False if the rest is not finite."""
    finite = True
    for i in range(a.shape[0]):
        fill(a[i, : max(i + diagonal, 0)], 0.0)
        finite &= dot(a[i], a[i]).real < math.inf
    return finite


@kernel
def is_safe(a: Array, safe: float) -> bool:
    """A quick test that a is finite, and its largest part within a factor `safe` of 1."""
    squares = 0.0
    for i in range(len(a)):
        squares += dot(a[i], a[i]).real
    return 4 * a.size / safe**2 <= squares <= safe**2 / 2


@kernel
def make_diagonal_positive(r: Array, top: int, bottom: int, phases: Array) -> bool:
    """In some rows, clear what lies below the diagonal and take out the phase of its entry.

    False if they are not finite.
    """
    finite = True
    for i in range(top, bottom):
        fill(r[i, :i], 0.0)
        finite &= dot(r[i, i:], r[i, i:]).real < math.inf
        phases[i] = _turn_row(r[i, i:])
    return finite


@kernel
def turn_rows(rows: Array, top: int, bottom: int, phases: Array) -> bool:
    """Multiply some rows by their phases, where they have one. False if they are not finite."""
    finite = True
    for i in range(top, bottom):
        finite &= dot(rows[i], rows[i]).real < math.inf
        if i < phases.size and phases[i] != 1:
            scale(phases[i], rows[i], rows[i])
    return finite


@kernel
def make_subdiagonal_positive(h: Array, phases: Array) -> bool:
    """h = Dᴴ h D, cleared below its subdiagonal, with D in `phases`. False if it is not finite."""
    phases[0], phase, finite = 1, h[0, 0] * 0.0 + 1, True
    for i in range(1, len(h)):
        phase *= _turn_row(h[i, i - 1 : i])
        phase /= abs(phase)
        phases[i] = phase
    for i in range(len(h)):
        fill(h[i, : max(i - 1, 0)], 0.0)
        row, right, left = h[i, i + 1 :], phases[i + 1 :], phases[i].conjugate()
        for j in range(row.size):
            row[j] *= left * right[j]
        finite &= dot(h[i], h[i]).real < math.inf
    return finite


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
