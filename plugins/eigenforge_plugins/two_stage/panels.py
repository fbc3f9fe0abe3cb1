"""The first stage: from a full matrix to a band, one panel of b columns at a time.

The QR factorization of the panel below a diagonal tile gives I - V T Vᴴ, which turns the trailing
matrix into A + V Wᴴ + W Vᴴ, where X = -A V T and W = X - ½ V Tᴴ Vᴴ X (Dongarra, Hammarling and
Sorensen, 1989). Each tile is read once for each panel: it gets the update of the last panel, and
is at once multiplied by the V of the next.

A step has four phases of independent tasks, which the threads take in turn. No sum is shared
between tasks, so the result does not depend on who takes which.
"""

import math
from typing import NamedTuple

import numpy as np

from eigenforge import Array, report_progress
from eigenforge.kernels.arrays import conjugate_transpose, epsilon, largest, tiny
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.micropanel_qr import factor_micropanels
from eigenforge.kernels.micropanels import (
    add_to_row,
    clear_rows,
    load_row,
    micropanel_width,
    plus_multiple,
    store_row,
    zero_row,
)
from eigenforge.kernels.threads import await_turns, end_turn, next_turn, run_kernel, share_of, solo
from eigenforge.kernels.vectors import splat
from eigenforge_plugins.two_stage.tiles import (
    add_adjoint_product,
    add_product,
    copy_tile,
    drop_small,
    empty_tiles,
    inline,
    place,
    threads_for,
    tile_count,
)

# Columns × order² for each thread in one kernel call: a tenth of a second, so Ctrl-C is prompt.
CALL_WORK = 10**9
# Tiles along a side of the average block: its rows of V, W and A V stay in the second-level cache.
BLOCK_TILES = 32
# Blocks for each thread, at least. More would even out the work, but each has sums of its own.
BLOCKS_PER_THREAD = 8
# Columns of tiles that a thread updates in the time that another takes to factor the panel.
LOOK_AHEAD = 8


class Reduction(NamedTuple):
    """The matrix and the workspace. The rows of each factor are in tiles, indexed like A's."""

    tiles: Array
    v: Array
    """V of the even and of the odd panels, each under the square of its block of reflectors."""
    tile_rows: Array
    v_rows: Array
    """The last two again, as micropanels."""
    w: Array
    adjoints: Array
    """For each tile of V, its adjoint and that of W."""
    minus_t: Array
    reflects: Array
    """For each panel, whether its product of reflectors differs from the identity."""
    sums: Array
    """A V, in a term for each column of blocks."""
    projections: Array
    """Vᴴ X, in a term for each thread."""
    scratch: Array
    zero: Array
    kept: Array
    """The reflectors for Q; empty if they are not wanted."""
    floors: tuple[float, float]
    """The sizes below which an entry of A or W, and one of V, is negligible."""


def reduce_to_band(tiles: Array, a: Array, floors: tuple[float, float], keep_q: bool) -> Array:
    """Overwrite the tiles of a with the band, which ends at the diagonals of the second ones.

    The entries of a are no longer needed, so its memory takes the reflectors, which are returned.
    """
    b, count, threads = tiles.shape[1], tile_count(len(a), a), threads_for(len(a))
    v, first = empty_tiles((2, count + 1), a), 0
    work = Reduction(
        tiles=tiles,
        v=v,
        tile_rows=tiles.reshape(-1, b),
        v_rows=v.reshape(2, -1, b),
        w=empty_tiles((count,), a),
        adjoints=empty_tiles((count, 2), a),
        minus_t=empty_tiles((), a),
        reflects=np.zeros(count, np.bool_),
        sums=empty_tiles((_blocks_across(count, threads), count), a),
        projections=empty_tiles((threads,), a),
        scratch=empty_tiles((threads, 2), a),
        zero=np.zeros((b, b), a.dtype),
        kept=_room_in(a, tiles) if keep_q else empty_tiles((0,), a),
        floors=floors,
    )
    while first < count:
        left = count - first
        stop = min(count, first + max(1, CALL_WORK * threads // (left**2 * b**3)))
        cuts = _blocks_across(left, threads), LOOK_AHEAD * (threads - 1)
        run_kernel(_reduce_panels, threads, work, first, stop, cuts)
        first = stop
        report_progress("reducing", count**3 - (count - first) ** 3, count**3)
    return work.kept


def _room_in(a: Array, tiles: Array) -> Array:
    if tiles.size > a.size:
        return empty_tiles((len(tiles),), a)
    return a.reshape(-1)[: tiles.size].reshape(tiles.shape)


def _blocks_across(count: int, threads: int) -> int:
    """Beyond four, their sums may take a sixth of the matrix's memory."""
    for_threads = min(math.isqrt(2 * BLOCKS_PER_THREAD * (threads - 1)), max(4, count // 6))
    return max(-(-count // BLOCK_TILES), for_threads)


@kernel
def _reduce_panels(
    team: Array, rank: int, work: Reduction, first: int, stop: int, cuts: tuple[int, int]
) -> None:
    """Steps first:stop. Before step k, columns k: of tiles lack the update of panel k - 1."""
    turn, begun = next_turn(team), 0
    for k in range(first, stop):
        below = len(work.w) - k - 1
        across, ahead = min(cuts[0], below), min(cuts[1], below) if k > 0 else 0
        parts = min(len(work.projections), below)
        for phase, tasks in enumerate((2 + ahead, across * (across + 1) // 2, parts, parts)):
            while turn < begun + tasks:
                await_turns(team, begun)
                task = turn - begun
                if phase == 0:
                    _look_ahead(work, k, task)
                elif phase == 1:
                    _update_and_multiply(work, k, ahead, task, across)
                elif phase == 2 and work.reflects[k]:
                    _form_x(work, k, across, task, parts)
                elif work.reflects[k]:
                    _form_w(work, k, task, parts)
                end_turn(team)
                turn = next_turn(team)
            begun += tasks


@inner
def _look_ahead(work: Reduction, k: int, task: int) -> None:
    """One thread updates and factors panel k, while the others update the columns after it."""
    count = len(work.w)
    if k > 0 and task == 1:
        for i in range(k, count if len(work.kept) > 0 else 0):
            copy_tile(work.v[(k - 1) & 1, i], work.kept[place(i, k - 1, count)])
    elif k > 0 and work.reflects[k - 1]:
        j = k + max(task - 1, 0)
        last_v, w, adjoints = work.v[(k - 1) & 1], work.w, work.adjoints[j]
        for i in range(j, count):
            at, below = place(i, j, count), min(i + 1, count - 1)
            coming = work.tiles[place(below, j, count)]
            _update(work.tiles[at], last_v[i], w[i], adjoints, (coming, w[below]))
    if task == 0 and k + 1 < count:
        b, top = micropanel_width(work.w), place(k + 1, k, count)
        panel = work.tile_rows[top * b : (top + count - k - 1) * b]
        drop_small(panel, work.floors[0])
        _clear_if_underflowing(panel)
        work.reflects[k] = _factor(panel, work.v_rows[k & 1, k * b :], work.minus_t)
        drop_small(work.v_rows[k & 1, (k + 1) * b : count * b], work.floors[1])
        if len(work.kept) > 0:
            copy_tile(work.minus_t, work.kept[place(k, k, count)])


@inner
def _clear_if_underflowing(panel: Array) -> None:
    """What is left of a matrix such as all ones shrinks by ε with each panel. One small row can
    put the floor below the subnormal numbers, where it would settle. The input is scaled."""
    i = 0
    while i < len(panel) and largest(panel[i]) < tiny(panel) / epsilon(panel):
        i += 1
    if i == len(panel):
        clear_rows(panel, 0, i)


@kernel_with(from_python=False, allocates=True)
def _factor(panel: Array, block: Array, minus_t: Array) -> bool:
    """R replaces the top of the panel. Returns whether that took any reflector."""
    b, reflects = micropanel_width(panel), False
    factor_micropanels(solo(), 0, panel, 0, b, 0, b, block)
    for i in range(b - 1, -1, -1):  # T⁻¹ is 1 / tau on its diagonal, and Vᴴ V above that.
        row, tau = zero_row(block), block[i, i]
        for j in range(i + 1, b):
            row = plus_multiple(block, row, load_row(minus_t, j * b), splat(block, block[i, j]))
        store_row(minus_t, i * b, plus_multiple(block, zero_row(block), row, splat(block, -tau)))
        minus_t[i, i] = -tau
        reflects |= tau != 0
    return reflects


@inline
def _update(tile: Array, v: Array, w: Array, adjoints: Array, coming: tuple[Array, Array]) -> None:
    """A += V Wᴴ + W Vᴴ in one tile."""
    add_product(tile, tile, v, adjoints[1], coming[0])
    add_product(tile, tile, w, adjoints[0], coming[1])


@inner
def _block(task: int, across: int) -> tuple[int, int]:
    """The row and column of a block. The small ones come last, so the threads finish together."""
    for row in range(across - 1, 0, -1):
        if task < row:
            return row, row - 1 - task
        task -= row
    return across - 1 - task, across - 1 - task


@inner
def _edge(start: int, stop: int, block: int, across: int) -> int:
    """Where a block starts, of some that grow evenly to three times the size of the first."""
    return start + block + (stop - start - across) * block * (block + across) // (2 * across**2)


@inner
def _update_and_multiply(work: Reduction, k: int, ahead: int, task: int, across: int) -> None:
    """One block of the trailing matrix: its update, and its and its mirror image's terms of A V."""
    tiles, count = work.tiles, len(work.w)
    row, column = _block(task, across)
    top, bottom = _edge(k + 1, count, row, across), _edge(k + 1, count, row + 1, across)
    left, right = _edge(k + 1, count, column, across), _edge(k + 1, count, column + 1, across)
    last_v, v, y, mirrored = work.v[(k - 1) & 1], work.v[k & 1], work.sums[column], work.sums[row]
    updates, multiplies = k > 0 and work.reflects[k - 1], work.reflects[k]
    for j in range(left, right):
        for i in range(max(top, j), bottom):
            next_i, next_j = (i + 1, j) if i + 1 < bottom else (max(top, j + 1), j + 1)
            next_i, next_j = min(next_i, count - 1), min(next_j, count - 1)
            tile, coming = tiles[place(i, j, count)], tiles[place(next_i, next_j, count)]
            if updates and j > k + ahead:
                factors = work.w[next_i], last_v[next_i]
                _update(tile, last_v[i], work.w[i], work.adjoints[j], factors)
            if multiplies:
                add_product(y[i], work.zero if j == left else y[i], tile, v[j], coming)
            if multiplies and i > j:
                so_far = work.zero if i == top else mirrored[j]
                add_adjoint_product(mirrored[j], so_far, tile, v[i], v[next_i])


@inner
def _add_up(terms: Array, total: Array) -> None:
    b = micropanel_width(total)
    clear_rows(total, 0, b)
    for term in range(len(terms)):
        for at in range(0, b * b, b):
            add_to_row(total, at, load_row(terms[term], at))


@inner
def _form_x(work: Reduction, k: int, across: int, part: int, parts: int) -> None:
    """Some rows of X, in the place of W, and their term of Vᴴ X."""
    y, projection, b = work.scratch[part, 0], work.projections[part], micropanel_width(work.w)
    top, bottom = share_of(k + 1, len(work.w), part, parts)
    clear_rows(projection, 0, b)
    for i in range(top, bottom):
        x, below = work.w[i], min(i + 1, bottom - 1)
        _add_up(work.sums[:across, i], y)
        add_product(x, work.zero, y, work.minus_t, work.sums[0, below])
        add_adjoint_product(
            projection, projection, work.v[k & 1, i], x, work.sums[across - 1, below]
        )


@inner
def _form_w(work: Reduction, k: int, part: int, parts: int) -> None:
    """Some rows of W, and the adjoints that the update needs."""
    half, correction, b = work.scratch[part, 0], work.scratch[part, 1], micropanel_width(work.w)
    _add_up(work.projections[:parts], half)
    for i in range(b):
        for j in range(b):
            half[i, j] *= np.float32(0.5)
    add_adjoint_product(correction, work.zero, work.minus_t, half, half)
    top, bottom = share_of(k + 1, len(work.w), part, parts)
    for i in range(top, bottom):
        v, w = work.v[k & 1, i], work.w[i]
        add_product(w, w, v, correction, work.adjoints[i, 1])
        drop_small(w, work.floors[0])
        conjugate_transpose(v, work.adjoints[i, 0])
        conjugate_transpose(w, work.adjoints[i, 1])
