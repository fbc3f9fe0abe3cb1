"""From the cells of a table's body to correctly rounded numbers."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from eigenforge._types import Array
from eigenforge.files.cells import (
    NUMBER,
    UNITS,
    Row,
    is_date,
    is_number,
    shown,
    with_exponent_letters,
)
from eigenforge.files.limits import require_room

# Cells that are read together, so that one unusual cell slows only its neighbours.
_BLOCK = 2**15
# No header is suggested below this row.
_TOP = 10
_CHOOSE_MARK = "give --decimal ',' or --decimal '.'"
_OTHER_MARK = {".": ",", ",": "."}
_SPELLINGS = {
    mark: str.maketrans(
        {mark: ".", other: "", "'": "", " ": "", "*": ""} | dict.fromkeys("dD^", "e")
    )
    for mark, other in _OTHER_MARK.items()
}
_DECISIVE = re.compile(r"[.,]")
_BRACKETED_REAL = re.compile(r"\([\d.,' ]++(?:[edED][+-]?\d++)? *+\)|\( *+[+-][^ijIJ()\t]*+\)")
_SIGNED_OR_COMPLEX = re.compile(r"(?:^|\t)-|[ij]m?\)?(?:\t|$)", re.IGNORECASE)


class Body(NamedTuple):
    """The rows of a table without its header and labels, all of one width."""

    rows: Sequence[Row]
    offset: int
    """How many columns of the file are to its left."""
    above: Sequence[Row]
    """Its titles and header."""

    def marked_cells(self) -> Iterator[tuple[str, str]]:
        """The cells with a point or a comma, each with its place."""
        for row in self.rows:
            for column, cell in enumerate(row.cells if _DECISIVE.search(row.text) else ()):
                if _DECISIVE.search(cell):
                    yield self.place(row, column), cell

    def place(self, row: Row, column: int) -> str:
        return f"row {row.number}, column {self.offset + column + 1}"

    def holds(self, mark: str) -> bool:
        return any(mark in row.text for row in self.rows)


def to_array(body: Body, decimal: str | None, semicolons: bool, notes: list[str]) -> Array:
    """The matrix. Between `semicolons`, a comma is taken to be the decimal mark."""
    require_room((len(body.rows), body.rows[0].width), 8)
    _check_brackets(body)
    decimal = decimal or _decimal_mark(body, semicolons, notes)
    height, blocks = max(_BLOCK // body.rows[0].width, 1), []
    grouped: list[str] = []
    for start in range(0, len(body.rows), height):
        part = body._replace(rows=body.rows[start : start + height])
        block = _read_at_once(part, decimal)
        blocks.append(_read_cell_by_cell(part, decimal, grouped) if block is None else block)
    notes += grouped[:1]
    a = np.concatenate(blocks)
    require_room(a.shape, a.itemsize)
    _refuse_overflow(body, a)
    return a


def _check_brackets(body: Body) -> None:
    """Raise ValueError unless (5) can only be an accountant's -5."""
    row = next((r for r in body.rows if "(" in r.text and _BRACKETED_REAL.search(r.text)), None)
    if row is None:
        return
    column = next(k for k, cell in enumerate(row.cells) if _BRACKETED_REAL.search(cell))
    found = f"{body.place(row, column)} holds {shown(row.cells[column])}"
    if any(_SIGNED_OR_COMPLEX.search(other.text) for other in body.rows):
        raise ValueError(
            f"{found}, but brackets mean a negative number only in a table without minus signs "
            "and complex numbers"
        )
    for cells, option in ((body.rows[0].cells, "header"), ([r.first for r in body.rows], "labels")):
        if len(cells) > 1 and all(cell == f"({k})" for k, cell in enumerate(cells, 1)):
            raise ValueError(
                f"{found}, which may start a numbering; give --{option}, or write minus signs"
            )


def _decimal_mark(body: Body, semicolons: bool, notes: list[str]) -> str:
    """The mark of the first cell that can be read in only one way; 1,234 can be read in two."""
    commas = body.holds(",")
    if not commas and not semicolons:
        return "."
    doubtful = None
    for place, cell in body.marked_cells():
        marks = [mark for mark, grammar in NUMBER.items() if grammar.fullmatch(cell)]
        if len(marks) == 1:
            return marks[0]
        if marks and doubtful is None:
            doubtful = f"{place} holds {shown(cell)}"
    if doubtful is None:
        return "."
    if commas and (not semicolons or body.holds(".")):
        raise ValueError(f"{doubtful}, which may have decimals or thousands; {_CHOOSE_MARK}")
    mark = "," if commas else "."
    notes.append(
        f"{doubtful}, which is read with decimals; for thousands, give "
        f"--decimal '{_OTHER_MARK[mark]}'"
    )
    return mark


def _read_at_once(body: Body, decimal: str) -> Array | None:
    """By NumPy's parser, which is several times as fast; None if a cell is beyond it."""
    if body.holds(_OTHER_MARK[decimal]):
        return None
    imaginary = body.holds("j")
    lines = (
        row.text.rstrip("\t").replace(",", ".").replace("D", "e").replace("d", "e")
        for row in body.rows
    )
    with contextlib.suppress(ValueError):
        dtype = complex if imaginary else float
        return np.loadtxt(lines, dtype, comments=None, delimiter="\t", ndmin=2)
    return None


def _read_cell_by_cell(body: Body, decimal: str, notes: list[str]) -> Array:
    grammar, spelling = NUMBER[decimal], _SPELLINGS[decimal]
    grouped = re.compile(rf"\d[{_OTHER_MARK[decimal]}' ]\d")
    rows, noted = [], False
    for row in body.rows:
        values: list[complex] = []
        for column, cell in enumerate(row.cells):
            match = grammar.fullmatch(f"1{cell}" if cell in UNITS else cell)
            if match is None:
                _refuse(body, row, column, decimal)
            value = _value(match, spelling)
            if not noted and grouped.search(cell):
                noted = True
                notes.append(
                    f"{body.place(row, column)} holds {shown(cell)}, which is read as {value}, "
                    "with a thousands separator"
                )
            values.append(value)
        rows.append(np.array(values))
    return np.array(rows)


def _value(match: re.Match[str], spelling: dict[int, str]) -> complex:
    if match["only"]:
        plain = match["only"].translate(spelling)
        try:
            return float(plain)
        except ValueError:
            return float(with_exponent_letters(plain))
    if match["negated"]:
        return -float(match["negated"].translate(spelling))
    imag = match["imag"].translate(spelling).removeprefix("+")
    real = (match["real"] or "0").translate(spelling)
    return complex(float(real), float(imag + "1" if imag in ("", "-") else imag))


def _refuse(body: Body, row: Row, column: int, decimal: str) -> NoReturn:
    cell, place = row.cells[column], body.place(row, column)
    if not cell:
        problem = f"{place} is empty"
    elif is_number(cell):
        raise ValueError(
            f"{place} holds {shown(cell)}, but the decimal mark of this table is {decimal!r}"
        )
    else:
        kind = "a date or time, " if is_date(cell) else ""
        problem = f"{place} holds {shown(cell)}, which is {kind}not a number"
    if row is body.rows[0] and not body.above and row.number <= _TOP:
        problem += "; if the row is a header, give --header"
    if column == 0 and not body.offset:
        problem += "; if the column holds labels, give --labels"
    raise ValueError(problem)


def _refuse_overflow(body: Body, a: Array) -> None:
    for i in np.flatnonzero(np.isinf(a).any(axis=1)).tolist():
        row = body.rows[i]
        for column, (cell, value) in enumerate(zip(row.cells, a[i], strict=True)):
            if np.isinf(value) and "inf" not in cell.lower():
                place = body.place(row, column)
                raise ValueError(f"{place} holds {shown(cell)}, which is too large for float64")
