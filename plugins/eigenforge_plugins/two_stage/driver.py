"""The two stages.

A reduction in one stage reads the whole trailing matrix for each column, so memory bounds its
speed. Reducing only to a band reads it once for each panel of columns, and the band then fits in
the cache. The price is a second factor in Q.
"""

from eigenforge import Array, Operator
from eigenforge.kernels.bands import upper_bandwidth
from eigenforge.kernels.grading import drop_negligible
from eigenforge_plugins.two_stage.chasing import chase_bulges, windows_of
from eigenforge_plugins.two_stage.panels import reduce_to_band
from eigenforge_plugins.two_stage.tiles import empty_tiles, tiles_of
from eigenforge_plugins.two_stage.unitary import TwoStageQ


def tridiagonalize(a: Array, *, keep_q: bool = True) -> tuple[Array, Array, Operator | None]:
    """d, e and Q with a = Q T Qᴴ. The reflectors of the first stage overwrite a."""
    floors = drop_negligible(a)
    tiles = tiles_of(a)
    b = tiles.shape[1]
    is_band = upper_bandwidth(a, b) <= b
    panels = empty_tiles((0,), a) if is_band else reduce_to_band(tiles, a, floors, keep_q)
    windows = windows_of(tiles, len(a))
    del tiles  # Room for the reflectors of the second stage.
    d, e, sweeps = chase_bulges(windows, len(a), keep_q)
    return d, e, TwoStageQ(panels, sweeps, len(a)) if keep_q else None
