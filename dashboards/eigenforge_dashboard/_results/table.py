"""Rows as the DataFrame that every chart is drawn from."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from eigenforge_dashboard._results.rows import COLUMNS, Row, cell_of, with_speedups


def to_table(rows: Iterable[Row]) -> pd.DataFrame:
    """A row for each cell: its latest. The columns and their types are always the same."""
    latest = {cell_of(row): row for row in sorted(rows, key=lambda row: row.get("date") or "")}
    kept = with_speedups(latest.values())
    table = pd.DataFrame(
        {name: _column([row.get(name) for row in kept], kind) for name, kind in COLUMNS.items()}
    )
    if table["threads"].notna().all():
        table["threads"] = table["threads"].astype(int)
    return table


def _column(values: list[Any], kind: type) -> pd.Series:
    if kind in (int, float, bool):
        return pd.Series(np.array(values, kind))
    return pd.Series(values if kind is str else list(map(_numbers, values)), dtype=object)


def _numbers(value: Any) -> Any:
    """Lists of floats, with NaN where JSON had to say null."""
    if isinstance(value, dict):
        return {name: _numbers(item) for name, item in value.items()}
    return None if value is None else [np.nan if item is None else float(item) for item in value]
