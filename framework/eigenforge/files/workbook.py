"""Excel's .xlsx workbooks, through openpyxl."""

import contextlib
import itertools
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from eigenforge._types import Array
from eigenforge.files.cells import Row, is_number, shown
from eigenforge.files.extras import import_extra
from eigenforge.files.limits import require_room_for_content
from eigenforge.files.options import Options, choose
from eigenforge.files.table import find_body
from eigenforge.files.text import plain
from eigenforge.files.values import to_array

# A library that cannot compute formulas stores 0 for each, and says that they are still to do.
_NOT_COMPUTED = re.compile(
    rb"""\b(?:fullCalcOnLoad=["'](?:1|true)|calc(?:OnSave|Completed)=["'](?:0|false))"""
)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def read_workbook(
    file: IO[bytes], archive: zipfile.ZipFile, options: Options, notes: list[str]
) -> Array:
    """The matrix on one sheet."""
    openpyxl = import_extra("openpyxl", "xlsx", "an xlsx workbook")
    require_room_for_content(sum(member.file_size for member in archive.infolist()))
    with warnings.catch_warnings(), contextlib.ExitStack() as stack:
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions.

        def load(results: bool) -> Any:
            book = openpyxl.load_workbook(file, read_only=True, data_only=results)
            stack.callback(book.close)
            return book

        book = load(results=False)
        filled = {sheet.title: "" for sheet in book.worksheets if _has_numbers(sheet)}
        name = choose(options.variable, filled, "sheet")
        # openpyxl gives formulas or their results, and a missing result looks like an empty cell.
        has_formulas = any(b"<f" in part or b":f" in part for part in _sheet_markup(archive))
        results = _cells(load(results=True)[name]) if has_formulas else itertools.repeat(())
        stale = _NOT_COMPUTED.search(archive.read("xl/workbook.xml")) is not None
        rows = list(_rows(_cells(book[name]), results, stale, options.skip_rows))
    return to_array(find_body(rows, options, notes), options.decimal, False, notes)


def _sheet_markup(archive: zipfile.ZipFile) -> Iterator[bytes]:
    return (archive.read(name) for name in archive.namelist() if "worksheets/" in name)


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs declare a wrong extent.
    return sheet.iter_rows()


def _has_numbers(sheet: Any) -> bool:
    cells = itertools.chain.from_iterable(_cells(sheet))
    return any(cell.data_type == "f" or is_number(_text(cell.value)) for cell in cells)


def _rows(
    written: Iterator[tuple[Any, ...]],
    results: Iterator[tuple[Any, ...]],
    stale: bool,
    skip_rows: int,
) -> Iterator[Row]:
    rows, size, checked, width = [], 0, 1, 0
    for number, (cells, computed) in enumerate(zip(written, results, strict=False), 1):
        if number <= skip_rows:
            continue
        texts = [
            _text(_result(cell, computed[k], stale) if cell.data_type == "f" else cell.value)
            for k, cell in enumerate(cells)
        ]
        if any(texts):
            rows.append(Row(number, "\t".join(texts).rstrip("\t")))
            width = max(width, rows[-1].width)
        # Cells far to the right take little room in the file, but not here.
        size += len(texts)
        if size > 2 * checked:
            require_room_for_content(checked := size)
    # A sheet has no ragged rows, only empty cells.
    require_room_for_content(len(rows) * width)
    return (Row(row.number, row.text + "\t" * (width - row.width)) for row in rows)


def _result(formula: Any, stored: Any, stale: bool) -> Any:
    if stored.value is None and stored.data_type != "str":
        fault = "with no stored value"
    elif stale and stored.value in (0, "0"):
        fault = "that was not computed, so its stored 0 is a placeholder"
    else:
        return stored.value
    text = getattr(formula.value, "text", formula.value)  # An array formula is an object.
    named = f": {shown(text)}" if isinstance(text, str) else ""
    raise ValueError(
        f"row {formula.row}, column {formula.column} holds a formula {fault}{named}; open the "
        "workbook in a spreadsheet program, recalculate it and save it"
    )


def _text(value: Any) -> str:
    if value is None:
        return ""
    if not isinstance(value, float) or not math.isfinite(value):
        return " ".join(plain(str(value)).split())
    # As 15e-1, a number says nothing about the decimal mark of the cells that hold text.
    digits, _, exponent = repr(value).partition("e")
    whole, _, fraction = digits.removesuffix(".0").partition(".")
    power = int(exponent or 0) - len(fraction)
    return f"{whole}{fraction}e{power}" if power else whole + fraction
