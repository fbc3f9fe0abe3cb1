"""Spreading the jobs of a sweep over the workers of a Dask cluster."""

import collections
import contextlib
import logging
import queue
import re
import time
import uuid
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from eigenforge.output import describe, note
from eigenforge_dashboard._measuring import dask_worker
from eigenforge_dashboard._measuring.effort import Effort
from eigenforge_dashboard._measuring.jobs import Job, Place, unfinished
from eigenforge_dashboard._results import rows as results
from eigenforge_dashboard._results.rows import Row

# Seconds to wait for the scheduler to answer, and for a first worker or one to replace the last.
CONNECT_SECONDS, WORKER_SECONDS = 4.0, 30.0
# How often to look for workers that have joined, in seconds.
_POLL = 1.0
# Dask itself moves a job from a lost worker, but gives up after a few. It is then sent again.
_MOST_SENDINGS = 2
_ADDRESS = re.compile(r"(?:\w+://)?(?:\[[^\]\s]+\]|[^\s:/]+):(\d{1,5})/?")
_SETUP = ("machine", "threads", "blas")


class _Sent(NamedTuple):
    job: Job
    worker: str
    times: int


@contextlib.contextmanager
def connect(address: str, effort: Effort, timeout: float) -> Iterator["Cluster"]:
    """`effort` is for each cell, and `timeout` the limit on a call."""
    parts = _ADDRESS.fullmatch(address)
    if parts is None or not 0 < int(parts[1]) < 2**16:
        raise ValueError(f"--scheduler takes an address like tcp://HOST:8786, not {address!r}")
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'eigenforge[distributed]'") from None
    with _without_logs():
        try:
            client = Client(address.rstrip("/"), timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise OSError(f"no Dask scheduler answers at {address}: {describe(error)}") from None
        sweep = dask_worker.Sweep(uuid.uuid4().hex, effort, timeout)
        try:
            yield Cluster(client, address, sweep)
        finally:
            with contextlib.suppress(Exception):  # The cluster may be what has failed.
                client.run(dask_worker.end, sweep, on_error="ignore")
            with contextlib.suppress(Exception):
                client.close()


@contextlib.contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs a traceback for each failure that it also raises."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)


class Cluster:
    """Each worker is sent one whole job at a time, so a method and its baseline stay together."""

    def __init__(self, client: Any, address: str, sweep: dask_worker.Sweep) -> None:
        self._client, self._address, self._sweep = client, address, sweep
        self._running: dict[Any, _Sent] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._places = self._describe_workers()

    def _workers(self) -> list[str]:
        """Their addresses, once there are any."""
        deadline, said = time.monotonic() + WORKER_SECONDS, False
        while True:
            try:
                workers = sorted(self._client.nthreads())
            except Exception:
                raise self._lost() from None
            if workers:
                return workers
            if time.monotonic() > deadline:
                raise OSError(f"the scheduler at {self._address} has no workers")
            if not said:
                note(f"waiting up to {WORKER_SECONDS:g} s for a worker")
                said = True
            time.sleep(_POLL / 4)

    def _lost(self) -> OSError:
        return OSError(f"lost the scheduler at {self._address}; run the same command to resume")

    def _describe_workers(self) -> list[Place]:
        self._workers()
        answers = self._client.run(dask_worker.describe, on_error="return")
        if places := [answer for answer in answers.values() if isinstance(answer, Place)]:
            return places
        reason = next(map(describe, answers.values()), "they have gone")
        raise OSError(f"the workers cannot run Eigenforge: {reason}")

    def unfinished(self, jobs: list[Job], saved: list[Row]) -> list[Job]:
        """The jobs that no one machine has whole. Those of a machine that has left count too."""
        present = {place.columns["machine"] for place in self._places}
        left = [row for row in saved if "worker" in row and row.get("machine") not in present]
        places = {repr(place): place for place in self._places}
        for setup in {tuple(map(row.get, _SETUP)) for row in left}:
            columns = dict(zip(_SETUP, setup, strict=True))
            places[repr(setup)] = self._places[0]._replace(columns=columns)
        missing = [unfinished(jobs, saved, p, self._sweep.timeout) for p in places.values()]
        return [
            job
            for job, *rests in zip(jobs, *missing, strict=True)
            if all(rest.methods for rest in rests)
        ]

    def run(self, jobs: list[Job]) -> Iterator[tuple[Job, list[Row]]]:
        """Each job with its rows, as they arrive."""
        from distributed import KilledWorker

        waiting = collections.deque((job, 0) for job in jobs)
        while waiting or self._running:
            busy = {sent.worker for sent in self._running.values()}
            for worker in self._workers():
                if waiting and worker not in busy:
                    job, times = waiting.popleft()
                    self._send(_Sent(job, worker, times + 1))
            try:
                future = self._done.get(timeout=_POLL)
            except queue.Empty:
                continue
            if future.status in ("pending", "lost"):  # Its worker has gone since, with the rows.
                future.add_done_callback(self._done.put)
                continue
            sent = self._running.pop(future)
            try:
                rows = future.result()
            except KilledWorker:
                if sent.times < _MOST_SENDINGS:
                    waiting.append((sent.job, sent.times))
                    continue
                rows = self._failed(sent.job, "every worker that was given this matrix died")
            except Exception as error:
                if future.cancelled():
                    raise self._lost() from None
                raise OSError(f"worker {sent.worker} cannot measure: {describe(error)}") from None
            yield sent.job, rows

    def _send(self, sent: _Sent) -> None:
        matrix: Any = None
        if sent.job.subject.digest:  # The file is here, and need not be there.
            try:
                matrix = sent.job.subject.load()
            except (ValueError, TypeError) as error:
                matrix = error
        with warnings.catch_warnings():
            # Scattering the matrix instead, as Dask advises, would lose it with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(
                partial(dask_worker.run, self._sweep, sent.job, matrix),
                key=f"job-{uuid.uuid4().hex}",
                workers=[sent.worker],
                allow_other_workers=True,
            )
        self._running[future] = sent
        future.add_done_callback(self._done.put)

    def _failed(self, job: Job, reason: str) -> list[Row]:
        outcome = {"status": "failed", "reason": reason, "date": results.now()}
        return [job.row(method, self._places[0]) | outcome for method in job.methods]
