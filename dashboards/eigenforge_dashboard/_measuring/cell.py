"""The one function that measures a cell. `compare`, `bench` and the asv suite all call it."""

import pkgutil
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import event

import eigenforge as ef
from eigenforge.output import describe
from eigenforge_dashboard._measuring import grading
from eigenforge_dashboard._measuring.cases import Case, reason_to_skip
from eigenforge_dashboard._measuring.effort import Effort
from eigenforge_dashboard._measuring.machine import blas_threads, settle
from eigenforge_dashboard._measuring.memory import peak_bytes
from eigenforge_dashboard._measuring.selection import chosen_methods
from eigenforge_dashboard._measuring.timing import CompileClock, time_warm
from eigenforge_dashboard._results.rows import AUTO, Entrant, is_bare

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
        acting = case.acting(method)
        if reason := reason_to_skip(case.call, acting, case.order):
            return {"status": "skipped", "reason": reason}
        for function in (case.call.function, getattr(acting, "function", None)):
            if isinstance(function, str):  # Importing it is not solving.
                pkgutil.resolve_name(function)
        # The baseline gets as many threads as our own pool, however that number was chosen.
        with blas_threads(ef.get_num_threads()), event.install_listener(clock.EVENT, clock):
            return _measure(case, method, effort, observer, clock)
    except (Exception, SystemExit) as error:
        return {"status": "failed", "reason": describe(error), "compile_seconds": clock.seconds}


def _measure(
    case: Case, method: Entrant, effort: Effort, observer: Observer, clock: CompileClock
) -> Outcome:
    solve = case.solver(method)

    def run(**options: Any) -> Any:
        observer.calling()
        return solve(**options)

    if effort.seconds:  # Another method's threads may still spin; this one's own are part of it.
        settle()
    start = time.perf_counter()
    try:
        result = run()
    except (TypeError, ValueError) as error:
        if _is_refusal(case, case.acting(method), error):
            return {"status": "skipped", "reason": str(error)}
        raise
    first = time.perf_counter() - start - clock.seconds
    observer.resting()
    outcome = grading.grade(case, method, result) | {"compile_seconds": clock.seconds}
    outcome |= _choice_of_auto(case, method, result)
    if effort.seconds:
        timing = time_warm(run, first, effort.seconds, effort.slow)
        observer.resting()
        # The calls that were timed must be right too, not only the first.
        if outcome["status"] == "ok" and not grading.same(case, result, timing.result):
            outcome |= grading.grade(case, method, timing.result)
        outcome |= {"seconds": timing.seconds, "spread": timing.spread}
        del timing
    del result
    observer.timed(outcome)
    if effort.memory and outcome.get("seconds", 0) <= effort.slow:
        outcome["peak_bytes"] = peak_bytes(run)
    if effort.history and isinstance(method, ef.Method) and not case.call.values_only:
        outcome["history"] = _history(run)
    return outcome


def _is_refusal(case: Case, method: Entrant, error: Exception) -> bool:
    """Whether the error says that this kind of input is not for it, rather than that it failed."""
    if isinstance(method, ef.Method):
        # Only the call knows which dtype reaches the method: a complex tridiagonal turns real.
        return isinstance(error, TypeError) and case.dtype not in method.dtypes
    return is_bare(method.name, method.plugin) and not isinstance(error, np.linalg.LinAlgError)


def _choice_of_auto(case: Case, method: Entrant, result: Any) -> Outcome:
    """What "auto" picked; or for a method, the accuracies for which "auto" picks it here."""
    picks = case.automatic()
    if method.name == AUTO:
        # A plain array has no `.info` to say what ran, and a subset chooses on the way.
        is_subset = case.call.variant_of and not isinstance(case.arguments[-1], np.ndarray)
        declared = None if is_subset else picks["absolute"]
        return {"picked": result.info.method if hasattr(result, "info") else declared}
    return {"auto_for": " ".join(key for key, name in picks.items() if name == method.name) or None}


def _history(run: Callable[..., Any]) -> dict[str, list[float]] | None:
    recorded = run(trace=True).info.history
    return {
        str(name): [float(f"{value:.6g}") for value in values[:_LONGEST_HISTORY]]
        for name, values in recorded.items()
        if values
    } or None
