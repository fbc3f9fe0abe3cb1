"""The one function that measures a cell. `compare`, `bench` and the asv suite all call it."""

import pkgutil
import time
from collections.abc import Callable
from typing import Any

from numba.core import event

import eigenforge as ef
from eigenforge.output import describe
from eigenforge_dashboard._measuring import grading
from eigenforge_dashboard._measuring.cases import Case, reason_to_skip
from eigenforge_dashboard._measuring.effort import Effort
from eigenforge_dashboard._measuring.machine import blas_threads
from eigenforge_dashboard._measuring.memory import peak_bytes
from eigenforge_dashboard._measuring.selection import chosen_methods
from eigenforge_dashboard._measuring.timing import CompileClock, time_warm

Outcome = dict[str, Any]

# A method that stalls can record millions of steps; a chart has no use for so many.
_LONGEST_HISTORY = 5000


class Observer:
    """Is told how a measurement goes, so that a process outside can stop one that hangs."""

    def calling(self) -> None:
        """The method is about to be called."""

    def resting(self) -> None:
        """What follows is not the method's work."""

    def compiling(self, started: bool) -> None:
        """Numba has started or finished."""

    def timed(self, outcome: Outcome) -> None:
        """The status and the time are known; only memory and history are still to come."""


def measure(case: Case, name: str, effort: Effort, observer: Observer | None = None) -> Outcome:
    """Run one method on one case in this process, and give the measured columns of its row."""
    observer = observer or Observer()
    clock = CompileClock(observer.compiling)
    try:
        [(_, [method])] = chosen_methods([case.call], [name])
        if reason := reason_to_skip(case.call, method, case.order):
            return {"status": "skipped", "reason": reason}
        for function in (case.call.function, method.function):
            if isinstance(function, str):  # Importing it is not solving.
                pkgutil.resolve_name(function)
        # The baseline gets as many threads as our own pool, however that number was chosen.
        with blas_threads(ef.get_num_threads()), event.install_listener(clock.EVENT, clock):
            return _measure(case, method, effort, observer, clock)
    except (Exception, SystemExit) as error:
        return {"status": "failed", "reason": describe(error), "compile_seconds": clock.seconds}


def _measure(
    case: Case, method: ef.Method, effort: Effort, observer: Observer, clock: CompileClock
) -> Outcome:
    def run(**options: Any) -> Any:
        observer.calling()
        return case.solve(method.name, **options)

    start = time.perf_counter()
    try:
        result = run()
    except TypeError as error:
        # Only the call knows which dtype reaches the method: a complex tridiagonal turns real.
        if case.dtype not in method.dtypes:
            return {"status": "skipped", "reason": str(error)}
        raise
    first = time.perf_counter() - start - clock.seconds
    observer.resting()
    outcome = grading.grade(case, method, result) | {"compile_seconds": clock.seconds}
    if effort.seconds:
        timing = time_warm(run, first, effort.seconds)
        observer.resting()
        # The calls that were timed must be right too, not only the first.
        if outcome["status"] == "ok" and not grading.same(case, result, timing.result):
            outcome |= grading.grade(case, method, timing.result)
        outcome |= {"seconds": timing.seconds, "spread": timing.spread}
        del timing
    del result
    observer.timed(outcome)
    if effort.memory:
        outcome["peak_bytes"] = peak_bytes(run)
    if effort.history and not case.call.values_only:
        outcome["history"] = _history(run)
    return outcome


def _history(run: Callable[..., Any]) -> dict[str, list[float]] | None:
    recorded = run(trace=True).info.history
    return {
        str(name): [float(f"{value:.6g}") for value in values[:_LONGEST_HISTORY]]
        for name, values in recorded.items()
        if values
    } or None
