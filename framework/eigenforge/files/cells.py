"""The rows of a table, and what one of its cells can be: a number, a name, or neither."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_SHOWN_CHARACTERS, _SHOWN_CELLS = 40, 4
# Alone in a cell, each is a name or the imaginary unit, as the cells around it show.
UNITS = ("i", "j", "I", "J")
# Fortran drops the E to make room for a third digit, as in 2.5000-101.
_MANTISSA, _LONG_EXPONENT = r"\d?\.\d++", r"[+-][1-3]\d\d"
WITHOUT_EXPONENT_LETTER = _MANTISSA + _LONG_EXPONENT
_LOST_LETTER = re.compile(rf"(?<![\w.])({_MANTISSA})({_LONG_EXPONENT})(?![\w.])", re.ASCII)


class Row(NamedTuple):
    """A row that is not empty. One string takes a fraction of the memory of a list of cells."""

    number: int
    """In the file, from 1."""
    text: str
    """The cells, trimmed and unquoted, between tabs."""
    quoted: bool = False
    """Whether the first cell was marked as text."""

    @property
    def cells(self) -> list[str]:
        """Without the empty ones at the end."""
        return self.text.rstrip("\t").split("\t")

    @property
    def width(self) -> int:
        return self.text.rstrip("\t").count("\t") + 1

    @property
    def first(self) -> str:
        return self.text.partition("\t")[0]


def _unsigned(decimal: str) -> str:
    point, group = re.escape(decimal), "," if decimal == "." else r"\."
    grouped = "|".join(rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})++" for mark in (group, "'", " "))
    fraction = rf"{point}\d*+" if decimal == "." else rf"{point}\d++"
    bare = r"|\.\d++" if decimal == "." else ""
    exponent = r"(?:[ed]|\*\^)[+-]?\d++"  # Mathematica writes 1.5*^-7.
    return rf"(?:(?:(?:{grouped}|\d++)(?:{fraction})?{bare})(?:{exponent})?|nan|inf(?:inity)?)"


def _grammar(decimal: str) -> re.Pattern[str]:
    x = _unsigned(decimal)
    real = rf"{x}|{WITHOUT_EXPONENT_LETTER}" if decimal == "." else x
    # NumPy writes 1+-2j, Mathematica 1 - 2*I, and Excel 1-i.
    imag = rf"(?P<imag>(?:\+-|[+-])? *+{x}|[+-]) ?(?:(?<![+-])\* ?)?(?:im|[ij])"
    both = rf"(?:(?P<real>[+-]?{x}) *+(?=[+-]))?{imag}"
    accounting = rf"\( *+(?P<negated>{x}) *+\)"
    return re.compile(
        rf"(?P<only>[+-]?(?:{real}))|(?P<open>\( *+)?{both}(?(open) *+\))|{accounting}",
        re.IGNORECASE | re.ASCII,
    )


# By decimal mark.
NUMBER = {mark: _grammar(mark) for mark in ".,"}
_MISSING = re.compile(r"n/?a|n\.a\.|<na>|null|none|missing|true|false|#n/a|#[a-z/0]+[!?]", re.I)
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}|\d{4}[-/]\d\d|\d\d?:\d\d")
_LETTER = re.compile(r"[^\W\d_]|[^\x00-\x7f\d€£¥]")
_ARITHMETIC = r"\d.,+\-*/^()\[\]{} "
_DAMAGED = re.compile(rf"[{_ARITHMETIC}]*+[edij×][{_ARITHMETIC}edij×⁻⁰¹²³⁴-⁹]*+", re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)


def with_exponent_letters(text: str) -> str:
    """`text` with each E that Fortran dropped."""
    return _LOST_LETTER.sub(r"\1E\2", text)


def is_number(cell: str) -> bool:
    """Whether it is one with either decimal mark."""
    return any(grammar.fullmatch(cell) for grammar in NUMBER.values())


def is_count(cell: str) -> bool:
    """Whether it is written as a label that is a number would be."""
    return cell.isascii() and cell.isdecimal() and len(cell) < 19


def is_error_value(cell: str) -> bool:
    """Whether it stands where a program had no number to write."""
    return _MISSING.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    return _DATE.match(cell) is not None and not is_number(cell)


def is_name(cell: str) -> bool:
    """Whether it could be a label. A missing or mistyped number, such as NA or 1.2.3e4, is not."""
    if is_number(cell) or is_error_value(cell):
        return False
    if (not cell[:1].isalpha() or "*" in cell) and _DAMAGED.fullmatch(cell):
        return False
    return _LETTER.search(cell) is not None or is_date(cell)


def shown(cell: str) -> str:
    """A cell as a message quotes it."""
    return repr(cell if len(cell) <= _SHOWN_CHARACTERS else cell[:_SHOWN_CHARACTERS] + "...")


def listed(cells: Sequence[str]) -> str:
    """The first few cells, for a message."""
    more = ", ..." if len(cells) > _SHOWN_CELLS else ""
    return ", ".join(map(shown, cells[:_SHOWN_CELLS])) + more


def refuse_totals(last: Row, label: str, heading: Sequence[str]) -> None:
    """Raise ValueError if the last row's label says that it holds sums, and no column's does."""
    if _TOTAL.fullmatch(label) and label not in heading:
        raise ValueError(
            f"row {last.number} is labelled {shown(label)}; remove it if it holds totals, "
            "or give --labels"
        )
