"""What a Dask worker does for a sweep. Methods run in a process beside it, as they do locally."""

import threading
from dataclasses import dataclass

import eigenforge as ef
from eigenforge_dashboard._measuring import machine
from eigenforge_dashboard._measuring.effort import Effort
from eigenforge_dashboard._measuring.jobs import Job, Place, place_of
from eigenforge_dashboard._measuring.supervisor import Supervisor
from eigenforge_dashboard._results.rows import Row

# The measuring process is kept between jobs, and ends this long after a sweep that was killed.
_IDLE_SECONDS = 60.0


@dataclass(frozen=True)
class Sweep:
    name: str
    effort: Effort
    timeout: float


class _Runner:
    def __init__(self) -> None:
        # Held for a whole job: one timing at a time, however many threads the worker has.
        self.busy = threading.Lock()
        self.ended: set[Sweep] = set()
        self._sweep: Sweep | None = None
        self._supervisor: Supervisor | None = None
        self._timer: threading.Timer | None = None

    def supervisor(self, sweep: Sweep) -> Supervisor:
        if self._timer is not None:
            self._timer.cancel()
        if self._supervisor is None or sweep != self._sweep:
            self._close()
            self._sweep, self._supervisor = sweep, Supervisor(sweep.timeout)
        return self._supervisor

    def rest(self) -> None:
        if self._sweep in self.ended:
            self._close()
        else:
            self._timer = threading.Timer(_IDLE_SECONDS, self.close_if_idle)
            self._timer.daemon = True
            self._timer.start()

    def close_if_idle(self) -> None:
        if self.busy.acquire(blocking=False):
            try:
                self._close()
            finally:
                self.busy.release()

    def _close(self) -> None:
        supervisor, self._supervisor = self._supervisor, None
        if supervisor is not None:
            supervisor.__exit__()


_runner = _Runner()


def describe() -> Place:
    return place_of(machine.description())


def run(sweep: Sweep, job: Job, matrix: ef.Array | Exception | None) -> list[Row]:
    """The rows of a job. `matrix` is a file's, or why it could not be read; else None."""
    from distributed import get_worker

    def load() -> ef.Array:
        if isinstance(matrix, Exception):
            raise matrix
        return job.subject.load() if matrix is None else matrix

    rows = []
    with _runner.busy:
        try:
            for row in job.run(load, _runner.supervisor(sweep), sweep.effort, describe()):
                rows.append(row | {"worker": get_worker().address})
                if sweep in _runner.ended:
                    break
        finally:
            _runner.rest()
    return rows


def end(sweep: Sweep) -> None:
    """A job that is still running stops after its present cell."""
    _runner.ended.add(sweep)
    _runner.close_if_idle()
