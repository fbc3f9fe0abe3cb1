"""One row of results: its columns, what identifies it, and its speed-up."""

import datetime
import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import eigenforge as ef

Row = dict[str, Any]

# The baseline of a row that names none.
LAPACK = "lapack"
AUTO = "auto"
# The libraries that are raced bare, the first choice first, each with what its rows give as plugin.
BARE = {"numpy": "numpy.linalg", "scipy": "scipy.linalg"}
# The declarations of a method that bear on advice.
DECLARATIONS = ("relative_accuracy", "full_accuracy", "conditional", "loses_orthogonality")

STATUSES = ("ok", "inaccurate", "failed", "timeout", "skipped")

# The columns of the table, in order, with what each holds when it is not missing.
COLUMNS: dict[str, type] = {
    "source": str,
    "problem": str,
    "method": str,
    "plugin": str,
    "plugin_version": str,
    "matrix": str,
    "order": int,
    "dtype": str,
    "status": str,
    "reason": str,
    "seconds": float,
    "spread": float,
    "compile_seconds": float,
    "peak_bytes": float,
    "residual": float,
    "orthogonality": float,
    "iterations": float,
    "speedup": float,
    "max_relative_error": float,
    "relative_errors": list,
    "exact_values": list,
    "history": dict,
    "graded": bool,
    "condition": float,
    "machine": str,
    "threads": float,
    "blas": str,
    "commit": str,
    "date": str,
    "baseline": str,
    "picked": str,
    "auto_for": str,
    "declared": str,
}

_PLACE = ("source", "problem", "matrix", "order", "dtype", "machine", "threads", "commit")
# Times can be compared only if these agree too: the content of a file, the libraries.
_CONDITIONS = ("digest", "blas", "environment")


@dataclass(frozen=True)
class Unregistered:
    """What is raced like a method without being one: "auto", or a bare library."""

    name: str
    problem: str
    plugin: str
    plugin_version: str


Entrant = ef.Method | Unregistered


def is_bare(method: str, plugin: str | None) -> bool:
    """The name alone does not tell, since a plugin may call its method "numpy"."""
    return method in BARE and plugin == BARE[method]


def declares(method: Entrant, declaration: str) -> bool:
    return bool(getattr(method, declaration, False))


def declared(method: Entrant) -> str:
    """The column of that name."""
    return " ".join(name for name in DECLARATIONS if declares(method, name))


def cell_of(row: Row) -> tuple[Any, ...]:
    """What makes two rows measurements of the same thing."""
    return (row["method"], row.get("environment"), *map(row.get, _PLACE))


def race_of(row: Row) -> tuple[Any, ...]:
    """What the rows have in common whose times can be compared."""
    return tuple(map(row.get, _PLACE + _CONDITIONS))


def method_columns(method: Entrant) -> Row:
    return {
        "method": method.name,
        "plugin": method.plugin,
        "plugin_version": method.plugin_version,
        "baseline": ef.find_call(method.problem).problem.baseline,
        "declared": declared(method),
    }


def is_main(call: ef.Call) -> bool:
    """Whether a quick sweep takes a call furthest, and the page leads with it.

    That is so if its problem is declared `main`, or has a choice of accuracy of its own to explain.
    """
    return call.problem.main or (bool(call.problem.auto_by_accuracy) and call.variant_of is None)


def title(baseline: str) -> str:
    """A baseline as prose names it."""
    return {LAPACK: "LAPACK", "numpy": "NumPy", "scipy": "SciPy"}.get(baseline, baseline)


@functools.cache
def _families() -> dict[str, ef.gallery.Family]:
    return {family.name: family for family in ef.gallery.families()}


def family_names() -> list[str]:
    return list(_families())


def family_columns(name: str | None) -> Row:
    """What the gallery says of a family; `name` is None for a user's matrix."""
    family = _families().get(name or "")
    return {
        "graded": family is not None and family.graded,
        "condition": getattr(family, "condition", None),
    }


def now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")


def with_speedups(rows: Iterable[Row]) -> list[Row]:
    """The rows with `speedup`, which only a right answer has, and only over a right answer."""

    def ranked(row: Row) -> bool:
        return row["status"] == "ok" and bool(row.get("seconds"))

    rows = list(rows)
    baselines = {
        race_of(row): row for row in rows if row["method"] == (row.get("baseline") or LAPACK)
    }

    def speedup(row: Row) -> float | None:
        baseline = baselines.get(race_of(row))
        if not ranked(row):
            return None
        if baseline is None:  # A plugin's asv suite keeps the ratio, but no row for the baseline.
            return 1 / row["relative_time"] if row.get("relative_time") else None
        return baseline["seconds"] / row["seconds"] if ranked(baseline) else None

    return [row | {"speedup": speedup(row)} for row in rows]
