"""The QR iteration: early deflation, then a sweep with the shifts that it leaves, and again."""

from collections.abc import Callable

import numpy as np

import eigenforge as ef
from eigenforge import Array, ConvergenceError, Info, report_progress
from eigenforge.kernels import chasing
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles
from eigenforge.kernels.windows import Windows, outside_tasks, row_tasks, update_active
from eigenforge_plugins.francis import chains, small
from eigenforge_plugins.francis.deflation import deflate

# Below this order one bulge at a time is faster, for a matrix and for what is left of a block.
MULTISHIFT_FROM = 220
FINISH_BELOW = 75
# The most bulges in a chain: its window then just fits in the first-level cache.
CHAIN = 15
# A deflation of this share of the window is followed by another, with no sweep between.
NIBBLE = 0.4
# After this many iterations without a deflation, and each time again, the shifts are exceptional.
_EXCEPTIONAL_EVERY = 6
# From this order a second thread gains more than waking it costs.
THREADED_FROM = 250


def shift_count(order: int) -> int:
    """Shifts in one sweep; the deflation window is half as large again."""
    return min(max(order // 15, 32), 128) // 2 * 2


def solve(
    a: Array, *, vectors: bool, max_iterations: int, reduction: str, info: Info
) -> tuple[Array, Array | None]:
    n, cap = len(a), min(int(max_iterations), 2**62)
    if vectors:
        h, q = reduced = ef.hessenberg(a, method=reduction)
        info.reduction, zh = reduced.info.method, np.conjugate(q.T, out=a)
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
        np.conjugate(zh, out=zh)
    return h, zh.T if vectors else None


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
        """Most of an iteration is serial, so the other threads finish the one before meanwhile."""
        self.info.count("iterations", 0)
        while self.last >= 0 or self.pending:
            tasks, self.pending = [self.iterate, *self.pending], []
            parallel_for(lambda task: task(), tasks, self.threads)

    def iterate(self) -> None:
        h, last, impatient = self.h, self.last, self.stalled >= 2 * _EXCEPTIONAL_EVERY
        while last >= 0 and (first := small.block_start(h, last, impatient)) == last:
            last = last - 1
        self.last = last
        report_progress("eigenvalues", len(h) - 1 - last, len(h))
        if last < 0:
            return
        _require(self.stalled < self.cap, self.cap)
        self.info.record("subdiagonal entry", [small.converging_entry(h, first, last)])
        count, order = shift_count(len(h)), last + 1 - first
        size = 3 * count // 2 * (2 if self.stalled >= _EXCEPTIONAL_EVERY else 1)
        size = order if order < max(FINISH_BELOW, size + 2) else size
        window, shifts = self.deflate(first, last, size)
        record, deflated = [window], size - len(shifts)
        self.last, self.stalled = last - deflated, 0 if deflated else self.stalled + 1
        if deflated <= NIBBLE * size and self.last - first >= 2:
            pairs = self.pair_up(shifts, count)
            for low, high in tiles(0, len(pairs), CHAIN):
                record.append(chains.sweep(h, first, self.last, pairs[low:high], self.threads))
            self.info.count("iterations")
        if self.zh.size:
            self.pending = row_tasks(self.zh, record) + outside_tasks(h, record, record)

    def deflate(self, first: int, last: int, size: int) -> tuple[Windows, Array]:
        start, shifts = last + 1 - size, np.empty(size, np.complex128)
        factors, span = np.empty((1, size, size), self.h.dtype), np.array([[start, last + 1]])
        converged, kept, sweeps = deflate(self.h, start, factors[0], self.cap, shifts)
        _require(converged, self.cap)
        self.info.count("window sweeps", sweeps)
        window = Windows(factors, span, first, last)
        update_active(self.h, window, window, 0, 0, 1)
        return window, shifts[:kept]

    def pair_up(self, shifts: Array, count: int) -> Array:
        if len(shifts) < 2 or (self.stalled and self.stalled % _EXCEPTIONAL_EVERY == 0):
            rows = range(self.last, max(self.last - count, 0), -2)
            odd = np.array([chasing.exceptional_shift(self.h, k, self.stalled + k) for k in rows])
            return np.stack([odd, odd.conj()], axis=1)
        return chasing.pair_shifts(shifts, count, self.h.dtype.kind == "f")
