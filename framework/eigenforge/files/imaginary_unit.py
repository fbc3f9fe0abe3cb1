"""Telling a lone i or j, as Excel and Mathematica write the imaginary unit, from a name."""

import collections
import re
from collections.abc import Sequence

from eigenforge.files import numbering
from eigenforge.files.cells import UNITS, Row, is_name, is_number, shown


def with_units_spelt_out(rows: list[Row], notes: list[str]) -> list[Row]:
    """The rows with 1i for each i that is an entry, so that it is not dropped as a label."""
    lone = {k for k, row in enumerate(rows) if _holds_a_unit(row)}
    if not lone:
        return rows
    with_numbers = [any(map(is_number, row.cells)) for row in rows]
    names = _names_by_column([row for k, row in enumerate(rows) if with_numbers[k]])
    confirmed = {unit for unit in UNITS if _is_written_in_a_number(unit, rows)}
    spelt, doubts = list(rows), []
    for k in sorted(lone):
        row = rows[k]
        cells, width = row.text.split("\t"), row.width
        for column, cell in enumerate(cells):
            if cell not in UNITS:
                continue
            if with_numbers[k]:
                is_entry = names[width, column] == {cell} and (
                    cell in confirmed or column > 0 or not _is_corner(rows, k)
                )
            else:  # A header, unless it would repeat a name, or has no other and no corner.
                is_entry = row.cells.count(cell) > 1 or (
                    cell in confirmed and row.first != "" and sum(map(is_name, row.cells)) == 1
                )
            if is_entry:
                cells[column] = f"1{cell}"
                if cell not in confirmed:
                    doubts.append(f"row {row.number}, column {column + 1} holds {shown(cell)}")
        spelt[k] = row._replace(text="\t".join(cells))
    notes += [f"{doubt}, which is read as the imaginary unit" for doubt in doubts[:1]]
    return spelt


def _holds_a_unit(row: Row) -> bool:
    return any(unit in row.text and f"\t{unit}\t" in f"\t{row.text}\t" for unit in UNITS)


def _is_written_in_a_number(unit: str, rows: Sequence[Row]) -> bool:
    ending = re.compile(rf"[\d.*+-] ?{unit}(?:\t|$)")
    return any(unit in row.text and ending.search(row.text) for row in rows)


def _names_by_column(rows: Sequence[Row]) -> dict[tuple[int, int], set[str]]:
    """By the width of the row too, since the words of a title are in no column."""
    names = collections.defaultdict(set)
    for row in rows:
        cells = row.cells
        for column, cell in enumerate(cells):
            if cell[:1].isalpha() and is_name(cell):
                names[len(cells), column].add(cell)
    return names


def _is_corner(rows: Sequence[Row], k: int) -> bool:
    """Whether row k starts with the name of an index that numbers the rows and the columns."""
    top = rows[k].cells[1:]
    if len(top) < 2 or len(rows) - k - 1 != len(top) or not numbering.ascend(top):
        return False
    return top == [row.first for row in rows[k + 1 :]]
