"""Q, the product of the reflectors of both stages, applied one micropanel at a time.

The first stage keeps its reflectors in tiles that lie like those of the matrix: -T of panel k in
the place of diagonal tile k, and its V below that.
"""

from eigenforge import Array, Operator, report_progress
from eigenforge.kernels.arrays import transpose
from eigenforge.kernels.compiler import inner, kernel
from eigenforge.kernels.micropanels import add_to_row, clear_rows, load_row, micropanel_width
from eigenforge.kernels.threads import next_turn, run_kernel
from eigenforge_plugins.two_stage.sweeps import Store, apply_sweeps
from eigenforge_plugins.two_stage.tiles import (
    add_adjoint_product,
    add_product,
    empty_tiles,
    place,
    threads_for,
    tile_count,
)

# Vectors × order² for each thread in one kernel call: a fraction of a second, for Ctrl-C.
CALL_WORK = 3 * 10**9
# Tiles whose products are summed apart, which keeps the rounding errors of long sums small.
_SUMMED_TOGETHER = 4
# Tiles beyond those of a micropanel: two of zeros, for the sweeps to run into, and three for sums.
_SPARE = 5


class TwoStageQ(Operator):
    """`panels` is empty if the matrix was a band already."""

    def __init__(self, panels: Array, sweeps: Store, n: int) -> None:
        self.shape, self.dtype, self._reflectors = (n, n), panels.dtype, (panels, *sweeps)

    def apply_to_rows(self, rows: Array, adjoint: bool = False) -> Array:
        n, b = self.shape[0], self._reflectors[0].shape[1]
        threads = max(1, min(threads_for(n), -(-len(rows) // b)))
        room = empty_tiles((threads, tile_count(n, rows) + _SPARE), rows)
        views = room, room.reshape(threads, -1, b)
        step = threads * b * (CALL_WORK // (n * n * b) + 1)
        for top in range(0, len(rows), step):
            some = rows[top : top + step]
            run_kernel(_multiply, threads, *self._reflectors, bool(adjoint), some, views)
            report_progress("vectors", top + len(some), len(rows))
        return rows


@kernel
def _multiply(
    team: Array,
    rank: int,
    panels: Array,
    kept: Array,
    starts: Array,
    adjoint: bool,
    rows: Array,
    views: tuple[Array, Array],
) -> None:
    """`views` has a micropanel for each thread, as tiles and as rows."""
    tiles, x, n, b = views[0][rank], views[1][rank], rows.shape[1], micropanel_width(rows)
    top = b * next_turn(team)
    while top < len(rows):
        part = rows[top : top + b]
        clear_rows(x, 0 if len(part) < b else n, len(x))
        transpose(part, x)
        for stage in (1, 2) if adjoint else (2, 1):
            if stage == 2:
                apply_sweeps(kept, starts, adjoint, x, n)
            elif len(panels) > 0:
                _apply_panels(panels, adjoint, tiles)
        transpose(x[:n, : len(part)], part)
        top = b * next_turn(team)


@inner
def _apply_panels(panels: Array, adjoint: bool, x: Array) -> None:
    """x += V (-T Vᴴ x) for each panel. One pass finishes a panel and starts the next.

    The passes go down and up in turn, so each begins with tiles that are still in the cache.
    """
    count, b, old, old_top = len(x) - _SPARE, micropanel_width(x), 0, len(x)
    zero, partial, sums, weights = x[count + 1], x[count + 2], x[count + 3], x[count + 4]
    for done in range(count):
        k = done if adjoint else count - 2 - done
        top, step = k + 1 if done + 1 < count else count, 1 if done & 1 else -1
        length = count - min(top, old_top)
        clear_rows(sums, 0, b)
        for j in range(length):
            i = count - length + j if step > 0 else count - 1 - j
            # The new V comes from memory, which needs the time of both products.
            coming = panels[min(max(place(i + 2 * step, k, count), 0), len(panels) - 1)]
            if i >= old_top:
                add_product(x[i], x[i], panels[place(i, old, count)], weights, coming[: b // 2])
            if i >= top:
                v = panels[place(i, k, count)]
                add_adjoint_product(partial, partial, v, x[i], coming[b // 2 :])
            if (j + 1) % _SUMMED_TOGETHER == 0 or j + 1 == length:
                for at in range(0, b * b, b):
                    add_to_row(sums, at, load_row(partial, at))
                clear_rows(partial, 0, b)
        if top < count and adjoint:
            add_adjoint_product(weights, zero, panels[place(k, k, count)], sums, sums)
        elif top < count:
            add_product(weights, zero, panels[place(k, k, count)], sums, sums)
        old, old_top = k, top
