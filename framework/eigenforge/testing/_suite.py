"""Choosing the methods and their checks, and running them from Python or from pytest."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from eigenforge._errors import UnknownMethodError, describe, suggest
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.registry import find_call, methods, registry
from eigenforge.testing._checks import CHECKS
from eigenforge.testing._trial import Trial, Violation, registered

Status = Literal["passed", "failed", "skipped"]


class Outcome(NamedTuple):
    """How one method did in one check.

    `status` is "passed", "failed" or "skipped"; unless it passed, `reason` says why.

    Examples
    --------
    >>> print(Outcome("eigh", "mine", "clusters", "failed", "the vectors are parallel"))
    eigh method 'mine' failed clusters: the vectors are parallel
    """

    problem: str
    method: str
    check: str
    status: Status
    reason: str = ""

    def __str__(self) -> str:
        verdict = f"{self.problem} method {self.method!r} {self.status} {self.check}"
        return f"{verdict}: {self.reason}" if self.reason else verdict


class ConformanceError(AssertionError):
    """A method failed the suite. The message has a line for each check that it failed."""


@dataclass(frozen=True)
class Case:
    """One check of one method. Calling it runs it as a pytest test."""

    method: Method
    check: str

    def outcome(self, status: Status, reason: str = "") -> Outcome:
        return Outcome(self.method.problem, self.method.name, self.check, status, reason)

    def run(self) -> tuple[Outcome, BaseException | None]:
        """The outcome, and the exception that the method raised, if it did."""
        with registered(self.method) as name:
            trial = Trial(self.method, name)
            try:
                CHECKS[self.check].body(trial)
            except (Exception, SystemExit) as error:
                cause = None if isinstance(error, Violation) else error
                reason = describe(cause) if cause is not None else str(error)
                return self.outcome("failed", ": ".join(filter(None, [trial.place, reason]))), cause
        if not trial.answers:
            reason = "it converged on none of the input" if trial.refusals else "no input suits it"
            return self.outcome("skipped", reason), None
        return self.outcome("passed"), None

    def __call__(self) -> None:
        import pytest

        __tracebackhide__ = True
        outcome, cause = self.run()
        if outcome.status == "failed":
            raise ConformanceError(str(outcome)) from cause
        if outcome.status == "skipped":
            pytest.skip(str(outcome))


def cases(method: Method) -> list[Case]:
    """The checks that follow from what a method declares."""
    return [Case(method, name) for name, check in CHECKS.items() if check.applies(method)]


def select(
    wanted: Sequence[str | Method], problem: str | None = None, plugin: str | None = None
) -> list[Method]:
    """The methods meant; all if none is named. Never none, or a typo would pass for success."""
    known = methods(problem)
    if plugin is not None:
        owners = sorted({method.plugin for method in known})
        if plugin not in owners:
            raise _unknown(f"no method comes from plugin {plugin!r}; {suggest(plugin, owners)}")
        known = [method for method in known if method.plugin == plugin]
    chosen: list[Method] = []
    for item in wanted:
        if isinstance(item, Method):
            if problem is not None and find_call(problem).problem.name != item.problem:
                raise ValueError(f"method {item.name!r} is for {item.problem}, not {problem}")
            chosen.append(item)
        elif not isinstance(item, str):
            raise TypeError(f"method must be a name, a Solver or a Transformation, not {item!r}")
        elif namesakes := [method for method in known if method.name == item]:
            chosen += namesakes
        else:
            names = sorted({method.name for method in known})
            kind = f"{problem} method" if problem else "method"
            raise _unknown(f"unknown {kind} {item!r}; {suggest(item, names)}")
    return list(dict.fromkeys(chosen)) if wanted else known


def _unknown(message: str) -> UnknownMethodError:
    return UnknownMethodError(registry().with_failures(message))


def _all_cases(chosen: Iterable[Method]) -> list[Case]:
    return [case for method in chosen for case in cases(method)]


def check_method(
    method: str | Method, *, problem: str | None = None, raises: bool = True
) -> list[Outcome]:
    """Run the conformance suite on a method, in this process.

    Parameters
    ----------
    method
        A `Solver` or a `Transformation`, registered or not; or a name, which stands for the
        methods of that name for every problem.
    problem
        The name of a call, to check only the method for it.
    raises
        False to have failures returned rather than raised.

    Returns
    -------
    list of Outcome
        One for each check that applies to what the method declares.

    Raises
    ------
    ConformanceError
        If a check fails. It names the method, the check and the input.

    See Also
    --------
    parametrize_with_checks : The same checks under pytest.

    Examples
    --------
    >>> import eigenforge as ef
    >>> def diagonal(a, *, vectors):
    ...     return a.diagonal().real, None
    >>> solver = ef.Solver("diagonal", "eigh", diagonal, vectors=False)
    >>> status = {o.check: o.status for o in check_method(solver, raises=False)}
    >>> status["repeatable"], status["exact-spectra"]
    ('passed', 'failed')
    """
    results = [case.run() for case in _all_cases(select([method], problem))]
    outcomes = [outcome for outcome, _ in results]
    if raises and (failures := [str(o) for o in outcomes if o.status == "failed"]):
        first_cause = next((cause for _, cause in results if cause is not None), None)
        raise ConformanceError("\n".join(failures)) from first_cause
    return outcomes


def parametrize_with_checks(
    *methods: str | Method, problem: str | None = None, plugin: str | None = None
) -> Any:
    """A pytest decorator that makes a test of each check of each method.

    The test takes an argument named `check`, and calls it.

    Parameters
    ----------
    *methods
        As for `check_method`. By default, every registered method.
    problem
        The name of a call, to keep only the methods for it.
    plugin
        The name of an entry point, to keep only its methods.

    See Also
    --------
    check_method : The same checks without pytest.

    Examples
    --------
    >>> @parametrize_with_checks(plugin="cuppen")
    ... def test_conformance(check):
    ...     check()
    """
    import pytest

    found = _all_cases(select(methods, problem, plugin))
    ids = [f"{case.method.problem}-{case.method.name}-{case.check}" for case in found]
    return pytest.mark.parametrize("check", found, ids=ids)
