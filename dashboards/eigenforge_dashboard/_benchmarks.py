"""The classes that asv runs.

Each method has a class of its own. asv addresses a parameter by its position, so with the methods
in one list, a commit that adds a method would have its neighbours' results filed under wrong names.
"""

import math
import os
import statistics
from typing import Any, ClassVar

import eigenforge as ef
from eigenforge_dashboard._measuring.cases import Case, gallery_case
from eigenforge_dashboard._measuring.cell import Outcome, measure
from eigenforge_dashboard._measuring.effort import Effort
from eigenforge_dashboard._measuring.machine import blas_threads, settle
from eigenforge_dashboard._measuring.selection import chosen_methods
from eigenforge_dashboard._results.asv_layout import PARAMETERS, RATIO, SEPARATOR, VERSION, to_word
from eigenforge_dashboard._results.rows import Entrant, declares, title

# A harmless change of rounding can double an error below the floor, and asv would flag that.
# The ceiling keeps an infinite error a number.
_ERROR_FLOOR, _ERROR_CEILING = 0.1, 1e30
_ACCURACY = Effort(0, memory=False, history=False)
_MEMORY = Effort(0, history=False)
_TIMING, _TURNS = Effort(0.05, memory=False, history=False), 3


def _with(**attributes: Any) -> Any:
    """asv reads the settings of a benchmark from the attributes of its function."""

    def decorate(function: Any) -> Any:
        vars(function).update(attributes)
        return function

    return decorate


class Machine:
    version = VERSION

    @_with(unit="threads")
    def track_threads(self) -> int:
        """The number of threads that the other benchmarks had."""
        return ef.get_num_threads()


class _Cell:
    """What every method is measured for. asv starts a process for each benchmark and cell."""

    version = VERSION
    param_names = PARAMETERS
    problem: ClassVar[str]
    _case: Case
    _cell: tuple[Any, ...] | None = None

    def setup(self, method: str, plugin: str, matrix: str, order: int, dtype: str) -> None:
        if self._cell == (matrix, order, dtype):  # asv sets up again before every sample.
            return
        if matrix not in [family.name for family in ef.gallery.families(self.problem)]:
            raise NotImplementedError(f"{matrix} is no input for {self.problem}")
        self._case = gallery_case(ef.find_call(self.problem), matrix, order, dtype)
        [(_, [entrant])] = chosen_methods([self._case.call], [method])
        self._solve = self._case.solver(entrant)
        _compile_elsewhere(self._case, method)
        self._outcome = self._measure(method, _ACCURACY)
        blas_threads(ef.get_num_threads())  # For the rest of the process, as `measure` does.
        settle()
        self._cell = (matrix, order, dtype)

    def _measure(self, method: str, effort: Effort) -> Outcome:
        outcome = measure(self._case, method, effort)
        if outcome["status"] in ("ok", "inaccurate"):
            return outcome
        [(_, [entrant])] = chosen_methods([self._case.call], [method])
        conditional = declares(self._case.acting(entrant), "conditional")
        # One failed benchmark makes `asv continuous` give up, so a declared failure is a skip.
        declared = conditional and outcome["reason"].startswith(ef.ConvergenceError.__name__)
        skipped = declared or outcome["status"] == "skipped"
        raise (NotImplementedError if skipped else RuntimeError)(outcome["reason"])

    def _error(self, name: str) -> float:
        error = self._outcome[name]
        return math.nan if error is None else min(max(error, _ERROR_FLOOR), _ERROR_CEILING)

    @_with(repeat=(5, 25, 1.0), warmup_time=0.05)
    def time_solve(self, *_: Any) -> None:
        if self._outcome["status"] != "ok":  # A wrong answer has no time; its error is tracked.
            from asv_runner.benchmarks.mark import SkipNotImplemented

            raise SkipNotImplemented(self._outcome["reason"])
        self._solve()

    def peakmem_solve(self, *_: Any) -> None:
        self._solve()

    @_with(unit="bytes")
    def track_extra_memory(self, method: str, *_: Any) -> int:
        """The call's own share of the peak, which the interpreter's hides at small orders."""
        return self._measure(method, _MEMORY)["peak_bytes"]

    @_with(unit="n eps")
    def track_error_residual(self, *_: Any) -> float:
        return self._error("residual")


class _WithVectors(_Cell):
    @_with(unit="n eps")
    def track_error_orthogonality(self, *_: Any) -> float:
        return self._error("orthogonality")


def _race(baseline: str) -> dict[str, Any]:
    """The benchmark of a method's time over this baseline's, by its name."""

    def track(self: _Cell, method: str, *_: Any) -> float:
        """The two take turns, so that a busy machine slows both alike."""
        ratios = []
        for _turn in range(_TURNS):
            ours, theirs = self._measure(method, _TIMING), self._measure(baseline, _TIMING)
            if ours["status"] != "ok" or theirs["status"] != "ok":
                return math.nan
            ratios.append(ours["seconds"] / theirs["seconds"])
        return statistics.median(ratios)

    track.__name__ = RATIO + to_word(baseline)
    return {track.__name__: _with(unit=f"times {title(baseline)}")(track)}


class _Absent(_WithVectors):
    def setup(self, *_: Any, **__: Any) -> None:
        raise NotImplementedError("this commit does not have the method")


def _compile_elsewhere(case: Case, method: str) -> None:
    """Fill the kernel cache from a child, or the compiler's memory would count as the method's."""
    if not hasattr(os, "fork") or "ASV" not in os.environ:  # Only asv's processes are ours to fork.
        return
    if child := os.fork():
        os.waitpid(child, 0)
        return
    try:
        measure(case, method, _ACCURACY)
    finally:
        os._exit(0)


def for_method(
    call: ef.Call, method: Entrant, grid: list[list[Any]], timeout: float, raced: bool
) -> type:
    """The benchmarks of one method, over a grid of matrices, orders and dtypes."""
    bases: list[type] = [] if call.values_only else [_WithVectors]
    params = [[method.name], [method.plugin], *grid]
    settings = {"problem": call.name, "params": params, "timeout": timeout}
    if raced and method.name != call.problem.baseline:
        settings |= _race(call.problem.baseline)
    return type(call.name + SEPARATOR + to_word(method.name), (*bases, _Cell), settings)


def for_absent_method(name: str, grid: list[Any]) -> type:
    """Benchmarks that are all skipped."""
    settings: dict[str, Any] = {"params": [[None], [None], *grid]}
    for baseline in {call.problem.baseline for call in ef.calls()}:
        settings |= _race(baseline)
    return type(name, (_Absent,), settings)
