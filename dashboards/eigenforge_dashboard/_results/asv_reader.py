"""Reading one file of asv's results, which holds one commit on one machine."""

import ast
import datetime
import itertools
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import eigenforge as ef
from eigenforge_dashboard._measuring.grading import complaint
from eigenforge_dashboard._results import asv_layout
from eigenforge_dashboard._results.journal import newer_format
from eigenforge_dashboard._results.rows import Row, family_columns

# The version of asv's own file format, unchanged since asv 0.5.
_ASV_FORMAT = 2
_QUANTITIES = {
    "time_solve": "seconds",
    "track_extra_memory": "peak_bytes",
    "track_error_residual": "residual",
    "track_error_orthogonality": "orthogonality",
    asv_layout.RATIO: "relative_time",
}


def read_asv(path: Path) -> list[Row]:
    """The rows of our suite. Other benchmarks, and asv's other files, give none."""
    try:
        data = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(data, dict) or "commit_hash" not in data:
        return []
    if data.get("version") != _ASV_FORMAT:
        raise ValueError(f"{path} has asv's format {data.get('version')}, not {_ASV_FORMAT}")
    try:
        return _rows(path, data)
    except (AttributeError, LookupError, SyntaxError, TypeError) as error:
        raise ValueError(f"{path} is not a whole asv result: {error!r}") from None


def _rows(path: Path, data: dict[str, Any]) -> list[Row]:
    date = datetime.datetime.fromtimestamp(data["date"] / 1000, datetime.UTC)
    shared = {
        "source": "asv",
        "machine": data["params"]["machine"],
        "environment": data["env_name"],
        "commit": data["commit_hash"],
        "date": date.isoformat(timespec="seconds"),
    }
    cells: dict[tuple[Any, ...], Row] = {}
    baselines: dict[str, str] = {}
    for name, stored in data["results"].items():
        benchmark = dict(zip(data["result_columns"], stored, strict=False))
        if not _is_ours(path, benchmark.get("version") or ""):
            continue
        *_, group, quantity = name.split(".")
        problem = group.partition(asv_layout.SEPARATOR)[0]
        if quantity.startswith(asv_layout.RATIO):
            baselines[problem] = asv_layout.from_word(quantity.removeprefix(asv_layout.RATIO))
            quantity = asv_layout.RATIO
        if quantity == "track_threads":
            shared["threads"] = (benchmark["result"] or [None])[0]
        elif quantity in _QUANTITIES:
            for parameters, value, spread in _values(benchmark):
                cell = cells.setdefault((problem, *parameters), {})
                cell[_QUANTITIES[quantity]] = value
                if quantity == "time_solve":
                    cell["spread"] = spread
    names = ("problem", *asv_layout.PARAMETERS)
    rows = [dict(zip(names, key, strict=True)) | _judged(cell) for key, cell in cells.items()]
    for row in rows:
        row["baseline"] = baselines.get(row["problem"])
    return [shared | row | family_columns(row["matrix"]) for row in rows]


def _is_ours(path: Path, version: str) -> bool:
    if not version.startswith(asv_layout.VERSION_PREFIX):
        return False
    number = int(version.removeprefix(asv_layout.VERSION_PREFIX))
    if number > asv_layout.VERSION_NUMBER:
        raise newer_format(path, number, asv_layout.VERSION_NUMBER)
    return True


def _values(benchmark: dict[str, Any]) -> Iterator[tuple[Any, float | None, float]]:
    """Each combination of parameters, with its value and its interquartile range."""
    grid = list(itertools.product(*(map(ast.literal_eval, axis) for axis in benchmark["params"])))
    values, lows, highs = (
        benchmark.get(key) or [None] * len(grid) for key in ("result", "stats_q_25", "stats_q_75")
    )
    for parameters, value, low, high in zip(grid, values, lows, highs, strict=True):
        yield parameters, value, math.nan if low is None or high is None else high - low


def _judged(cell: Row) -> Row:
    """Add the status. asv stores a failure as null and a skip as NaN, and no reason for either."""
    measured = {k: v for k, v in cell.items() if v is not None and not math.isnan(v)}
    accuracy = ef.Accuracy(measured.get("residual", 0.0), measured.get("orthogonality"))
    # The ratio also fails when the baseline does, which is not this method's fault.
    failed = any(value is None for name, value in cell.items() if name != "relative_time")
    if not accuracy.ok:
        return measured | {"status": "inaccurate", "reason": complaint(accuracy)}
    if failed:
        return measured | {"status": "failed", "reason": "it failed or timed out under asv"}
    # The suite skips the time of a wrong answer, so memory alone does not show a right one.
    if measured.keys() <= {"peak_bytes"}:
        return measured | {"status": "skipped", "reason": "asv has no time or error for it"}
    return measured | {"status": "ok"}
