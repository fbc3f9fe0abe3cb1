"""A sweep's unit of work, and the rows that come of it."""

import functools
import platform
from collections.abc import Callable, Iterator
from importlib.metadata import version
from typing import NamedTuple

import eigenforge as ef
from eigenforge_dashboard._measuring.effort import Effort
from eigenforge_dashboard._measuring.selection import entrants
from eigenforge_dashboard._measuring.subjects import Subject
from eigenforge_dashboard._measuring.supervisor import Supervisor
from eigenforge_dashboard._results import rows as results
from eigenforge_dashboard._results.rows import Row

# Above this order a history costs a long call and shows nothing that a smaller one does not.
_HISTORY_UP_TO = 100


class Place(NamedTuple):
    """Where rows are measured."""

    columns: Row
    methods: dict[tuple[str, str], Row]
    """The columns of each method that is installed there, by call and name."""


def place_of(columns: Row) -> Place:
    """With the methods of this process."""
    found = {
        (call.name, method.name): results.method_columns(method)
        for call in ef.calls()
        for method in entrants(call)
    }
    return Place(columns, found)


class Job(NamedTuple):
    """The methods of one call on one matrix. They run back to back, under like conditions."""

    call: str
    subject: Subject
    methods: list[str]

    def label(self, method: str) -> str:
        subject = self.subject
        return f"{self.call} by {method}, {subject.name} {subject.order} {subject.dtype}"

    def row(self, method: str, place: Place) -> Row:
        """The columns that are known before measuring."""
        named = place.methods.get((self.call, method), {"method": method})
        source = {"source": "bench", "problem": self.call}
        return source | named | self.subject.columns | place.columns

    def run(
        self, load: Callable[[], ef.Array], supervisor: Supervisor, effort: Effort, place: Place
    ) -> Iterator[Row]:
        """A row for each method, measured when it is asked for."""
        call = ef.find_call(self.call)
        installed = {method.name: method for method in entrants(call)}
        effort = effort._replace(history=self.subject.order <= _HISTORY_UP_TO)
        try:
            case, refusal = self.subject.case(call, load()), ""
        except (ValueError, TypeError) as error:
            case, refusal = None, str(error)
        for name in self.methods:
            if case is None or name not in installed:
                outcome = {"status": "skipped", "reason": refusal or "it is not installed there"}
            else:
                outcome = supervisor.measure(case, installed[name], effort)
            context = {"date": results.now(), "timeout": supervisor.timeout}
            yield self.row(name, place) | outcome | context | {"versions": _versions()}


@functools.cache
def _versions() -> dict[str, str]:
    versions = {name: version(name) for name in ("eigenforge", "numpy", "scipy", "numba")}
    return versions | {"python": platform.python_version()}


def unfinished(jobs: list[Job], saved: list[Row], place: Place, limit: float) -> list[Job]:
    """For each job, the methods that have no saved row from this place that still holds."""
    latest = {results.cell_of(row): row for row in saved}

    def finished(wanted: Row) -> bool:
        row = latest.get(results.cell_of(wanted))
        return (
            row is not None
            and results.race_of(row) == results.race_of(wanted)
            and row.get("plugin_version") == wanted.get("plugin_version")
            and (row["status"] != "timeout" or (row.get("timeout") or limit) >= limit)
        )

    return [
        job._replace(methods=[m for m in job.methods if not finished(job.row(m, place))])
        for job in jobs
    ]
