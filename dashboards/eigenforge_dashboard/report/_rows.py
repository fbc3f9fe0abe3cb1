"""The results table in the regular form that the rest of the report relies on."""

from typing import Any

import numpy as np
import pandas as pd

import eigenforge as ef
from eigenforge_dashboard._results.rows import LAPACK, declared, is_bare

# Times are only ever compared within one setup.
SETUP = ["source", "machine", "threads", "blas"]
INPUT = ["matrix", "order", "dtype"]
CELL = [*SETUP, *INPUT]

_TEXT = (
    "source problem method plugin plugin_version matrix dtype status reason machine blas commit "
    "picked auto_for"
)
_NUMBERS = (
    "seconds spread compile_seconds peak_bytes residual orthogonality iterations speedup "
    "max_relative_error condition"
)
_EPSILON = {
    name: float(np.finfo(name).eps) for name in ("float32", "float64", "complex64", "complex128")
}


def tidy(table: pd.DataFrame) -> pd.DataFrame:
    """A copy, oldest row first, with every column present and no missing value in a key.

    It adds `ok`, `eps`, `error` (the worse of residual and orthogonality), `graded_error` (the
    relative error on graded input), `bare` and `when`. `declared` is a set, or None if not known.
    """
    given = table.reset_index(drop=True)
    absent = pd.Series(None, given.index, dtype=object)
    rows = pd.DataFrame(index=given.index)
    for name in _TEXT.split():
        rows[name] = pd.Series([_text(value) for value in given.get(name, absent)], dtype=object)
    for name in [*_NUMBERS.split(), "order", "threads"]:
        rows[name] = pd.to_numeric(given.get(name, absent), errors="coerce").astype(float)
    for name in ("order", "threads"):
        rows[name] = rows[name].fillna(0).astype(int)
    for name in ("seconds", "speedup", "condition"):
        rows[name] = rows[name].where((rows[name] > 0) & np.isfinite(rows[name]))
    for name in ("relative_errors", "exact_values", "history"):
        values = [value if _filled(value) else None for value in given.get(name, absent)]
        rows[name] = pd.Series(values, dtype=object)
    rows["baseline"] = [_text(value) or LAPACK for value in given.get("baseline", absent)]
    rows["graded"] = given.get("graded", absent).isin([True])
    rows["ok"] = rows["status"] == "ok"
    rows["eps"] = rows["dtype"].map(_EPSILON).astype(float).fillna(_EPSILON["float64"])
    rows["error"] = np.fmax(rows["residual"], rows["orthogonality"])
    rows["graded_error"] = rows["max_relative_error"].where(rows["graded"])
    rows["bare"] = np.array(list(map(is_bare, rows["method"], rows["plugin"])), bool)
    rows["declared"] = _declarations(rows, given.get("declared", absent))
    dates = given.get("date", absent)
    rows["when"] = pd.to_datetime(dates, errors="coerce", utc=True, format="ISO8601")
    return rows.sort_values("when", kind="stable", na_position="first")


def _declarations(rows: pd.DataFrame, stored: pd.Series) -> pd.Series:
    """Where a row has none, as in asv's and in older results, those of the installed method."""
    installed = {
        (call.name, method.name): declared(method)
        for call in ef.calls()
        for method in ef.methods(call.name)
    }
    said = (
        text if isinstance(text, str) else installed.get((problem, method))
        for text, problem, method in zip(stored, rows["problem"], rows["method"], strict=True)
    )
    return pd.Series([None if text is None else {*text.split()} for text in said], dtype=object)


def _text(value: Any) -> str:
    if not isinstance(value, str) and pd.isna(value):
        return ""
    return str(value).encode("utf-8", "backslashreplace").decode()


def _filled(value: Any) -> bool:
    return isinstance(value, list | tuple | dict | np.ndarray) and len(value) > 0


def latest(rows: pd.DataFrame) -> pd.DataFrame:
    """The newest row of each method in each cell of one problem.

    It adds `cell` and `input`, which number them; `time`, the seconds of a row that is ok; and
    `slowdown`, that time over the best in its cell. `speedup` too is kept only where ok.
    """
    rows = rows.drop_duplicates(["method", *CELL], keep="last").copy()
    rows["cell"] = rows.groupby(CELL).ngroup()
    rows["input"] = rows.groupby(INPUT).ngroup()
    time = rows["time"] = rows["seconds"].where(rows["ok"])
    rows["slowdown"] = time / time.groupby(rows["cell"]).transform("min")
    rows["speedup"] = rows["speedup"].where(rows["ok"])
    return rows


def fullest(rows: pd.DataFrame, keys: list[str], spread: str) -> pd.DataFrame:
    """The group by `keys` with most values of `spread`; then most rows, then the largest order."""
    groups = rows.groupby(keys, sort=False)
    merit = pd.DataFrame(
        {
            "spread": groups[spread].transform("nunique"),
            "rows": groups["order"].transform("size"),
            "order": groups["order"].transform("max"),
            "precision": -rows["eps"],
            "ungraded": ~groups["graded"].transform("any"),
            "earliest": -groups.ngroup(),
        }
    )
    return rows[merit["earliest"] == merit.sort_values(list(merit))["earliest"].iloc[-1]]


def describe_input(row: Any) -> str:
    return ", ".join(filter(None, [row.matrix, f"order {row.order}", row.dtype]))


def describe_setup(row: Any) -> str:
    threads = f"{row.threads} thread{'s' * (row.threads > 1)}" if row.threads else ""
    return ", ".join(filter(None, [row.machine, threads, row.source]))
