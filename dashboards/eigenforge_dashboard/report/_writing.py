"""Putting the page and the CSV file on disk."""

import csv
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eigenforge.output import atomic
from eigenforge_dashboard.report._page import page

# A spreadsheet runs a cell that starts with one of these, even after white space.
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_report(table: pd.DataFrame, path: Path) -> Path:
    """Write the report on a results table as one HTML file that needs no network.

    Parameters
    ----------
    table
        One row per measurement. Columns that are absent count as not measured.
    path
        The page; its folder is made if need be. The table goes beside it, as ``results.csv`` for
        an ``index.html`` and otherwise under the page's name with the ending ``.csv``.

    Returns
    -------
    pathlib.Path
        `path`.
    """
    path = Path(path)
    if path.is_dir():
        raise ValueError(f"{path} is a folder")
    if path.suffix.lower() == ".csv":
        raise ValueError(f"{path}: the page cannot end in .csv, which is the table's ending")
    sheet = path.with_name("results.csv" if path.name == "index.html" else f"{path.stem}.csv")
    # Both are made before either is written, so that an error leaves the old pair as it was.
    texts = {sheet: _csv(table), path: page(table, sheet.name)}
    path.parent.mkdir(parents=True, exist_ok=True)
    for destination, text in texts.items():
        with atomic(destination) as file:
            # The name of a matrix file need not be valid Unicode.
            file.write(text.encode("utf-8", "backslashreplace"))
    return path


def _csv(table: pd.DataFrame) -> str:
    cells = table.rename(columns=_cell)
    for column in cells.select_dtypes(exclude=["number", "bool"]):
        cells[column] = pd.Series([_cell(value) for value in cells[column]], cells.index, object)
    # Quoting all text keeps it in one cell where the separator is taken to be a semicolon.
    return cells.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple | dict | np.ndarray):
        return json.dumps(value, separators=(",", ":"), default=lambda array: array.tolist())
    if isinstance(value, str) and (
        value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(_FORMULA_STARTS)
    ):
        return "'" + value
    return value
