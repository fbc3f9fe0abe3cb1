"""The QZ algorithm: reduce the pencil, then alternate early deflation and multishift sweeps."""

import numpy as np

from eigenforge import Array, ConvergenceError, Info, report_progress
from eigenforge.kernels.arrays import aligned_empty, norm
from eigenforge.kernels.chasing import pair_shifts
from eigenforge.kernels.pencils import Pencil
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles
from eigenforge.kernels.windows import Task, Windows, outside_tasks, row_tasks, update_active
from eigenforge_plugins.moler_stewart import chains, deflation, infinite, reduction, small

# Below this order one bulge at a time is faster, for a pencil and for what is left of a block.
MULTISHIFT_FROM = 180
FINISH_BELOW = 60
# The most bulges in a chain. Longer ones gain nothing, as their windows outgrow the cache.
CHAIN = 16
# A deflation of this share of the window is followed by another, with no sweep between.
NIBBLE = 0.4
# The search for converged eigenvalues ends when this share of the window has failed the test.
MISSES = 0.5
# After this many iterations without a deflation, and each time again, the shifts are exceptional.
_EXCEPTIONAL_EVERY = 6
# From this order a second thread gains more than waking it costs.
THREADED_FROM = 200


def shift_count(order: int) -> int:
    """Shifts in one sweep; the deflation window is half as large again."""
    return min(max(order // 12, 24), 96) // 2 * 2


def solve(
    a: Array, b: Array, *, left: bool, right: bool, max_iterations: int, info: Info
) -> tuple[Array, Array, Array | None, Array | None]:
    n, cap = len(a), min(int(max_iterations), 2**62)
    qh, zh = (np.eye(n, n * wanted, dtype=a.dtype) for wanted in (left, left or right))
    p, limits = Pencil(a, b, qh, zh), np.finfo(a.dtype)
    least = max(float(limits.eps) * norm(b.reshape(-1)), float(limits.tiny))
    threads = get_num_threads() if n >= THREADED_FROM else 1
    deflated = infinite.triangularize(p, least)
    info.count("infinite deflated early", deflated)
    reduction.reduce(p, deflated, threads)
    if n < MULTISHIFT_FROM:
        history = np.empty(30 * n if info.trace else 0)
        converged, sweeps = small.iterate(p, least, cap, history)
        _require(converged, cap)
        info.count("iterations", sweeps)
        info.record("subdiagonal entry", history[:sweeps])
    else:
        _Multishift(p, least, cap, threads, info).run()
    k = np.flatnonzero(np.abs(b.diagonal()) <= least)  # Those that split off before they were seen.
    b[k, k] = 0
    q, z = (np.conjugate(m, out=m).T if m.size else None for m in (qh, zh))
    return a, b, q, z


def _require(converged: bool, cap: int) -> None:
    if not converged:
        raise ConvergenceError(f"moler-stewart: no deflation in {cap} sweeps; raise max_iterations")


class _Multishift:
    def __init__(self, p: Pencil, least: float, cap: int, threads: int, info: Info) -> None:
        self.p, self.least, self.cap, self.threads, self.info = p, least, cap, threads, info
        self.last, self.stalled, self.is_alone = len(p.a) - 1, 0, True
        self.pending: list[Task] = []

    def run(self) -> None:
        """Most of an iteration is serial, so the other threads finish the one before meanwhile."""
        self.info.count("iterations", 0)
        while self.last >= 0 or self.pending:
            tasks, self.pending = self.pending, []
            self.is_alone = not tasks
            parallel_for(lambda task: task(), [self.iterate, *tasks], self.threads)

    def iterate(self) -> None:
        a, last = self.p.a, self.last
        impatient = self.stalled >= 2 * _EXCEPTIONAL_EVERY
        while last >= 0 and (first := small.block_start(a, last, impatient)) == last:
            last, impatient, self.stalled = last - 1, False, 0
        self.last = last
        report_progress("eigenvalues", len(a) - 1 - last, len(a))
        if last < 0:
            return
        # That rotates whole rows and columns, so it must wait until no update is running.
        if not small.deflate_infinite(self.p, first, last, self.least, self.is_alone):
            self.deflate_and_sweep(first, last)

    def deflate_and_sweep(self, first: int, last: int) -> None:
        a, b, qh, zh = self.p
        _require(self.stalled < self.cap, self.cap)
        self.info.record("subdiagonal entry", [abs(a[last, last - 1])])
        count, rows = shift_count(len(a)), last + 1 - first
        size = 3 * count // 2 * (2 if self.stalled >= _EXCEPTIONAL_EVERY else 1)
        size = rows if rows < max(FINISH_BELOW, size + 2) else size
        record, shifts = self.deflate(first, last, size)
        deflated = size - len(shifts)
        self.last, self.stalled = last - deflated, 0 if deflated else self.stalled + 1
        if deflated <= NIBBLE * size and self.last - first >= 2:
            pairs = self.pair_up(shifts, count)
            for low, high in tiles(0, len(pairs), CHAIN):
                chain = pairs[low:high]
                record += [chains.sweep(a, b, first, self.last, chain, self.least, self.threads)]
            self.info.count("iterations")
        if zh.size and record:
            lefts, rights = map(list, zip(*record, strict=True))
            self.pending = row_tasks(qh, lefts) + row_tasks(zh, rights)
            self.pending += outside_tasks(a, lefts, rights) + outside_tasks(b, lefts, rights)

    def deflate(
        self, first: int, last: int, size: int
    ) -> tuple[list[tuple[Windows, Windows]], Array]:
        a, b, start = self.p.a, self.p.b, last + 1 - size
        inside, shifts = (slice(start, last + 1),) * 2, np.empty(size, np.complex128)
        # Rows of whole cache lines, an odd number of them so that columns spread over the cache.
        line = 64 // a.itemsize
        w = aligned_empty((4, size, (-(-size // line) | 1) * line), a.dtype)
        w[0, :, :size], w[1, :, :size], w[:2, :, size:] = a[inside], b[inside], 0
        coupling = complex(a[start, start - 1]) if start > first else 0j
        misses = size if start == first or self.stalled else max(int(MISSES * size), 1)
        converged, kept, sweeps, *parts = deflation.deflate(
            Pencil(*w), coupling, self.least, self.cap, misses, shifts
        )
        _require(converged, self.cap)
        self.info.count("window sweeps", sweeps)
        if kept == size:  # Changing the pencil would only add rounding errors.
            return [], shifts
        a[inside], b[inside] = w[:2, :, :size]
        if start > first:
            a[start, start - 1] = complex(*parts) if a.dtype.kind == "c" else parts[0]
        span = np.array([[start, last + 1]])
        left, right = Windows(w[2:3], span, first, last), Windows(w[3:], span, first, last)
        for m in (a, b):
            update_active(m, left, right, 0, 0, 1)
        return [(left, right)], shifts[:kept]

    def pair_up(self, shifts: Array, count: int) -> Array:
        """The lowest shifts, which are the nearest to convergence; or else exceptional ones."""
        a, b, real = self.p.a, self.p.b, self.p.a.dtype.kind == "f"
        if len(shifts) >= 2 and (self.stalled == 0 or self.stalled % _EXCEPTIONAL_EVERY):
            return pair_shifts(shifts[::-1].conj() if real else shifts[::-1], count, real)
        k = np.arange(self.last, max(self.last - count, 0), -2)
        pivots = np.where(np.abs(b.diagonal()) < self.least, self.least, b.diagonal())
        turns = np.exp(0.72j * (self.stalled + k))  # In directions that never repeat.
        odd = a[k, k] / pivots[k] + np.abs(a[k, k - 1] / pivots[k - 1]) * turns
        return np.stack([odd, odd.conj()], axis=1)
