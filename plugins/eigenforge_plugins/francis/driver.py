"""The QR iteration: early deflation, then a sweep with the shifts that it leaves, and again."""

from bisect import bisect
from collections.abc import Callable

import numpy as np

import eigenforge as ef
from eigenforge import Array, ConvergenceError, Info, report_progress
from eigenforge.kernels import chasing
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles
from eigenforge.kernels.windows import TILE, Windows, outside_tasks, row_tasks, update_active
from eigenforge_plugins.francis import chains, small
from eigenforge_plugins.francis.deflation import deflate

# Below this order one bulge at a time is faster, for a matrix and for what is left of a block.
MULTISHIFT_FROM = 220
FINISH_BELOW = 75
# The most bulges in a chain: longer ones gain nothing, as their windows outgrow the cache.
CHAIN = 16
# A deflation of this share of the window is followed by another, with no sweep between.
NIBBLE = 0.25
# Windows in one iteration, whose updates are put off together.
_MOST_WINDOWS = 4
# After this many iterations without a deflation, and each time again, the shifts are exceptional.
_EXCEPTIONAL_EVERY = 6
# From this order a second thread gains more than waking it costs.
THREADED_FROM = 250
# And from this many entries, for a plain pass over them.
_THREADED_COPY_FROM = 500**2


def shift_count(order: int) -> int:
    """Shifts in one sweep; the deflation window is half as large again.

    More would save few sweeps, and the window is serial. Each count makes chains of equal length.
    """
    return (32, 48, 64, 96, 128)[bisect((700, 1100, 1900, 3000), order)]


def solve(
    a: Array, *, vectors: bool, max_iterations: int, reduction: str, info: Info
) -> tuple[Array, Array | None]:
    n, cap = len(a), min(int(max_iterations), 2**62)
    if vectors:
        h, q = reduced = ef.hessenberg(a, method=reduction)
        info.reduction, zh = reduced.info.method, _conjugate(q.T, a)
        del q, reduced
    else:
        h, zh = ef.hessenberg(a, False, method=reduction), np.empty((n, 0), a.dtype)
    if n < MULTISHIFT_FROM:
        history = np.empty(30 * n if info.trace else 0)
        converged, sweeps = small.iterate(h, zh, cap, history)
        _require(converged, cap)
        info.count("iterations", sweeps)
        info.record("subdiagonal entry", history[:sweeps])
    else:
        _Multishift(h, zh, cap, info).run()
    if zh.dtype.kind == "c":
        _conjugate(zh, zh)
    return h, zh.T if vectors else None


def _conjugate(a: Array, out: Array) -> Array:
    if a.size < _THREADED_COPY_FROM:
        return np.conjugate(a, out=out)
    pieces = [slice(*rows) for rows in tiles(0, len(a), TILE)]
    parallel_for(lambda rows: np.conjugate(a[rows], out=out[rows]), pieces, get_num_threads())
    return out


def _require(converged: bool, cap: int) -> None:
    if not converged:
        raise ConvergenceError(f"francis: no deflation in {cap} sweeps; raise max_iterations")


class _Multishift:
    def __init__(self, h: Array, zh: Array, cap: int, info: Info) -> None:
        self.h, self.zh, self.cap, self.info = h, zh, cap, info
        self.last, self.stalled = len(h) - 1, 0
        self.threads = get_num_threads() if len(h) >= THREADED_FROM else 1
        self.pending: list[Callable[[], None]] = []

    def run(self) -> None:
        """Early deflation is serial, so other threads finish the last iteration meanwhile."""
        self.info.count("iterations", 0)
        while self.last >= 0 or self.pending:
            tasks, self.pending = [self.iterate, *self.pending], []
            parallel_for(lambda task: task(), tasks, self.threads)

    def iterate(self) -> None:
        """Deflate windows of one block until a sweep is due, and make it."""
        record: list[Windows] = []
        first = self.find_block()
        while self.last >= 0:
            shifts, size = self.deflate(first, record)
            if size - len(shifts) <= NIBBLE * size and self.last - first >= 2:
                pairs = self.pair_up(shifts, shift_count(len(self.h)))
                record += chains.sweep(self.h, first, self.last, pairs, CHAIN, self.threads)
                self.info.count("iterations")
                break
            # Another block would need the updates that are being put off.
            if len(record) == _MOST_WINDOWS or self.find_block() != first:
                break
        if self.zh.size and record:
            self.pending = row_tasks(self.zh, record) + outside_tasks(self.h, record, record)

    def find_block(self) -> int:
        """Move `last` past what has converged; return the first row of its block, or -1."""
        h, last, impatient = self.h, self.last, self.stalled >= 2 * _EXCEPTIONAL_EVERY
        while last >= 0 and (first := small.block_start(h, last, impatient)) == last:
            last = last - 1
        self.last = last
        report_progress("eigenvalues", len(h) - 1 - last, len(h))
        return first if last >= 0 else -1

    def deflate(self, first: int, record: list[Windows]) -> tuple[Array, int]:
        """Add a trailing window to `record`. Returns the eigenvalues that remain, and its order."""
        h, last, order = self.h, self.last, self.last + 1 - first
        _require(self.stalled < self.cap, self.cap)
        self.info.record("subdiagonal entry", [small.converging_entry(h, first, last)])
        size = 3 * shift_count(len(h)) // 2 * (2 if self.stalled >= _EXCEPTIONAL_EVERY else 1)
        size = order if order < max(FINISH_BELOW, size + 2) else size
        start, shifts = last + 1 - size, np.empty(size, np.complex128)
        factors, thorough = np.empty((1, size, size), h.dtype), start == first or self.stalled > 0
        converged, kept, sweeps = deflate(h, start, factors[0], self.cap, shifts, thorough)
        _require(converged, self.cap)
        self.info.count("window sweeps", sweeps)
        window = Windows(factors, np.array([[start, last + 1]]), first, last)
        parts = max(1, min(self.threads, (start - first) // TILE))
        parallel_for(lambda i: update_active(h, window, window, 0, i, parts), range(parts), parts)
        record.append(window)
        self.last, self.stalled = last - (size - kept), 0 if kept < size else self.stalled + 1
        return shifts[:kept], size

    def pair_up(self, shifts: Array, count: int) -> Array:
        if len(shifts) < 2 or (self.stalled and self.stalled % _EXCEPTIONAL_EVERY == 0):
            rows = range(self.last, max(self.last - count, 0), -2)
            odd = np.array([chasing.exceptional_shift(self.h, k, self.stalled + k) for k in rows])
            return np.stack([odd, odd.conj()], axis=1)
        return chasing.pair_shifts(shifts, count, self.h.dtype.kind == "f")
