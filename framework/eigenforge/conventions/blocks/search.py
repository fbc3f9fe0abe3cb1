"""Finding the independent blocks: the connected components of the entries that are not zero.

NaN is not zero, so it always ends up in a block.
"""

from collections import Counter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from eigenforge._lazy import LazyModule
from eigenforge._types import Array

if TYPE_CHECKING:
    from eigenforge.conventions.blocks import passes
else:
    passes = LazyModule("eigenforge.conventions.blocks.passes")

# Below this order the calls for several blocks cost more than they save. The general eigenproblem
# takes longer, so there they pay sooner.
LEAST_ORDER, LEAST_GENERAL_ORDER = 128, 65
# The search reads a few rows first, which connect a dense matrix that has some zeros, and then
# twice as many each time, while their pattern fits in the second-level cache.
_FIRST_ROWS, _FIRST_ENTRIES, _MOST_ENTRIES = 32, 2**15, 2**19
# From this ratio of its sides, a matrix is searched across the shorter one whatever its layout.
_OBLONG = 4
_SIDES = {None: 0, "L": -1, "U": 1}


class Group(NamedTuple):
    """Blocks of one shape. Block b has the ascending indices rows[b] and columns[b]."""

    rows: Array
    columns: Array

    @property
    def number(self) -> int:
        return len(self.rows)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.shape[1], self.columns.shape[1]

    def part(self, start: int, stop: int) -> "Group":
        """Some of the blocks."""
        return Group(self.rows[start:stop], self.columns[start:stop])

    def taken_from(self, a: Array) -> Array:
        """A copy of the blocks, as a stack."""
        if _lies_by_columns(a):
            return Group(self.columns, self.rows).taken_from(a.T).mT
        stack, source = np.empty((self.number, *self.shape), a.dtype), a.view()
        source.flags.writeable = False  # One kernel then serves every argument.
        passes.gather(source, self.rows, self.columns, stack)
        return stack


def is_wanted(a: Array, least: int, name: Any, trace: bool, options: dict[str, Any]) -> bool:
    """Whether a call may split its matrix. A method that is named or set up gets it whole."""
    if a.ndim != 2 or min(a.shape) < least:
        return False
    return isinstance(name, str) and name == "auto" and not (trace or options)


def of_square(a: Array, triangle: str | None = None) -> tuple[list[Group], int]:
    """The blocks under one permutation of rows and columns, by one triangle or by both.

    There are none if the matrix is connected. Otherwise the number of its entries follows.
    """
    side = _SIDES[triangle]
    if (side <= 0 and _is_full(a.diagonal(-1))) or (side >= 0 and _is_full(a.diagonal(1))):
        return [], 0
    if _lies_by_columns(a):
        a, side = a.T, -side
    labels, entries = _label_columns(a, side, np.arange(len(a)))
    return [] if labels is None else _grouped(labels, labels), entries


def of_rectangular(a: Array) -> list[Group]:
    """The blocks under separate permutations; none if one block has every row or every column.

    A zero row is a block of shape (1, 0), and a zero column one of shape (0, 1).
    """
    m, n = a.shape
    tall = a.T if m < n else a
    is_banded = _is_full(a.diagonal()) and (
        _is_full(tall.diagonal(1)) or _is_full(tall.diagonal(-1))
    )
    if is_banded or _is_full(tall[0]) or _is_full(tall[:, 0]):
        return []
    transposed = m < n if max(m, n) >= _OBLONG * min(m, n) else _lies_by_columns(a)
    anchors = np.full(n if transposed else m, -1)
    across = _label_columns(a.T if transposed else a, 0, anchors)[0]
    if across is None:
        return []
    down = np.where(anchors < 0, across.size + np.arange(anchors.size), across[anchors])
    if (down == down[0]).all():
        return []
    rows, columns = (across, down) if transposed else (down, across)
    # Each block is named for its first column, so that the layout does not change their order.
    names = np.arange(n, m + 2 * n)
    np.minimum.at(names, columns, np.arange(n))
    return _grouped(names[rows], names[columns])


def _is_full(line: Array) -> bool:
    return line[0] != 0 and np.count_nonzero(line) == line.size


def _lies_by_columns(a: Array) -> bool:
    return abs(a.strides[0]) < abs(a.strides[1])


def _label_columns(a: Array, side: int, anchors: Array) -> tuple[Array | None, int]:
    """The first column of each column's block, or None as soon as there is only one block.

    Also the number of entries that were seen. See `passes.join_columns` for the arguments.
    """
    m, n = a.shape
    parents, done, entries = np.arange(n, dtype=np.int32), 0, 0
    step = max(_FIRST_ROWS, _FIRST_ENTRIES // n)
    while done < m:
        step = min(step, m - done)
        top = m - done - step if side < 0 else done  # The longest rows of a triangle come first.
        pattern = np.not_equal(a[top : top + step], 0, order="C")
        if passes.join_columns(pattern.view(np.uint8), top, side, anchors, parents) == 1:
            return None, 0
        done, entries = done + step, entries + int(np.count_nonzero(pattern))
        step = max(min(2 * step, _MOST_ENTRIES // n), _FIRST_ROWS)
    return parents.astype(np.int64), entries


def _grouped(row_labels: Array, column_labels: Array) -> list[Group]:
    """The rows and columns of one label make a block. Those of one shape keep the labels' order."""
    base, labels = column_labels.size + 1, row_labels.size + 2 * column_labels.size
    heights, widths = (np.bincount(x, minlength=labels) for x in (row_labels, column_labels))
    shapes = heights * base + widths
    rows = columns = np.lexsort((row_labels, shapes[row_labels]))
    if column_labels is not row_labels:
        columns = np.lexsort((column_labels, shapes[column_labels]))
    groups = []
    for shape, number in sorted(Counter(shapes[shapes > 0].tolist()).items()):
        m, n = divmod(shape, base)
        own_rows, own_columns = rows[: number * m], columns[: number * n]
        groups.append(Group(own_rows.reshape(number, m), own_columns.reshape(number, n)))
        rows, columns = rows[number * m :], columns[number * n :]
    return groups
