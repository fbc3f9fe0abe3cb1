"""The state of a divide and conquer solve.

Eigenvectors are rows of `basis`. A subproblem on rows low:high owns that slice of every other
array too, so different subproblems can be solved at the same time.
"""

from typing import NamedTuple

import numpy as np

from eigenforge import Array

# Which halves of its columns a row of the basis is not zero in.
LEFT, BOTH, RIGHT = 0, 1, 2


class Workspace(NamedTuple):
    basis: Array
    kept: Array
    """Copies of the rows that a merge multiplies, without their zero halves."""
    values: Array
    """The eigenvalue of each row."""
    z: Array
    """Each row's component of the rank-one vector."""
    poles: Array
    weights: Array
    origins: Array
    offsets: Array
    grouped_poles: Array
    """The poles, and below the signs of z, in the order of the rows of `kept`."""
    grouped_z: Array
    order: Array
    """The rows by increasing eigenvalue."""
    support: Array
    active: Array
    """The row of each pole."""
    deflated: Array
    place: Array
    """The place of each pole in the grouped order."""
    steps: Array


class Block(NamedTuple):
    """The rows and columns of the basis that one merge works on."""

    low: int
    high: int
    left: int
    split: int
    right: int
    kept_from: int


class Deflation(NamedTuple):
    """What is left of a merge after deflation: `size` poles, all multiplied by `scale`."""

    size: int
    left_only: int
    right_only: int
    scale: float


def allocate(basis: Array, kept_rows: int) -> Workspace:
    n, width = basis.shape
    kept = np.empty((kept_rows, width), basis.dtype)
    return Workspace(basis, kept, *np.empty((8, n)), *np.empty((6, n), np.int64))
