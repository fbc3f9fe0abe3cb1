"""The function that measures one cell."""

import dataclasses

import numpy as np
import pytest

import eigenforge as ef
from eigenforge_dashboard._measuring import grading, timing
from eigenforge_dashboard._measuring.cases import gallery_case
from eigenforge_dashboard._measuring.cell import measure
from eigenforge_dashboard._measuring.effort import Effort
from eigenforge_dashboard._measuring.memory import peak_bytes
from support import blas_threads, unruly

BRIEF = Effort(0.002)


def case(family="random", order=12, dtype="float64", problem="eigh"):
    return gallery_case(ef.find_call(problem), family, order, dtype)


@pytest.mark.parametrize("call", ef.calls(), ids=lambda call: call.name)
def test_every_call_can_be_measured(call):
    method = call.problem.automatic(12, not call.values_only)
    outcome = measure(case("graded", problem=call.name), method, BRIEF)
    assert (outcome["status"], outcome["reason"]) == ("ok", None)
    assert outcome["seconds"] > 0 and outcome["spread"] >= 0 and outcome["peak_bytes"] > 0
    assert outcome["residual"] < 20


def test_errors_are_those_of_the_framework_and_of_the_exact_spectrum():
    posed = case("toeplitz")
    result = ef.eigh(*posed.arguments, method="lapack")
    outcome = measure(posed, "lapack", BRIEF)
    exact = ef.gallery.spectrum("toeplitz", 12)
    errors = abs(result.eigenvalues - exact) / exact
    assert (outcome["residual"], outcome["orthogonality"]) == pytest.approx(
        ef.accuracy(result, *posed.arguments)
    )
    assert outcome["exact_values"] == list(exact)
    np.testing.assert_allclose(outcome["relative_errors"], errors, rtol=0.01)
    assert outcome["max_relative_error"] == errors.max()


def test_an_exact_zero_has_no_relative_error():
    outcome = measure(case("clement", 5), "lapack", BRIEF)
    assert np.isnan(outcome["relative_errors"]).tolist() == [False, False, True, False, False]
    assert outcome["max_relative_error"] < 1e-14
    assert "relative_errors" not in measure(case("zero"), "lapack", BRIEF)


def test_complex_values_are_paired_by_distance():
    exact = np.array([1 - 2j, 1 + 2j, 0.5])
    found = grading._against_exact(np.array([1 + 2j, 0.5, 1 + 1e-9 - 2j]), exact)
    assert found["max_relative_error"] == pytest.approx(1e-9 / 5**0.5, rel=1e-3)


def test_iterations_and_history_come_from_the_method(register):
    def counting(a, *, vectors, info):
        info.count("iterations", 3)
        info.record("off-diagonal", [1.0, 0.25, 0.0])
        return unruly.honest(a, vectors=vectors)

    register(ef.Solver("counting", "eigh", counting))
    outcome = measure(case(), "counting", BRIEF)
    assert (outcome["iterations"], outcome["history"]) == (3, {"off-diagonal": [1.0, 0.25, 0.0]})


def test_declared_loss_of_orthogonality_is_still_inaccurate(register):
    def stretched(a, *, vectors):
        w, v = np.linalg.eigh(a)
        return w, 1.001 * v

    register(ef.Solver("stretched", "eigh", stretched, loses_orthogonality=True))
    outcome = measure(case(), "stretched", BRIEF)
    assert outcome["status"] == "inaccurate" and "declares" in outcome["reason"]


def test_a_real_tridiagonal_solver_is_not_skipped_on_complex_input(register):
    [baseline] = [m for m in ef.methods("eigh_tridiagonal") if m.name == "lapack"]
    register(dataclasses.replace(baseline, name="real", dtypes=["float64"]))
    posed = case("toeplitz", dtype="complex128", problem="eigh_tridiagonal")
    assert measure(posed, "real", BRIEF)["status"] == "ok"


def test_blas_gets_as_many_threads_as_our_own_methods(register, threads):
    seen = set()

    def watching(a, *, vectors):
        seen.update(blas_threads())
        return unruly.honest(a, vectors=vectors)

    register(ef.Solver("watching", "eigh", watching))
    threads(1)
    assert measure(case(), "watching", BRIEF)["status"] == "ok"
    assert seen == {1}


def test_time_is_the_median_and_spread_the_interquartile_range(monkeypatch):
    clock, durations = [0.0], iter([2.0, 30.0, 4.0])

    def run():
        clock[0] += next(durations)

    monkeypatch.setattr(timing.time, "perf_counter", lambda: clock[0])
    assert timing.time_warm(run, first=5.0, budget=1.0)[:2] == (4.0, 14.0)


@pytest.mark.parametrize(("first", "expected"), [(5.0, (2.0, None)), (0.5, (4.0, 14.0))])
def test_a_call_that_is_slow_twice_is_not_made_again(monkeypatch, first, expected):
    clock, durations = [0.0], iter([2.0, 30.0, 4.0])

    def run():
        clock[0] += next(durations)

    monkeypatch.setattr(timing.time, "perf_counter", lambda: clock[0])
    assert timing.time_warm(run, first, budget=0.1, slow=1.0)[:2] == expected


def test_peak_memory_counts_what_is_freed_before_the_end():
    assert 8e6 <= peak_bytes(lambda: np.ones(10**6).sum()) < 12e6
