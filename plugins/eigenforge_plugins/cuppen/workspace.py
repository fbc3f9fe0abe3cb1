"""The state of a divide and conquer solve.

Eigenvectors are rows of `basis`. A subproblem on rows low:high owns that slice of every other
array too, so different subproblems can be solved at the same time.
"""

from typing import Any, NamedTuple

import numpy as np

from eigenforge import Array
from eigenforge.kernels.compiler import kernel_with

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
    norms: Array
    """The length of each new vector before it is normalised."""
    half_poles: Array
    """For the left and the right half of `kept`: the pole of each row, and below its z."""
    half_z: Array
    order: Array
    """The rows by increasing eigenvalue."""
    support: Array
    active: Array
    """The row of each pole."""
    deflated: Array
    steps: Array
    place: Array
    """For each half of `kept`, the row of each pole, or -1."""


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
    half_sizes: tuple[int, int]
    scale: float
    extra: float
    """One more component of every new vector, which counts in its length."""


# A named tuple as a kernel returns it: see `eigenforge.kernels.compiler.kernel`.
Fields = tuple[Any, ...]


@kernel_with(from_python=False, inline=True)
def columns(block: Block, half: int) -> tuple[int, int]:
    """The range of columns of the left (0) or right (1) half."""
    return (block.split, block.right) if half else (block.left, block.split)


def allocate(basis: Array, kept_rows: int) -> Workspace:
    n, width = basis.shape
    kept = np.empty((kept_rows, width), basis.dtype)
    reals, pairs, integers = np.empty((7, n)), np.empty((2, 2, n)), np.empty((7, n), np.int64)
    return Workspace._make([basis, kept, *reals, *pairs, *integers[:5], integers[5:]])
