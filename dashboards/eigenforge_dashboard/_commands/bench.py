"""`eigenforge bench`."""

import collections
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

import eigenforge as ef
from eigenforge.cli.arguments import load_matrix
from eigenforge.cli.output import note, printable
from eigenforge.problems.catalog import CALLS, Call, find_call
from eigenforge_dashboard import load
from eigenforge_dashboard._commands import shared, sweep
from eigenforge_dashboard._measuring import machine
from eigenforge_dashboard._measuring.effort import Effort
from eigenforge_dashboard._measuring.selection import chosen_methods
from eigenforge_dashboard._measuring.subjects import Subject
from eigenforge_dashboard._measuring.supervisor import Supervisor, check_timeout
from eigenforge_dashboard._results import rows as results
from eigenforge_dashboard._results.journal import Journal
from eigenforge_dashboard._results.rows import STATUSES, Row

# Above this order a history costs a long call and shows nothing that a smaller one does not.
_HISTORY_UP_TO = 100


class _Heat(NamedTuple):
    """The methods of one call on one matrix. They run back to back, under like conditions."""

    call: Call
    subject: Subject
    methods: list[ef.Method]

    def row(self, method: ef.Method, where: Row) -> Row:
        """The columns that are known before measuring."""
        named = {"source": "bench", "problem": self.call.name} | results.method_columns(method)
        return named | self.subject.columns | where


def _names(text: str) -> Any:
    return typer.Option(metavar="A,B", help=text, show_default=False)


def bench(
    out: shared.OutFolder,
    quick: Annotated[
        bool, typer.Option("--quick", help="Small orders, few families, short timings.")
    ] = False,
    problems: Annotated[list[str] | None, _names("Only these calls.")] = None,
    methods: shared.Methods = None,
    families: Annotated[list[str] | None, _names("Only these gallery families.")] = None,
    orders: Annotated[list[str] | None, _names("Run every family at these orders.")] = None,
    dtypes: Annotated[list[str] | None, _names("By default float64, and a file's own.")] = None,
    matrices: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Run on the matrices in it too.")
    ] = None,
    gallery: Annotated[bool, typer.Option(help="Run on the gallery.")] = True,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help=shared.TIMEOUT_HELP, show_default=False)
    ] = None,
    again: Annotated[
        bool, typer.Option("--again", help="Measure even the cells that DIR already has.")
    ] = False,
) -> None:
    """Sweep over methods and matrices, and write the report. Run it again to resume."""
    depth = sweep.QUICK if quick else sweep.FULL
    limit = check_timeout(depth.timeout if timeout is None else timeout)
    calls = [find_call(name) for name in shared.split("--problems", problems) or CALLS]
    entrants = chosen_methods(calls, shared.split("--methods", methods), baseline=True)
    named_families, kinds = shared.split("--families", families), shared.split("--dtypes", dtypes)
    sizes = _orders(shared.split("--orders", orders))
    for family in named_families or ():
        ef.gallery.family(family)
    for dtype in kinds or ():
        load_matrix("gallery:zero:1", dtype)
    files = [] if matrices is None else sweep.folder_subjects(matrices, kinds)
    heats = []
    for call, chosen in entrants:
        built_in = sweep.gallery_subjects(call, depth, named_families, sizes, kinds or ["float64"])
        heats += [_Heat(call, subject, chosen) for subject in (built_in if gallery else []) + files]
    if not heats:
        raise ValueError("these options leave no matrix to run on")
    shared.make_folder(out)
    with Journal(out) as journal:
        where = machine.description()
        left = heats if again else _unfinished(heats, journal.rows, where, limit)
        if saved := _cells(heats) - _cells(left):
            note(f"resuming: {saved} of {_cells(heats)} cells are already in {journal.path}")
        try:
            _run(left, journal, where, depth, limit)
        except KeyboardInterrupt:
            advice = "" if again else "; run the same command to resume"
            note(f"interrupted with {len(journal.rows)} rows saved{advice}")
            raise
    table = load(journal.path)
    counts = collections.Counter(table["status"])
    tally = ", ".join(f"{counts[status]} {status}" for status in STATUSES if counts[status])
    print(f"{len(table)} cells in {printable(journal.path)}: {tally}")
    print(shared.write_page(table, out / shared.PAGE))


def _orders(given: list[str] | None) -> list[int] | None:
    for text in given or ():
        if not text.isdecimal() or int(text) < 1:
            raise ValueError(f"--orders takes whole numbers from 1 on, not {text!r}")
    return None if given is None else sorted(set(map(int, given)))


def _cells(heats: list[_Heat]) -> int:
    return sum(len(heat.methods) for heat in heats)


def _unfinished(heats: list[_Heat], saved: list[Row], where: Row, limit: float) -> list[_Heat]:
    latest = {results.cell_of(row): row for row in saved}

    def finished(wanted: Row) -> bool:
        row = latest.get(results.cell_of(wanted))
        return (
            row is not None
            and results.race_of(row) == results.race_of(wanted)
            and row.get("plugin_version") == wanted["plugin_version"]
            and (row["status"] != "timeout" or (row.get("timeout") or limit) >= limit)
        )

    thinned = [
        heat._replace(methods=[m for m in heat.methods if not finished(heat.row(m, where))])
        for heat in heats
    ]
    return [heat for heat in thinned if heat.methods]


def _run(
    heats: list[_Heat], journal: Journal, where: Row, depth: sweep.Depth, limit: float
) -> None:
    versions = {name: version(name) for name in ("eigenforge", "numpy", "scipy", "numba")}
    context = {"timeout": limit, "versions": versions | {"python": platform.python_version()}}
    with (
        shared.progress(_cells(heats), log=True) as ticker,
        Supervisor(limit, ticker.compiling) as supervisor,
    ):
        for heat in heats:
            call, subject = heat.call, heat.subject
            effort = Effort(depth.seconds, history=subject.order <= _HISTORY_UP_TO)
            try:
                case, refusal = subject.case(call, subject.load()), {}
            except (ValueError, TypeError) as error:
                case, refusal = None, {"status": "skipped", "reason": str(error)}
            for method in heat.methods:
                ticker.begin(
                    f"{call.name} by {method.name}, {subject.name} {subject.order} {subject.dtype}"
                )
                outcome = refusal if case is None else supervisor.measure(case, method, effort)
                journal.add(heat.row(method, where) | outcome | {"date": results.now()} | context)
                ticker.end(outcome["status"])
