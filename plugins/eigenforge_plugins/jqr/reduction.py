"""A factor on its way to block triangular form, and the record from which Q is made."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import eigenforge as ef
from eigenforge import Array
from eigenforge.kernels.blas import PLAIN, product
from eigenforge.kernels.threads import get_num_threads, serial_blas
from eigenforge_plugins.jqr import panels
from eigenforge_plugins.jqr.panels import Inverse, Span
from eigenforge_plugins.jqr.steps import take_steps

# Entries in the rows that are copied at a time; and from this size, a second thread pays.
_TILE_ENTRIES = 2**15


class Variant(NamedTuple):
    triangularize: Callable[[Array, list[Span], int, int, int], Inverse]
    panel: int
    """The columns that are triangularized together."""


GIVENS = Variant(panels.by_rotations, panel=1)
HOUSEHOLDER = Variant(panels.by_reflectors, panel=1)
BLOCKED = Variant(panels.by_block_reflectors, panel=48)


class Reduction:
    """No row ever moves. Those of each sign are finished from the top; `spans` has the rest."""

    def __init__(self, g: Array, j: Array, variant: Variant, keep_q: bool) -> None:
        positives = int((j > 0).sum())
        self.g, self.j, self.variant = g, j, variant
        self.spans: list[Span] = [(0, positives), (positives, len(g))]
        self.finished: list[int] = []
        self.blocks: list[int] = []
        self.cols = np.arange(g.shape[1])
        self.conditions: list[float] = []
        self._record: list[tuple[int, Inverse]] | None = [] if keep_q else None
        self._threads = get_num_threads() if g.size > _TILE_ENTRIES else 1

    @property
    def rank(self) -> int:
        return len(self.finished)

    def _remember(self, inverse: Inverse) -> None:
        if self._record is not None:
            self._record.append((self.rank, inverse))

    def compress(self, half: int) -> None:
        """Replace all the rows of one sign by the triangle of their ordinary QR."""
        (top, bottom), n = self.spans[half], self.g.shape[1]
        rows = self.g[top:bottom]
        if self._record is None:  # In two pieces, because `qr` copies its input.
            pieces = [ef.qr(piece, "r") for piece in np.array_split(rows, 2)]
            rows[:n] = ef.qr(np.concatenate(pieces), "r")
        else:
            thin, rows[:n] = ef.qr(rows)

            def inverse(q: Array, first: int) -> None:
                q[top:bottom] = product(thin, PLAIN, q[top : top + n], PLAIN)

            self._remember(inverse)
        self.spans[half] = top, top + n

    def reorder(self, order: Array) -> None:
        """Permute the remaining columns."""
        g, k, step = self.g, self.rank, max(1, _TILE_ENTRIES // self.g.shape[1])
        self.cols[k:] = self.cols[k:][order]
        for first, last in ((0, self.spans[0][1]), (int((self.j > 0).sum()), self.spans[1][1])):
            for top in range(first, last, step):
                part = g[top : min(top + step, last), k:]
                part[...] = part.take(order, axis=1)

    def triangularize(self, count: int) -> tuple[Array, Array, int]:
        """Make the next columns upper triangular within the rows of each sign.

        Returns the rows of the two triangles: their indices, a copy, and how many are positive.
        """
        k = self.rank
        self._remember(self.variant.triangularize(self.g, self.spans, k, count, self._threads))
        heads = [(top, min(top + count, bottom)) for top, bottom in self.spans]
        rows = np.concatenate([np.arange(*head) for head in heads])
        copies = np.concatenate([np.triu(self.g[slice(*head), k:]) for head in heads])
        return rows, copies, heads[0][1] - heads[0][0]

    def advance(self, blocks: Array) -> int:
        """Take the steps of these orders, up to the first singular pivot; return how many."""
        k, count = self.rank, int(blocks.sum())
        rows, local, positives = self.triangularize(count)
        width = local.shape[1]
        if self._record is not None:
            local = np.hstack([local, np.eye(len(rows), dtype=local.dtype)])
        finished, conditions = np.empty(count, np.int64), np.zeros(len(blocks))
        if not take_steps(local, positives, blocks, finished, conditions):
            # The columns of the panel stay in play, so they need their zeros.
            for top, bottom in self.spans:
                self.g[top + count : bottom, k : k + count] = 0
            conditions = conditions[conditions > 0]
            count = int(blocks[: len(conditions)].sum())
            finished = finished[:count]
        self.g[rows, k:] = local[:, :width]
        if self._record is not None:
            signs = self.j[rows].astype(local.dtype)
            undo = signs[:, None] * local[:, width:].conj().T * signs  # U⁻¹ = J Uᴴ J.

            def inverse(q: Array, first: int) -> None:
                q[rows, first:] = undo @ q[rows, first:]

            self._remember(inverse)
        self._finish(rows[finished].tolist(), blocks.tolist(), conditions.tolist())
        return len(conditions)

    def _finish(self, rows: list[int], blocks: list[int], conditions: list[float]) -> None:
        """Note the rows of R that some steps have made. There is a condition for each step."""
        self.spans = [(a + sum(a <= row < b for row in rows), b) for a, b in self.spans]
        self.finished += rows
        self.blocks += blocks[: len(conditions)]
        self.conditions += conditions

    def q(self, kept: list[int]) -> Array:
        """The columns of Q that go with these rows, the finished ones first."""
        by_rotations = self.variant.triangularize is panels.by_rotations
        q = np.zeros((len(self.g), len(kept)), self.g.dtype, "C" if by_rotations else "F")
        q[kept, np.arange(len(kept))] = 1
        with serial_blas():
            for first, inverse in reversed(self._record or []):
                inverse(q, first)  # Earlier columns are still zero in the rows that it acts on.
        return q
