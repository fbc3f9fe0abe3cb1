"""The second stage: from the band to tridiagonal form, by chasing bulges (Lang, 1993).

Sweep t clears row t - 1 beyond its first off-diagonal entry. Its reflector k acts on the b indices
from t + k b on, which are window k. That fills the block between windows k and k + 1; reflector
k + 1 clears only the first row of this bulge, and the next sweeps meet the rest. Sweep 0 has no row
to clear, and only makes the edge of the band real.

Each window is a micropanel:

    b rows   D, the diagonal block, whole
    b rows   B, the block between this window and the next
    3 rows   the reflector's vector, a spare row, and tau

Index i has the place i mod b in its window. So when the windows move on by one, the entering index
takes the place of the leaving one, nothing else moves, and all rows stay aligned. An extra window
before the first receives the finished entries and the next row to clear.

Each thread keeps a stretch of windows in its cache, and the sweeps pass through them as a pipeline.
"""

import math
from typing import Any

import numpy as np

from eigenforge import Array, report_progress
from eigenforge.kernels.arrays import aligned_empty, epsilon, tiny
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.micropanels import (
    load_row,
    micropanel_width,
    plus_multiple,
    store_row,
    zero_row,
)
from eigenforge.kernels.reflectors import make_reflector
from eigenforge.kernels.threads import get_num_threads, my_parts, run_kernel, share_of
from eigenforge.kernels.vectors import as_dtype, as_real, conj, muladd, splat, total
from eigenforge_plugins.two_stage.sweeps import Store, new_store, row_in_store, seal
from eigenforge_plugins.two_stage.tiles import inline, place, tile_count

# A thread pays for its waiting when it has about this many rows of the band.
ROWS_PER_THREAD = 250
# Sweeps × order in one kernel call: under a tenth of a second, so that Ctrl-C is prompt.
CALL_WORK = 4 * 10**6
# Sweeps between two meetings of the threads, at most. Each moves a window between their caches.
_GROUP = 8
# The stretches are cut anew whenever the sweeps have become shorter by one part in so many.
_RECUT = 4
# A row with more than this share of its squares in the pivot may need no reflector.
_ALMOST_ALL = 0.9999


def windows_of(tiles: Array, n: int) -> Array:
    """The windows of sweep 0, with an empty one at each end."""
    b = tiles.shape[1]
    windows = aligned_empty((tile_count(n, tiles) + 2, 2 * b + 3, b), tiles.dtype)
    windows.fill(0)
    _copy_band(tiles, windows)
    return windows


@kernel
def _copy_band(tiles: Array, windows: Array) -> None:
    b, count = micropanel_width(tiles), len(windows) - 2
    for k in range(count):
        window, at = windows[k + 1], place(k, k, count)
        for i in range(b):
            store_row(window, i * b, load_row(tiles[at], i * b))
            for j in range(i + 1 if k + 1 < count else 0):
                window[b + i, j] = tiles[at + 1, j, i].conjugate()


def chase_bulges(windows: Array, n: int, keep_q: bool) -> tuple[Array, Array, Store]:
    """d, e and the reflectors, if they are kept."""
    b, real, first = windows.shape[2], windows.real.dtype, 0
    d, e, store = np.empty(n, real), np.empty(n, real), new_store(n if keep_q else 0, windows)
    while first < n:
        left = n - first
        threads = max(1, min(get_num_threads(), left // ROWS_PER_THREAD, left // (3 * b)))
        sweeps = max(1, CALL_WORK // left)
        stop = min(n, first + (min(sweeps, left // _RECUT) if threads > 1 else sweeps))
        run_kernel(_sweep, threads, windows, first, stop, threads, d, e, store)
        first = stop
        report_progress("chasing bulges", n**2 - (n - first) ** 2, n**2)
    if keep_q:
        seal(store, n)
    return d, e[1:], store


@kernel
def _sweep(
    team: Array,
    rank: int,
    windows: Array,
    first: int,
    stop: int,
    parts: int,
    d: Array,
    e: Array,
    store: tuple[Array, Array],
) -> None:
    """Sweeps first:stop.

    A window waits for the one before it in the same sweep, and for the one after it in the last
    sweep. So each part has two halves, and at any time either all the first halves work, or all
    the second ones. A half takes a group of sweeps, each of which starts and ends one window
    earlier than the last.
    """
    n, b = d.size, micropanel_width(windows)
    usual = -(-(n - (first + stop) // 2) // b)
    group = max(1, min(_GROUP, usual // (2 * parts)))
    for time in range(2 * (-((first - stop) // group) + parts - 1)):
        for part in my_parts(team, rank, parts):
            start, half = first + (time // 2 - part) * group, 2 * part + time % 2
            low, high = share_of(0, usual, half, 2 * parts)
            for t in range(max(start, first), min(start + group, stop)):
                shift, end = group // 2 - (t - start), -(-(n - t) // b)
                top, bottom = low + shift if half > 0 else 0, high + shift if high < usual else end
                _chase(windows, t, top, min(bottom, end), d, e, store)


@inner
def _chase(
    windows: Array, t: int, low: int, high: int, d: Array, e: Array, store: tuple[Array, Array]
) -> None:
    """Sweep t in the windows low:high."""
    b = micropanel_width(windows)
    pivot, (kept, starts) = t % b, store
    if low >= high:
        return
    if low == 0:
        e[t] = _clear_row(load_row(windows[0], (b + (t + b - 1) % b) * b), pivot, windows[1])
    projections = _project(windows[low + 1])
    for k in range(low, high):
        window, after = windows[k + 1], windows[k + 2]
        # The window after the last may be in another thread's hands.
        edge, projections = _reflect(
            window, projections, pivot, after, after if k + 1 < high else window
        )
        _move_on(windows[k], window, pivot, edge)
        if k == 0:
            d[t] = windows[0, pivot, pivot].real
        if len(kept) > 0:
            _keep(window, pivot, kept, row_in_store(starts, t, k), t)


@inline
def _conjugate(x: Array, row: Any) -> Any:
    first, second = conj(as_dtype(x, row[0])), conj(as_dtype(x, row[1]))
    return as_real(first), as_real(second), as_real(conj(as_dtype(x, row[2])))


@inline
def _times(x: Array, row: Any, factor: Any) -> Any:
    return plus_multiple(x, zero_row(x), row, splat(x, factor))


@inline
def _sum_of_products(x: Array, row: Any, other: Any) -> Any:
    products = as_dtype(x, row[0]) * as_dtype(x, other[0])
    products = muladd(as_dtype(x, row[1]), as_dtype(x, other[1]), products)
    return total(muladd(as_dtype(x, row[2]), as_dtype(x, other[2]), products))


@inline
def _clear_row(row: Any, pivot: int, window: Array) -> float:
    """Give a window the reflector that leaves only the pivot of this row, and return that."""
    b = micropanel_width(window)
    column, v = _conjugate(window, row), window[2 * b]
    store_row(window, 2 * b * b, column)
    squares, head = _sum_of_products(window, row, column).real * 1.0, v[pivot] * 1.0
    safe = tiny(window) / epsilon(window) ** 2
    if safe < squares < 1 / safe and (head.conjugate() * head).real < _ALMOST_ALL * squares:
        # The usual case stays in the registers, since the whole sweep waits for it.
        beta = -math.copysign(math.sqrt(squares), head.real)
        store_row(window, 2 * b * b, _times(window, column, 1 / (head - beta)))
        v[pivot], window[2 * b + 2, 0] = 1, (beta - head) / beta
        return beta
    v[0], v[pivot] = v[pivot], v[0]
    beta, window[2 * b + 2, 0] = make_reflector(v)
    v[0], v[pivot] = v[pivot], v[0]
    return beta


@inline
def _project(window: Array) -> tuple[Any, Any]:
    """vᴴ D and vᴴ B."""
    x, b = window, micropanel_width(window)
    y = z = zero_row(x)
    for i in range(b):
        factor = splat(x, window[2 * b, i].conjugate())
        y = plus_multiple(x, y, load_row(x, i * b), factor)
        z = plus_multiple(x, z, load_row(x, (b + i) * b), factor)
    return y, z


@inline
def _reflect(
    window: Array, projections: tuple[Any, Any], pivot: int, after: Array, coming: Array
) -> tuple[float, tuple[Any, Any]]:
    """D = Hᴴ D H and B = Hᴴ B G, where G is made for the window `after`.

    Returns B's corner, and the projections of `coming` on G's vector. Taking those in the same
    loops hides the time in which that window is read from the second-level cache.
    """
    x, b, (y, z) = window, micropanel_width(window), projections
    v, w, u, tau = window[2 * b], window[2 * b + 1], after[2 * b], window[2 * b + 2, 0]
    y, z = _times(x, y, -tau.conjugate()), _times(x, z, -tau.conjugate())
    # Hᴴ B = B + v z, and v is 1 at the pivot.
    first_row = load_row(x, (b + pivot) * b)
    beta = _clear_row((first_row[0] + z[0], first_row[1] + z[1], first_row[2] + z[2]), pivot, after)

    # Hᴴ D H = D + v wᴴ + w vᴴ.
    v_row = load_row(x, 2 * b * b)
    v_adjoint = _conjugate(x, v_row)
    correction = -0.5 * (tau * _sum_of_products(x, y, v_row)).real
    w_adjoint = plus_multiple(x, y, v_adjoint, splat(x, correction))
    store_row(x, (2 * b + 1) * b, _conjugate(x, w_adjoint))
    next_y = next_z = zero_row(x)
    for i in range(b):
        next_y = plus_multiple(x, next_y, load_row(coming, i * b), splat(x, u[i].conjugate()))
        row = plus_multiple(x, load_row(x, i * b), w_adjoint, splat(x, v[i]))
        store_row(x, i * b, plus_multiple(x, row, v_adjoint, splat(x, w[i])))

    u_row = load_row(after, 2 * b * b)
    u_adjoint = _times(x, _conjugate(x, u_row), -after[2 * b + 2, 0])
    for i in range(b):
        next_z = plus_multiple(x, next_z, load_row(coming, (b + i) * b), splat(x, u[i].conjugate()))
        row = plus_multiple(x, load_row(x, (b + i) * b), z, splat(x, v[i]))
        weight = splat(x, _sum_of_products(x, row, u_row))
        store_row(x, (b + i) * b, plus_multiple(x, row, u_adjoint, weight))
    return beta, (next_y, next_z)


@inner
def _move_on(before: Array, window: Array, pivot: int, corner: float) -> None:
    """Hand the first index to the window before, and make room for that of the next.

    The new entry of D's diagonal and the new row of B come when the next window moves on.
    """
    b, p = micropanel_width(window), np.uint64(pivot)
    store_row(before, (b + pivot) * b, load_row(window, pivot * b))
    before[b + pivot, p], before[p, p] = corner, window[p, p].real
    for i in range(b):
        entry = window[b + i, p]
        window[i, p], window[p, i], window[b + i, p] = entry, entry.conjugate(), 0


@inner
def _keep(window: Array, pivot: int, kept: Array, row: int, t: int) -> None:
    """Store the reflector, with its entries in the order of their indices."""
    b = micropanel_width(window)
    store_row(window, (2 * b + 1) * b, load_row(window, 2 * b * b))
    store_row(kept, row * kept.shape[1], load_row(window, 2 * b * b + pivot))
    kept[row, b + t % 4] = window[2 * b + 2, 0]
