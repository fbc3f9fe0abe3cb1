"""Measuring in a worker process, so that a hang or a crash costs one row and nothing more."""

import collections
import contextlib
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any, Self, cast

import eigenforge as ef
from eigenforge_dashboard._measuring.cases import Case, reason_to_skip
from eigenforge_dashboard._measuring.effort import Effort
from eigenforge_dashboard._results.rows import Entrant

# Starts every answer. A site hook can print before the worker has hidden its output.
MARK = b"eigenforge:"
# While a worker is calling a method, it says so at most this often, in seconds.
HEARTBEAT = 0.1
# The least time allowed for what is not the method's work: starting, compiling and grading.
_PATIENCE = 900.0
_LONGEST_REASON = 500


def check_timeout(seconds: float) -> float:
    if not seconds > 0:
        raise ValueError(f"--timeout must be more than 0 seconds, not {seconds:g}")
    return seconds


class _Died(Exception):
    """The worker has gone."""


class _Process:
    """One worker, and what it has said."""

    def __init__(self) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is for us, and must not turn into a failed row.
        )
        self._requests = cast(IO[bytes], self._child.stdin)
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._last_words = collections.deque([b""], maxlen=1)
        self._readers = [
            threading.Thread(target=self._read_answers, args=[self._child.stdout], daemon=True),
            threading.Thread(target=self._read_errors, args=[self._child.stderr], daemon=True),
        ]
        for reader in self._readers:
            reader.start()

    def _read_answers(self, stream: IO[bytes]) -> None:
        with stream:
            for line in stream:
                if line.startswith(MARK) and line.endswith(b"\n"):
                    self._messages.put(json.loads(line.removeprefix(MARK)))
        self._messages.put(None)

    def _read_errors(self, stream: IO[bytes]) -> None:
        with stream:
            while line := stream.readline(_LONGEST_REASON):
                if line.strip():
                    self._last_words.append(line)

    def send(self, request: object) -> None:
        self._last_words.append(b"")
        try:
            pickle.dump(request, self._requests, pickle.HIGHEST_PROTOCOL)
            self._requests.flush()
        except OSError:  # A broken pipe is EPIPE, but on Windows EINVAL.
            raise _Died from None

    def receive(self, seconds: float) -> tuple[str, Any]:
        """The next message; TimeoutError if there is none in time."""
        try:
            message = self._messages.get(timeout=min(max(seconds, 0), threading.TIMEOUT_MAX))
        except queue.Empty:
            raise TimeoutError from None
        if message is None:
            raise _Died
        return message

    def stop(self) -> str:
        """End it, with any process that a method started, and say how it ended."""
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if hasattr(os, "killpg"):
                os.killpg(self._child.pid, signal.SIGKILL)
            else:
                self._child.kill()
        status = self._child.wait()
        with contextlib.suppress(OSError):
            self._requests.close()
        for reader in self._readers:
            reader.join(timeout=1)
        names = {-member.value: member.name for member in signal.Signals}
        ending = f"died of {names[status]}" if status in names else f"exited with status {status}"
        words = self._last_words[0].decode(errors="replace").strip()
        return f"{ending}: {words}" if words else ending


class Supervisor:
    """Measures cells one after another in a worker, which is replaced only when it is lost.

    `timeout` limits one call of a method, not counting compilation. `on_compiling` is told when
    the worker starts and stops compiling.
    """

    def __init__(
        self, timeout: float, on_compiling: Callable[[bool], None] = lambda started: None
    ) -> None:
        self.timeout = check_timeout(timeout)
        self._on_compiling = on_compiling
        self._threads = ef.get_num_threads()
        self._process: _Process | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def _stop(self) -> str:
        process, self._process = self._process, None
        return "" if process is None else process.stop()

    def _worker(self) -> _Process:
        if self._process is None:
            self._process = _Process()
            try:
                self._process.receive(_PATIENCE)
            except (_Died, TimeoutError):
                raise OSError(f"a worker process could not start: it {self._stop()}") from None
        return self._process

    def measure(self, case: Case, method: Entrant, effort: Effort) -> dict[str, Any]:
        """The measured columns of one row, whatever the method does."""
        if reason := reason_to_skip(case.call, method, case.order):
            return {"status": "skipped", "reason": reason}
        reused = self._process is not None
        worker = self._worker()
        try:
            worker.send((case, method.name, effort, self._threads))
            outcome = self._follow(worker)
        except _Died:
            ending = self._stop()
            if reused:  # An earlier method may have done the damage.
                return self.measure(case, method, effort)
            outcome = {"status": "failed", "reason": f"the process {ending}"}
        if outcome["reason"]:
            outcome["reason"] = outcome["reason"][:_LONGEST_REASON]
        return outcome

    def _follow(self, worker: _Process) -> dict[str, Any]:
        """Wait for the outcome, on a clock that stands still while the worker compiles."""
        patience = max(_PATIENCE, self.timeout)
        activity, compiling, timed = "resting", False, None
        left = {"resting": patience, "compiling": patience}
        while True:
            charged = "compiling" if compiling else activity
            start = time.monotonic()
            try:
                kind, content = worker.receive(left[charged])
            except TimeoutError:
                self._stop()
                if timed:  # Tracing slows a method down; that must not cost it its result.
                    return timed
                if charged == "calling":
                    reason = f"a call took more than {self.timeout:g} s"
                else:
                    work = "compiling" if compiling else "loading or grading it"
                    reason = f"{work} took more than {patience:g} s"
                return {"status": "timeout", "reason": reason}
            left[charged] -= time.monotonic() - start
            if kind == "done":
                return content
            if kind == "timed":
                timed = content
            elif kind == "compiling":
                compiling = content
                self._on_compiling(compiling)
            else:
                activity = kind
                left[kind] = self.timeout + HEARTBEAT if kind == "calling" else patience
