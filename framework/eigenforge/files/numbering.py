"""Telling labels that are numbers, such as pandas' 0, 1, 2 or years, from entries of the matrix."""

import enum
import itertools
from collections.abc import Sequence
from typing import NamedTuple

from eigenforge.files.cells import is_count

_YEARS = range(1800, 2201)
# Shorter runs, such as 0, 1, begin many a matrix.
_TELLING = 3


class Verdict(enum.Enum):
    ENTRIES = enum.auto()
    PROBABLY_ENTRIES = enum.auto()
    AMBIGUOUS = enum.auto()
    LABELS = enum.auto()


class Rest(NamedTuple):
    """The table beside a row or column that may hold labels."""

    corner: Sequence[Sequence[str]]
    """Its first few rows and columns."""
    depth: int
    """How many rows or columns it has, parallel to the one in question."""

    def _cells(self) -> list[str]:
        return [cell for row in self.corner for cell in row]

    @property
    def fractional(self) -> bool:
        """Whether most of it is not written as integers."""
        cells = self._cells()
        return 2 * sum(not is_count(cell.lstrip("+-")) for cell in cells) >= max(len(cells), 1)

    @property
    def spells_out_zeros(self) -> bool:
        """Whether its writer puts 1.0 for 1, and so would not have put 0, 1, 2 for entries."""
        cells = self._cells()
        return any(cell.endswith((".0", ",0")) for cell in cells) and not any(map(is_count, cells))

    @property
    def symmetric(self) -> bool:
        return list(map(tuple, self.corner)) == list(zip(*self.corner, strict=False))


def counts_from(start: int, cells: Sequence[str]) -> bool:
    return bool(cells) and all(cell == str(k) for k, cell in enumerate(cells, start))


def ascend(cells: Sequence[str]) -> bool:
    """Whether they are whole numbers, each above the last."""
    return all(map(is_count, cells)) and all(int(x) < int(y) for x, y in itertools.pairwise(cells))


def are_years(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and ascend(cells) and all(int(cell) in _YEARS for cell in cells)


def label_each_other(top: Sequence[str], side: Sequence[str], rest: Rest) -> bool:
    """Whether a first row and column are labels, given that their corner is no number."""
    if list(top) == list(side) and all(map(is_count, top)):
        return ascend(top) or (len(set(top)) == len(top) and rest.fractional)
    if counts_from(0, top) or are_years(top):
        return ascend(side) or (len(set(side)) == len(side) and rest.fractional)
    return ascend(top) and (counts_from(0, side) or counts_from(1, side)) and rest.fractional


def judge(cells: Sequence[str], rest: Rest, *, is_row: bool, named: bool = False) -> Verdict:
    """What a first row or column is. It is `named` if its first cell, left out here, is a name."""
    if not rest.depth or not ascend(cells):
        return Verdict.ENTRIES
    n, usual = len(cells), counts_from(0, cells) or are_years(cells)
    if n == 1:
        lone_zero = is_row and usual and rest.fractional
        if lone_zero and rest.spells_out_zeros:
            return Verdict.LABELS
        return Verdict.PROBABLY_ENTRIES if lone_zero else Verdict.ENTRIES
    if rest.depth == n:
        if named and rest.fractional and counts_from(1, cells):
            return Verdict.LABELS
        return _beside_a_square(n, rest, usual=usual, named=named)
    if not usual:
        return Verdict.ENTRIES
    if rest.depth == n - 1:  # Square as it stands.
        if is_row and rest.spells_out_zeros:
            return Verdict.LABELS
        doubt = rest.fractional and n >= _TELLING
        return Verdict.PROBABLY_ENTRIES if doubt else Verdict.ENTRIES
    if rest.fractional and is_row:
        return Verdict.LABELS
    if n < _TELLING:
        return Verdict.ENTRIES
    # A column that counts may well be a regressor, above all if it has a name.
    if is_row or (rest.fractional and not named):
        return Verdict.AMBIGUOUS
    return Verdict.PROBABLY_ENTRIES


def _beside_a_square(n: int, rest: Rest, *, usual: bool, named: bool) -> Verdict:
    """For ascending numbers without which the table is square."""
    if usual:
        if rest.fractional or rest.symmetric or named:
            return Verdict.LABELS
        return Verdict.AMBIGUOUS if n >= _TELLING else Verdict.PROBABLY_ENTRIES
    # A small block of integers is often symmetric by chance, so it takes two more signs.
    if rest.symmetric and sum((named, rest.fractional, n >= _TELLING)) >= 2:
        return Verdict.LABELS
    return Verdict.PROBABLY_ENTRIES if rest.fractional and n >= _TELLING else Verdict.ENTRIES
