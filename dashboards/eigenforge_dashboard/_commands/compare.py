"""`eigenforge compare`."""

import math
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from numpy.linalg import LinAlgError

import eigenforge as ef
from eigenforge.cli import (
    GUESS,
    AsJson,
    Dtype,
    MatrixSource,
    OperandFiles,
    ProblemName,
    ReadingOptions,
    SubsetText,
    find_part,
    load_matrix,
    matrix_name,
    with_operand_options,
)
from eigenforge.output import print_json, print_table, printable
from eigenforge_dashboard._commands import shared
from eigenforge_dashboard._measuring import machine, subjects
from eigenforge_dashboard._measuring.effort import Effort
from eigenforge_dashboard._measuring.selection import chosen_methods
from eigenforge_dashboard._measuring.supervisor import Supervisor
from eigenforge_dashboard._results import rows as results
from eigenforge_dashboard._results.noise import is_level
from eigenforge_dashboard._results.rows import AUTO, COLUMNS, STATUSES, Row

# Seconds of timing for each method: long enough to outlast a hiccup of the machine.
_TIMING = 0.6
# On an idle machine, half the interquartile range is a few percent of the time.
_UNSTEADY = 0.2


@with_operand_options
def compare(
    problem: ProblemName,
    matrix: MatrixSource,
    methods: shared.Methods = None,
    operands: OperandFiles | None = None,
    dtype: Dtype = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help=shared.TIMEOUT_HELP)] = 60.0,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the report, and a CSV by it.")
    ] = None,
    as_json: AsJson = False,
    reading: ReadingOptions = GUESS,
    subset: SubsetText = None,
) -> None:
    """Run every method on one matrix, and print time, speed-up over the baseline and accuracy."""
    part = find_part(ef.find_call(problem, operands or ()), subset)
    call = part.call
    chosen = chosen_methods([call], shared.split("--methods", methods), baseline=True)
    if not chosen:
        raise ValueError(f"no method is installed for {call.name}")
    [(_, entrants)] = chosen
    a = load_matrix(matrix, dtype, reading)
    subject = subjects.from_source(matrix, a, reading=reading)
    case = subject.case(call, a, operands)
    if part.indices:
        case = replace(case, arguments=part.arguments(case.arguments), exact=None)
    if html is not None:
        _prepare(html)
    where = machine.description()
    effort = Effort(_TIMING, history=html is not None)
    common = {"source": "compare", "problem": call.name, **subject.columns, **where}
    rows = []
    with (
        shared.progress(len(entrants), log=False) as ticker,
        Supervisor(timeout, ticker.compiling) as supervisor,
    ):
        for method in entrants:
            ticker.begin(method.name)
            outcome = supervisor.measure(case, method, effort)
            rows.append(common | results.method_columns(method) | outcome | {"date": results.now()})
            ticker.end(outcome["status"])
    rows = sorted(results.with_speedups(rows), key=_standing)
    if as_json:
        print_json([_listed(row) for row in rows])
    else:
        shape = " x ".join(map(str, a.shape))
        print(f"{call.name} of {printable(matrix_name(matrix, reading))} ({shape}, {a.dtype})")
        print(f"threads: {where['threads']}; BLAS: {where['blas']}\n")
        _print_rows(rows, call.problem.baseline)
    if html is not None:
        from eigenforge_dashboard._results.table import to_table

        print(shared.write_page(to_table(rows), html), file=sys.stderr if as_json else sys.stdout)
    if not any(row["status"] == "ok" and not _is_bare(row) for row in rows):
        raise LinAlgError("no method gave an accurate result")


def _prepare(html: Path) -> None:
    """Find out now, rather than after the measuring, that the page cannot be written."""
    if html.is_dir():
        raise ValueError(f"{html} is a folder; --html takes the name of a file")
    if html.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"{html}: the name must end in .html")
    shared.make_folder(html.parent)


def _is_bare(row: Row) -> bool:
    return results.is_bare(row["method"], row["plugin"])


def _standing(row: Row) -> tuple[int, bool, float]:
    """A bare library comes after the methods, so that the first row can be given as `method=`."""
    return STATUSES.index(row["status"]), _is_bare(row), row.get("seconds") or math.inf


def _listed(row: Row) -> Row:
    return {name: row.get(name) for name, kind in COLUMNS.items() if kind not in (list, dict)}


def _in_units(value: float, units: list[tuple[str, float]]) -> str:
    # From 999.5 on, three digits would round to 1e+03.
    unit, size = next((pair for pair in units if value >= 0.9995 * pair[1]), units[-1])
    return f"{value / size:.3g} {unit}"


def _duration(seconds: float) -> str:
    return _in_units(seconds, [("s", 1), ("ms", 1e-3), ("µs", 1e-6)])


def _size(count: float) -> str:
    return _in_units(count, [("GB", 1e9), ("MB", 1e6), ("kB", 1e3)])


def _error(value: float) -> str:
    return f"{value:.2g}"


_SHOWN = {
    "time": ("seconds", _duration),
    "±": ("relative_spread", "{:.0%}".format),
    "speed-up": ("speedup", "{:.2f}".format),
    "residual": ("residual", _error),
    "orthog.": ("orthogonality", _error),
    "memory": ("peak_bytes", _size),
}


def _remarks(rows: list[Row]) -> Iterator[str]:
    """What the rows are that are no method's. The best row comes first."""
    for row in rows:
        if _is_bare(row):
            yield f"{row['method']} is {row['plugin']} itself, without our checks and conventions."
        elif row["method"] == AUTO and row["status"] == "ok":
            picked = f", which picked {row['picked']}," if row["picked"] else ""
            yield f'"auto"{picked} {_against_best(row, rows)}.'


def _against_best(auto: Row, rows: list[Row]) -> str:
    # It and the method that it picked run the same code, so the better of the two times counts.
    right = [row for row in rows if row["status"] == "ok" and not _is_bare(row)]
    own = next(row for row in right if row["method"] in (AUTO, auto["picked"]))
    best = right[0]
    ratio = own["seconds"] / best["seconds"]
    if is_level(ratio, 2 * (own["relative_spread"] + best["relative_spread"])):
        return "is as good as the best method here"
    return f"takes {ratio:.2f} times as long as {best['method']}"


def _print_rows(rows: list[Row], baseline: str) -> None:
    rows = [
        row | {"relative_spread": row["spread"] / 2 / row["seconds"]} if row.get("seconds") else row
        for row in rows
    ]
    shown = {
        header: (name, show)
        for header, (name, show) in _SHOWN.items()
        if any(row.get(name) is not None for row in rows)
    }
    lines = [
        [row["method"], row["status"]]
        + ["-" if row.get(name) is None else show(row[name]) for name, show in shown.values()]
        for row in rows
    ]
    print_table(["method", "status", *shown], lines, numeric=shown)
    against = f"Speed-up is over {printable(baseline)}. " if "speed-up" in shown else ""
    print(f"\n{against}Errors are in units of n ε; the limit is {ef.ACCURACY_LIMIT:g}.")
    for remark in _remarks(rows):
        print(printable(remark))
    for row in rows:
        if row["reason"]:
            print(printable(f"{row['method']} ({row['status']}): {row['reason']}"))
    if any(row.get("relative_spread", 0) > _UNSTEADY for row in rows):
        print("The times are unsteady. On a busy machine, speed-ups cannot be trusted.")
    if (compiling := sum(row.get("compile_seconds") or 0 for row in rows)) >= 1:
        print(f"Compiling and loading kernels took {compiling:.0f} s, which is not in the times.")
