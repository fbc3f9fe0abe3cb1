"""Sweeps by blocks: rotations on a small matrix, then matrix products for the rest.

Blocks meet as in a round-robin tournament, so the pairs of a round are independent. The first
round visits all the pairs of indices in two blocks, and later ones only those across them.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import conjugate_transpose, copy, fill
from eigenforge.kernels.compiler import inner, kernel_with
from eigenforge.kernels.micropanels import plus_multiple, zero_row
from eigenforge.kernels.mixing import mix_rows
from eigenforge.kernels.threads import (
    await_turns,
    end_turn,
    get_num_threads,
    next_turn,
    run_kernel,
    tiles,
)
from eigenforge.kernels.vectors import as_dtype, as_real, conj, lanes, load, total
from eigenforge_plugins.jacobi.sweeps import sweep, sweep_across

# Wider blocks multiply faster, but each of their rotations costs more. Two are whole micropanels.
BLOCK = 24
# Entries × BLOCK × rounds in one kernel call: a fraction of a second, so that Ctrl-C is prompt.
CALL_WORK = 5 * 10**8
# Below this, the square of a length has lost digits to underflow.
SMALLEST_SQUARE = 2.0**-900


@lru_cache(maxsize=4)
def _rounds(n: int, block: int) -> Array:
    """For each round, an array of pairs of (start, stop)."""
    count = 2 * -(-n // (2 * block))
    edges = np.minimum(np.arange(count + 1) * min(block, -(-n // 2)), n)
    players = (np.arange(count) - 1 - np.arange(count - 1)[:, None]) % (count - 1) + 1
    players[:, 0] = 0
    pairs = np.sort(np.stack([players[:, : count // 2], players[:, : count // 2 - 1 : -1]], 2))
    return np.stack([edges[pairs], edges[pairs + 1]], axis=3)


def two_sided_sweep(a: Array, vh: Array, tolerance: float) -> int:
    """One sweep on a Hermitian matrix. Returns the rotations made."""
    factors = np.empty((-(-len(a) // (2 * BLOCK)), 2 * BLOCK, 2 * BLOCK), a.dtype)
    return _sweep(_two_sided_rounds, a, vh, tolerance, factors)


def one_sided_sweep(rows: Array, signs: Array, length: int, tolerance: float) -> int:
    """Make the first `length` entries of the rows more orthogonal; the rest follow along."""
    return _sweep(_one_sided_rounds, rows, signs, length, tolerance)


def _sweep(play: Callable[..., None], a: Array, *arguments: Any) -> int:
    rounds = _rounds(len(a), BLOCK)
    counts, threads = np.zeros(rounds.shape[:2], np.int64), min(get_num_threads(), rounds.shape[1])
    for low, high in tiles(0, len(rounds), CALL_WORK // (a.size * BLOCK) + 1):
        run_kernel(play, threads, rounds[low:high], low == 0, counts[low:high], a, *arguments)
    return int(counts.sum())


@kernel_with(allocates=True)
def _two_sided_rounds(
    team: Array,
    rank: int,
    rounds: Array,
    opening: bool,
    counts: Array,
    a: Array,
    vh: Array,
    tolerance: float,
    factors: Array,
) -> None:
    """A round has two stages: each pair is rotated, and then the tiles between the pairs."""
    task = next_turn(team)
    while task < 2 * counts.size:
        stage, i = task // rounds.shape[1], task % rounds.shape[1]
        pairs, made = rounds[stage >> 1], counts[stage >> 1]
        await_turns(team, task - i)
        if stage & 1 == 0:
            made[i] = _solve_pair(a, vh, pairs[i], opening and stage == 0, tolerance, factors[i])
        else:
            for j in range(i + 1, len(pairs)):
                if made[i] or made[j]:
                    _update_tile(a, pairs[i], factors[i], pairs[j], factors[j])
        end_turn(team)
        task = next_turn(team)


@kernel_with(allocates=True)
def _one_sided_rounds(
    team: Array,
    rank: int,
    rounds: Array,
    opening: bool,
    counts: Array,
    rows: Array,
    signs: Array,
    length: int,
    tolerance: float,
) -> None:
    task = next_turn(team)
    while task < counts.size:
        turn, i = task // rounds.shape[1], task % rounds.shape[1]
        await_turns(team, task - i)
        whole = opening and turn == 0
        counts[turn, i] = _orthogonalize(rows, signs, length, whole, tolerance, rounds[turn, i])
        end_turn(team)
        task = next_turn(team)


@kernel_with(from_python=False, inline=True)
def _size(pair: Array) -> int:
    return pair[0, 1] - pair[0, 0] + pair[1, 1] - pair[1, 0]


@kernel_with(from_python=False, inline=True)
def _index(pair: Array, i: int) -> int:
    split = pair[0, 1] - pair[0, 0]
    return pair[0, 0] + i if i < split else pair[1, 0] + i - split


@inner
def _gather(a: Array, rows: Array, columns: Array, tile: Array) -> None:
    split = columns[0, 1] - columns[0, 0]
    for i in range(_size(rows)):
        row = a[_index(rows, i)]
        copy(row[columns[0, 0] : columns[0, 1]], tile[i])
        copy(row[columns[1, 0] : columns[1, 1]], tile[i, split:])


@inner
def _scatter(tile: Array, rows: Array, columns: Array, a: Array) -> None:
    split, width = columns[0, 1] - columns[0, 0], _size(columns)
    for i in range(_size(rows)):
        row = a[_index(rows, i)]
        copy(tile[i, :split], row[columns[0, 0] :])
        copy(tile[i, split:width], row[columns[1, 0] :])


@kernel_with(from_python=False, allocates=True)
def _rotate(
    small: Array, g: Array, signs: Array, pair: Array, whole: bool, tolerance: float
) -> int:
    """One sweep on the small matrix, with its rotations gathered in g."""
    for i in range(len(g)):
        fill(g[i], 0.0)
        g[i, i] = 1
    if whole:
        return sweep(small, g, signs, tolerance, 0.0, False)
    return sweep_across(small, g, signs, tolerance, pair[0, 1] - pair[0, 0])


@inner
def _gram(a: Array, pair: Array, length: int, gram: Array) -> None:
    """The inner products of the first `length` entries of the pair's rows, twelve at once."""
    size, step = len(gram), lanes(a)
    for i in range(0, size, 3):
        p0, p1, p2 = (
            _index(pair, i),
            _index(pair, min(i + 1, size - 1)),
            _index(pair, min(i + 2, size - 1)),
        )
        for j in range(i, size, 4):
            q0, q1 = _index(pair, j), _index(pair, min(j + 1, size - 1))
            q2, q3 = _index(pair, min(j + 2, size - 1)), _index(pair, min(j + 3, size - 1))
            s0 = s1 = s2 = s3 = zero_row(a)
            k = 0
            while k + step <= length:
                x = as_real(load(a, (p0, k))), as_real(load(a, (p1, k))), as_real(load(a, (p2, k)))
                s0 = plus_multiple(a, s0, x, conj(load(a, (q0, k))))
                s1 = plus_multiple(a, s1, x, conj(load(a, (q1, k))))
                s2 = plus_multiple(a, s2, x, conj(load(a, (q2, k))))
                s3 = plus_multiple(a, s3, x, conj(load(a, (q3, k))))
                k += step
            for column, sums in enumerate((s0, s1, s2, s3)):
                for row in range(3):
                    if i + row <= j + column < size:
                        entry = total(as_dtype(a, sums[row]))
                        p, q = _index(pair, i + row), _index(pair, j + column)
                        for rest in range(k, k + (length & (step - 1))):
                            entry += a[p, rest] * a[q, rest].conjugate()
                        gram[j + column, i + row], gram[i + row, j + column] = (
                            entry.conjugate(),
                            entry,
                        )


@kernel_with(from_python=False, allocates=True)
def _mix_pair(g: Array, pair: Array, a: Array) -> None:
    mix_rows(g, a, (pair[0, 0], pair[0, 1]), (pair[1, 0], pair[1, 1]), 0, a.shape[1])


@kernel_with(from_python=False, allocates=True)
def _solve_pair(a: Array, vh: Array, pair: Array, whole: bool, tolerance: float, g: Array) -> int:
    """Rotate the diagonal tile of a pair, and its rows of vh."""
    size = _size(pair)
    small = np.empty((size, size), a.dtype)
    _gather(a, pair, pair, small)
    count = _rotate(small, g, np.ones(size, np.int64), pair, whole, tolerance)
    if count:
        _scatter(small, pair, pair, a)
        _mix_pair(g, pair, vh)
    return count


@kernel_with(from_python=False, allocates=True)
def _update_tile(a: Array, rows: Array, left: Array, columns: Array, right: Array) -> None:
    """Multiply the tile between two pairs by their factors, and its mirror image."""
    m, n = _size(rows), _size(columns)
    tile, other = np.empty((m, n), a.dtype), np.empty((n, m), a.dtype)
    _gather(a, rows, columns, tile)
    mix_rows(left, tile, (0, m), (m, m), 0, n)
    conjugate_transpose(tile, other)
    mix_rows(right, other, (0, n), (n, n), 0, m)
    _scatter(other, columns, rows, a)
    conjugate_transpose(other, tile)
    _scatter(tile, rows, columns, a)


@kernel_with(from_python=False, allocates=True)
def _orthogonalize(
    rows: Array, signs: Array, length: int, whole: bool, tolerance: float, pair: Array
) -> int:
    size = _size(pair)
    gram, g = np.empty((size, size), rows.dtype), np.empty((size, size), rows.dtype)
    _gram(rows, pair, length, gram)
    for i in range(size):  # A row whose square underflows counts as zero.
        if gram[i, i].real < SMALLEST_SQUARE:
            for j in range(size):
                gram[i, j] = gram[j, i] = 0
    mine = np.empty(size, np.int64)
    for i in range(size):
        mine[i] = signs[_index(pair, i)]
    count = _rotate(gram, g, mine, pair, whole, tolerance)
    if count:
        _mix_pair(g, pair, rows)
    return count
