"""What is raced beside the registered methods: "auto", and bare NumPy or SciPy."""

import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from eigenforge_dashboard._measuring.bare import find_bare
from eigenforge_dashboard._measuring.cases import Case, gallery_case
from eigenforge_dashboard._measuring.cell import measure
from eigenforge_dashboard._measuring.effort import Effort
from eigenforge_dashboard._measuring.selection import entrants
from support import unruly

GRADING = Effort(0, memory=False)
WITH_BARE = [call for call in ef.calls() if find_bare(call)]


def case(problem="eigh", family="random", order=12, dtype="float64"):
    return gallery_case(ef.find_call(problem), family, order, dtype)


@pytest.mark.parametrize(
    ("name", "function"),
    [
        *((name, getattr(np.linalg, name)) for name in ("eigh", "eig", "svdvals", "qr", "lstsq")),
        ("eigh_pencil", scipy.linalg.eigh),
        ("eigvalsh_subset", scipy.linalg.eigvalsh),
        ("hessenberg", scipy.linalg.hessenberg),
        ("svd_subset", None),
        ("eigh_factored", None),
    ],
)
def test_the_bare_function_is_the_librarys_own(name, function):
    assert getattr(find_bare(ef.find_call(name)), "function", None) is function


@pytest.mark.parametrize("call", WITH_BARE, ids=lambda call: call.name)
def test_it_solves_the_same_problem_and_is_graded(call):
    outcome = measure(case(call.name), find_bare(call).library, GRADING)
    assert (outcome["status"], outcome["reason"]) == ("ok", None)
    assert 0 <= outcome["residual"] < 20


def test_its_small_values_are_graded_too():
    posed = case("svd", "graded")
    errors = np.linalg.svd(*posed.arguments).S / posed.exact - 1
    assert measure(posed, "numpy", GRADING)["max_relative_error"] == pytest.approx(max(abs(errors)))


def test_input_that_scipy_does_not_take_is_skipped():
    posed = Case("eigh_tridiagonal", "mine", 2, "complex128", (np.ones(2), np.array([1j])))
    assert measure(posed, "scipy", GRADING)["status"] == "skipped"


def test_a_method_named_numpy_keeps_its_name(register):
    register(ef.Solver("numpy", "eigh", unruly.stalls))
    [entrant] = [each for each in entrants(ef.find_call("eigh")) if each.name == "numpy"]
    assert isinstance(entrant, ef.Solver)
    assert measure(case(), "numpy", GRADING)["status"] == "failed"


@pytest.mark.parametrize("problem", ["eigh", "eigvalsh"])
def test_auto_says_what_it_picked_and_so_does_that_method(problem):
    posed = case(problem)
    picked = measure(posed, "auto", GRADING)["picked"]
    assert picked == ef.eigh(*posed.arguments).info.method
    assert measure(posed, picked, GRADING)["auto_for"] == "absolute"
    assert measure(posed, "lapack", GRADING)["auto_for"] is None


def test_the_pick_goes_by_the_shorter_side():
    tall = Case("eigh_factored", "mine", 900, "float64", (np.ones((900, 3)), np.ones(900)))
    assert tall.automatic()["relative"] == tall.call.problem.automatic(3, True, "relative")
