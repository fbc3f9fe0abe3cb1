"""The unitary factor, kept as sequences of rotations."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from eigenforge import Array, Operator
from eigenforge.kernels.elimination import Batch, apply_batch
from eigenforge.kernels.pivot_rotations import adjoint_sequence
from eigenforge.kernels.threads import get_num_threads, parallel_for

# Columns in one task: a few panels in any dtype.
TASK_COLUMNS = 128


class Sequence(NamedTuple):
    batch: Batch
    runs: Array
    factors: Array


class Rotations(Operator):
    """Q = (the sequences, in order)ᴴ diag(scales).

    The scales are the roots of Gentleman's final weights, times any phases.
    """

    def __init__(self, sequences: list[Sequence], scales: Array) -> None:
        self._sequences, self._scales = sequences, scales[:, None]
        self.shape, self.dtype = (len(scales), len(scales)), scales.dtype

    @cached_property
    def _adjoints(self) -> list[Sequence]:
        return [
            Sequence(p.batch, *adjoint_sequence(p.runs, p.factors)) for p in self._sequences[::-1]
        ]

    def apply_to_rows(self, rows: Array, adjoint: bool = False) -> Array:
        columns = np.ascontiguousarray(rows.T)
        if adjoint:
            _run(self._sequences, columns, identity=False)
            columns *= self._scales.conj()
        else:
            columns *= self._scales
            _run(self._adjoints, columns, identity=False)
        return np.ascontiguousarray(columns.T)

    def leading_columns(self, count: int) -> Array:
        columns = np.eye(self.shape[0], count, dtype=self.dtype)
        columns *= self._scales
        _run(self._adjoints, columns, identity=True)
        return columns


def _run(sequences: list[Sequence], z: Array, identity: bool) -> None:
    def task(piece: tuple[int, int]) -> None:
        left, right = piece
        for sequence in sequences:
            # The rows of the identity that a sequence meets are still zero left of its pivots.
            if not identity or sequence.batch[0] < right:
                apply_batch(z, *sequence, left, right)

    threads = get_num_threads() if z.shape[1] > TASK_COLUMNS else 1
    parallel_for(task, reversed(column_tasks(0, z.shape[1])), threads)


def column_tasks(left: int, right: int) -> list[tuple[int, int]]:
    return [(j, min(j + TASK_COLUMNS, right)) for j in range(left, right, TASK_COLUMNS)]
