"""Running one method on samples through the public calls, and grading what it returns."""

import contextlib
import itertools
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import eigenforge
from eigenforge._accuracy import ACCURACY_LIMIT
from eigenforge._errors import ConvergenceError, GrowthWarning, SingularError, TinyColumnWarning
from eigenforge._types import Array
from eigenforge.conventions import measures
from eigenforge.conventions.inputs import times_power_of_two
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.problem import Call
from eigenforge.plugin.registry import find_call, registry
from eigenforge.testing._inputs import Sample, Samples


class Violation(Exception):
    """The method lacks the property that is being checked."""


def require(condition: Any, complaint: str) -> None:
    """Like `assert`, which `python -O` would remove."""
    if not condition:
        raise Violation(complaint)


def require_small(what: str, error: float) -> None:
    """Fail unless a scaled error is below the limit; NaN is not."""
    require(error < ACCURACY_LIMIT, f"{what} is {error:.3g}; the limit is {ACCURACY_LIMIT:g}")


def calls_of(method: Method) -> list[Call]:
    """The public calls that a method can serve."""
    calls = find_call(method.problem).problem.calls
    return [call for call in calls if method.vectors or call.values_only]


@contextlib.contextmanager
def registered(method: Method) -> Iterator[str]:
    """The name that reaches this very object while the context lasts."""
    table = registry().table
    if table.get((method.problem, method.name)) is method:
        yield method.name
        return
    # A new version of an installed method must be checked itself, not its namesake.
    taken = {name for _, name in table}
    aliases = (f"{method.name} ({number})" for number in itertools.count(2))
    name = next(n for n in itertools.chain([method.name], aliases) if n not in taken)
    candidate: Any = replace(method, name=name)
    eigenforge.register(candidate)
    try:
        yield name
    finally:
        eigenforge.unregister(method.problem, name)


class Trial:
    """One method under one check. `place` says which call and sample it has got to."""

    def __init__(self, method: Method, name: str) -> None:
        self.method, self.name = method, name
        self.calls = calls_of(method)
        self.samples = Samples(method)
        self.place = ""
        self.answers = self.refusals = 0

    def each(
        self, samples: Iterable[Sample], calls: Iterable[Call] | None = None
    ) -> Iterator[tuple[Call, Sample, tuple[Any, ...]]]:
        """Every call with every sample and the arguments that are posed from it."""
        for sample, call in itertools.product(samples, self.calls if calls is None else calls):
            self.place = f"{call.name} of {sample}"
            valid = self.samples.valid(sample)
            yield call, valid, self.samples.arguments(valid)

    def solve(self, call: Call, arguments: tuple[Any, ...], name: str | None = None) -> Any:
        """The finite result; None if the method is `conditional` and declines."""
        try:
            with warnings.catch_warnings(action="ignore", category=GrowthWarning):
                warnings.simplefilter("ignore", TinyColumnWarning)
                result = call.solve(*arguments, method=name or self.name)
        except (ConvergenceError, SingularError) as error:
            singular = isinstance(error, SingularError)
            if not (call.problem.may_refuse if singular else self.method.conditional):
                raise
            self.refusals += 1
            return None
        self.answers += 1
        for field, part in arrays(call, result).items():
            if field in call.may_overflow:
                part = np.where(np.isinf(part), 1, part)
            require(np.isfinite(part).all(), f"there is NaN or infinity in {field}")
        return result

    def grade(self, samples: Iterable[Sample], *, benign: bool = False) -> None:
        """Require an accurate result. On `benign` input no declaration excuses anything."""
        for call, _, arguments in self.each(samples):
            if (result := self.solve(call, arguments)) is None:
                continue
            accuracy = eigenforge.accuracy(result, *arguments, problem=call.name)
            require_small("the scaled residual", accuracy.residual)
            excused = self.method.loses_orthogonality and not benign
            if accuracy.orthogonality is not None and not excused:
                require_small("the scaled loss of orthogonality", accuracy.orthogonality)


def arrays(call: Call, result: Any) -> dict[str, Array]:
    """The parts of a result that are not None."""
    parts = call.parts(result)
    return {field: np.asarray(part) for field, part in parts.items() if part is not None}


def values(call: Call, result: Any) -> Array:
    """The spectrum in a result, as a vector."""
    return np.ravel(call.parts(result)[call.fields[0]])


def distance(
    found: Array, expected: Array, a: Array, *, relative: bool = False, degree: int = 1
) -> float:
    """The worst error of the values of `a`, paired in any order, in units of n ε ‖a‖.

    If `relative`, each expected value takes the place of ‖a‖. The values grow like ‖a‖^degree.
    """
    from scipy.optimize import linear_sum_assignment  # Slow to import.

    unit, exponent = measures.normalised(a)
    found, expected = (
        times_power_of_two(measures.double(x), -exponent.item()) for x in (found, expected)
    )
    size = np.abs(expected) if relative else measures.norm(unit)
    if degree != 1 and not relative:
        size = size * measures.norm(measures.double(a).T) ** (degree - 1)
    unit_error = max(a.shape) * float(np.finfo(a.dtype).eps) * size
    with np.errstate(all="ignore"):
        errors = np.abs(found[:, None] - expected) / np.maximum(unit_error, np.finfo(float).tiny)
    # Logarithms keep the costs comparable, and one pair over the limit outweighs all the rest.
    costs = np.log1p(np.minimum(errors, 1e300)) + errors.size * 4 * (errors >= ACCURACY_LIMIT)
    return float(errors[linear_sum_assignment(costs)].max(initial=0))
