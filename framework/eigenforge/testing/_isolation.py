"""Running checks in another process, so that a hang or a crash is one more failure."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Iterator
from typing import Any

from eigenforge._errors import PluginWarning
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.registry import registry
from eigenforge.plugin.tables import SCRIPT
from eigenforge.testing._suite import Case, Outcome, cases

# Importing is not the method's time; this only bounds a worker that never comes up.
_START_SECONDS = 300.0


class _Lost(Exception):
    """The worker hung or died."""


class Worker:
    """A process that checks one method after another, and is replaced when one takes it down."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._process: Any = None
        self._pipe: Any = None

    def check(self, method: Method) -> Iterator[Outcome]:
        """The outcomes for a registered method. After a hang or a crash the rest are skipped."""
        scripted = SCRIPT in (method.plugin, registry().problems[method.problem].plugin)
        remaining = iter(cases(method))
        for case in remaining:
            try:
                # What a script registered does not exist in a new process.
                yield case.run()[0] if scripted else self._run(case)
            except _Lost as lost:
                self.close()
                yield case.outcome("failed", str(lost))
                for rest in remaining:
                    yield rest.outcome("skipped", f"not run after {case.check}")

    def close(self) -> None:
        """End the process, whatever it is doing."""
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._pipe.close()
            self._process = None

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,))
        process.start()
        self._process = process
        theirs.close()
        self._receive(_START_SECONDS)

    def _run(self, case: Case) -> Outcome:
        try:
            if self._process is None:
                self._start()
            self._pipe.send((case.method.problem, case.method.name, case.check))
            return self._receive(self._timeout)
        except (EOFError, ConnectionError):
            self._process.join(self._timeout)
            raise _Lost(f"it crashed the interpreter ({_ending(self._process.exitcode)})") from None

    def _receive(self, seconds: float) -> Any:
        if not self._pipe.poll(seconds):
            raise _Lost(f"it did not finish in {seconds:g} s")
        return self._pipe.recv()


def _ending(code: int | None) -> str:
    if code is not None and code < 0:
        return signal.strsignal(-code) or f"signal {-code}"
    return f"exit status {code}"


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    os.dup2(2, 1)  # What a method prints must not end up in the report.
    threading.Thread(target=_follow_parent, daemon=True).start()
    with warnings.catch_warnings(action="ignore", category=PluginWarning):  # The parent gave them.
        known = registry()
    pipe.send("ready")
    while True:
        try:
            problem, name, check = pipe.recv()
        except EOFError:
            return
        pipe.send(Case(known.get(problem, name), check).run()[0])


def _follow_parent() -> None:
    """A method that hangs must not outlive a parent that was killed."""
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
