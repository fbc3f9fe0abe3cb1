"""The two stages, and the product of their unitary factors.

A reduction in one stage reads the whole trailing matrix for each column, so memory bounds its
speed. Reducing only to a band reads it once for each panel of columns, and the band then fits in
the cache. The price is a second factor in Q.
"""

from eigenforge import Array, Operator
from eigenforge.kernels.bands import upper_bandwidth
from eigenforge_plugins.two_stage.chasing import chase_bulges, windows_of
from eigenforge_plugins.two_stage.panels import reduce_to_band
from eigenforge_plugins.two_stage.tiles import tiles_of


def tridiagonalize(a: Array, *, keep_q: bool = True) -> tuple[Array, Array, Operator | None]:
    """d, e and Q with a = Q T Qᴴ. The reflectors of the first stage overwrite a."""
    tiles = tiles_of(a)
    b = tiles.shape[1]
    to_band = None if upper_bandwidth(a, b) <= b else reduce_to_band(tiles, a, keep_q)
    windows = windows_of(tiles, len(a))
    del tiles  # Room for the reflectors of the second stage.
    d, e, to_tridiagonal = chase_bulges(windows, len(a), keep_q)
    if to_band is None or to_tridiagonal is None:
        return d, e, to_tridiagonal
    return d, e, _Product(to_band, to_tridiagonal)


class _Product(Operator):
    def __init__(self, left: Operator, right: Operator) -> None:
        self.shape, self.dtype = left.shape, left.dtype
        self._factors = left, right

    def apply_to_rows(self, rows: Array, adjoint: bool = False) -> Array:
        for factor in self._factors if adjoint else reversed(self._factors):
            rows = factor.apply_to_rows(rows, adjoint)
        return rows
