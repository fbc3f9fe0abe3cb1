"""The checks, one for each property. They read a method's declarations, never its name."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from eigenforge._info import Info
from eigenforge._operator import Operator
from eigenforge.conventions import measures
from eigenforge.plugin.declarations import Method, Transformation
from eigenforge.plugin.problem import Problem
from eigenforge.plugin.registry import find_call
from eigenforge.testing._trial import (
    Trial,
    arrays,
    calls_of,
    distance,
    registered,
    require,
    require_small,
    values,
)

Body = Callable[[Trial], None]


class Check(NamedTuple):
    """A property, and which methods must have it."""

    body: Body
    applies: Callable[[Method], bool]


CHECKS: dict[str, Check] = {}


def _check(applies: Callable[[Method], bool] = lambda method: True) -> Callable[[Body], Body]:
    def add(body: Body) -> Body:
        CHECKS[body.__name__.replace("_", "-")] = Check(body, applies)
        return body

    return add


def _gives_spectrum(method: Method) -> bool:
    return any(call.spectrum for call in calls_of(method))


def _problem(method: Method) -> Problem:
    return find_call(method.problem).problem


def _has_both_forms(method: Method) -> bool:
    return {call.values_only for call in calls_of(method)} == {True, False}


@_check()
def answers(trial: Trial) -> None:
    """Whatever a method declares, it solves an easy problem, with orthogonal vectors."""
    require(trial.calls, f"it declares vectors=False, but {trial.method.problem} needs vectors")
    trial.grade(trial.samples.benign(), benign=True)
    require(not trial.refusals, "it raises ConvergenceError even on well-separated values")


@_check()
def orders_0_and_1(trial: Trial) -> None:
    """Empty and 1 x 1 input works."""
    trial.grade(trial.samples.of_orders([0, 1]))


@_check()
def small_orders(trial: Trial) -> None:
    """Results are accurate from order 2 on."""
    trial.grade(trial.samples.small())


@_check()
def large_orders(trial: Trial) -> None:
    """Results are accurate where the method switches to other code."""
    trial.grade(trial.samples.large())


@_check(lambda method: _problem(method).matrix.rectangular)
def shapes(trial: Trial) -> None:
    """Tall, wide and empty input works, also without full rank."""
    trial.grade(trial.samples.oblong())


@_check()
def dtypes(trial: Trial) -> None:
    """Each declared dtype is solved to its own precision, and the result keeps that precision."""
    trial.grade(trial.samples.typical())
    for call, sample, arguments in trial.each(trial.samples.typical()):
        if (result := trial.solve(call, arguments)) is not None:
            for field, part in arrays(call, result).items():
                kept = part.dtype.kind not in "fc" or part.real.dtype == sample.matrix.real.dtype
                require(kept, f"{field} has dtype {part.dtype}")


@_check()
def gallery(trial: Trial) -> None:
    """Results are accurate on every family of the gallery."""
    trial.grade(trial.samples.families())


@_check()
def extreme_scales(trial: Trial) -> None:
    """A huge or tiny matrix is solved as well as one of size 1."""
    trial.grade(trial.samples.scaled())


@_check()
def clusters(trial: Trial) -> None:
    """Close and equal values get accurate, orthogonal vectors."""
    trial.grade(trial.samples.clustered())


@_check()
def exact_zeros(trial: Trial) -> None:
    """A matrix that is singular, or reduced already, causes no breakdown."""
    trial.grade(trial.samples.sparse())


@_check(lambda method: _problem(method).stacks)
def stacks(trial: Trial) -> None:
    """Each matrix of a stack gets its own result, accurate on its own scale."""
    trial.grade(trial.samples.stacks())


@_check()
def repeatable(trial: Trial) -> None:
    """The same input gives the same bits, and a later call leaves an earlier result alone."""
    samples = trial.samples
    for sample, other in zip(samples.typical(), samples.typical(seed=1), strict=True):
        for call, _, arguments in trial.each([sample]):
            result = trial.solve(call, arguments)
            first = {} if result is None else arrays(call, result)
            kept = copy.deepcopy(first)
            trial.solve(call, samples.arguments(samples.valid(other)))
            for field, part in kept.items():
                require(np.array_equal(part, first[field]), f"a later call overwrote {field}")
            again = trial.solve(call, arguments)
            require((again is None) == (result is None), "only one of two equal calls converged")
            for field, part in kept.items():
                same = np.array_equal(part, arrays(call, again)[field])
                require(same, f"two equal calls differ in {field}; is a random start unseeded?")


@_check()
def input_unchanged(trial: Trial) -> None:
    """The caller's arrays are neither written to nor handed back."""
    for call, _, arguments in trial.each(trial.samples.typical()):
        before = copy.deepcopy(arguments)
        result = trial.solve(call, arguments)
        require(all(map(np.array_equal, arguments, before)), "the input was changed")
        for field, part in ({} if result is None else arrays(call, result)).items():
            shared = any(np.may_share_memory(part, argument) for argument in arguments)
            require(not shared, f"{field} shares memory with the input")


@_check(_has_both_forms)
def values_only(trial: Trial) -> None:
    """The values are the same with and without vectors."""
    full = next(call for call in trial.calls if not call.values_only)
    calls = [call for call in trial.calls if call.values_only]
    for call, sample, arguments in trial.each(trial.samples.known(), calls):
        alone, whole = trial.solve(call, arguments), trial.solve(full, arguments)
        if alone is not None and whole is not None:
            error = distance(
                values(call, alone), values(full, whole), sample.matrix, degree=call.degree
            )
            require_small(f"the scaled distance from the values of {full.name}", error)


def _compare_spectra(trial: Trial, *, relative: bool) -> None:
    samples = trial.samples.graded() if relative else trial.samples.known()
    for call, sample, arguments in trial.each(samples):
        if call.spectrum is None or sample.spectrum is None:
            continue
        if (result := trial.solve(call, arguments)) is not None:
            found = values(call, result)
            error = distance(
                found,
                call.spectrum(sample.spectrum),
                sample.matrix,
                relative=relative,
                degree=call.degree,
            )
            require_small(f"the scaled {'relative ' * relative}error of the values", error)


@_check(_gives_spectrum)
def exact_spectra(trial: Trial) -> None:
    """The values are the true ones, each as often as it occurs."""
    _compare_spectra(trial, relative=False)


@_check(lambda method: method.relative_accuracy and _gives_spectrum(method))
def relative_accuracy(trial: Trial) -> None:
    """Even the smallest values of a graded matrix have nearly all their digits."""
    _compare_spectra(trial, relative=True)


@_check(lambda method: isinstance(method, Transformation))
def operators(trial: Trial) -> None:
    """A factor that is returned as an `Operator` applies the matrix that it forms.

    A transformation's own call only forms it; the solvers that build on it only apply it.
    """

    def watched(*arguments: Any, info: Info, **keywords: Any) -> Any:
        returned = trial.method._run(info, arguments, keywords)
        for part in returned if isinstance(returned, tuple | list) else ():
            if isinstance(part, Operator):
                _require_consistent(part)
        return returned

    with registered(replace(trial.method, function=watched)) as name:
        for call, _, arguments in trial.each(trial.samples.small()):
            trial.solve(call, arguments, name)


def _require_consistent(q: Operator) -> None:
    n = q.shape[1]
    # Not the identity, for which a product from the wrong side would pass.
    b = np.random.default_rng(0).standard_normal((n, 3)).astype(q.dtype)
    products = {"Q b": q.apply(b), "Qᴴ b": q.apply(b, adjoint=True)}
    formed = measures.double(q.form())
    for (what, product), matrix in zip(products.items(), (formed, formed.conj().T), strict=True):
        error = measures.scaled(
            measures.norm(product - matrix @ b), measures.norm(b), 0, n, q.dtype
        )
        require_small(f"the scaled difference between {what} applied and formed", error)
    gap = measures.norm(q.leading_columns(n // 2) - formed[:, : n // 2])
    require_small("the scaled error of leading_columns", measures.scaled(gap, 1.0, 0, n, q.dtype))
