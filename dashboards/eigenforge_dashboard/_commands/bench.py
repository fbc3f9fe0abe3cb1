"""`eigenforge bench`."""

import collections
import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import eigenforge as ef
from eigenforge.cli import GUESS, ReadingOptions, load_matrix, with_reading_options
from eigenforge.output import note, printable
from eigenforge_dashboard import load
from eigenforge_dashboard._commands import shared, sweep
from eigenforge_dashboard._measuring import cluster, machine
from eigenforge_dashboard._measuring.effort import Effort
from eigenforge_dashboard._measuring.jobs import Job, place_of, unfinished
from eigenforge_dashboard._measuring.selection import chosen_methods
from eigenforge_dashboard._measuring.supervisor import Supervisor, check_timeout
from eigenforge_dashboard._results.journal import Journal
from eigenforge_dashboard._results.rows import STATUSES


def _names(text: str) -> Any:
    return typer.Option(metavar="A,B", help=text, show_default=False)


@with_reading_options
def bench(
    out: shared.OutFolder,
    quick: Annotated[
        bool, typer.Option("--quick", help="Few families, short timings, orders up to 512.")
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
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Measure on the workers of this Dask scheduler."),
    ] = None,
    reading: ReadingOptions = GUESS,
) -> None:
    """Sweep over methods and matrices, and write the report. Run it again to resume."""
    depth = sweep.QUICK if quick else sweep.FULL
    limit = check_timeout(depth.timeout if timeout is None else timeout)
    named = shared.split("--problems", problems)
    calls = ef.calls() if named is None else list(map(ef.find_call, named))
    entrants = chosen_methods(calls, shared.split("--methods", methods), baseline=True)
    named_families, kinds = shared.split("--families", families), shared.split("--dtypes", dtypes)
    sizes = _orders(shared.split("--orders", orders))
    for family in named_families or ():
        ef.gallery.family(family)
    for dtype in kinds or ():
        load_matrix("gallery:zero:1", dtype)
    files = [] if matrices is None else sweep.folder_subjects(matrices, kinds, reading)
    jobs = []
    for call, chosen in entrants:
        reach = depth.reach(call, named is not None)
        built_in = sweep.gallery_subjects(call, reach, named_families, sizes, kinds or ["float64"])
        names = [method.name for method in chosen]
        jobs += [Job(call.name, each, names) for each in (built_in if gallery else []) + files]
    if not jobs:
        raise ValueError("these options leave no matrix to run on")
    if scheduler is None:
        with _open_journal(out, again) as journal:
            _run_here(jobs, journal, again, depth.effort, limit)
    else:
        with (
            cluster.connect(scheduler, depth.effort, limit) as workers,
            _open_journal(out, again) as journal,
        ):
            _run_on(workers, jobs, journal, again)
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


@contextlib.contextmanager
def _open_journal(out: Path, again: bool) -> Iterator[Journal]:
    shared.make_folder(out)
    with Journal(out) as journal:
        try:
            yield journal
        except KeyboardInterrupt:
            advice = "" if again else "; run the same command to resume"
            note(f"interrupted with {len(journal.rows)} rows saved{advice}")
            raise


def _progress(
    jobs: list[Job], left: list[Job], journal: Journal
) -> contextlib.AbstractContextManager[shared.Ticker]:
    total, missing = (sum(len(job.methods) for job in each) for each in (jobs, left))
    if missing < total:
        note(f"resuming: {total - missing} of {total} cells are already in {journal.path}")
    return shared.progress(missing, log=True)


def _run_here(jobs: list[Job], journal: Journal, again: bool, effort: Effort, limit: float) -> None:
    place = place_of(machine.description())
    left = jobs if again else unfinished(jobs, journal.rows, place, limit)
    with (
        _progress(jobs, left, journal) as ticker,
        Supervisor(limit, ticker.compiling) as supervisor,
    ):
        for job in left:
            rows = job.run(job.subject.load, supervisor, effort, place)
            for method in job.methods:
                ticker.begin(job.label(method))
                journal.add(row := next(rows))
                ticker.end(row["status"])


def _run_on(workers: cluster.Cluster, jobs: list[Job], journal: Journal, again: bool) -> None:
    left = jobs if again else workers.unfinished(jobs, journal.rows)
    with _progress(jobs, left, journal) as ticker:
        for job, rows in workers.run(left):
            for row in rows:
                ticker.begin(job.label(row["method"]))
                journal.add(row)
                ticker.end(row["status"])
