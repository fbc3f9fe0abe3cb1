"""Which methods and checks the function and the pytest parameters pick, and how values pair."""

import mpmath
import numpy as np
import pytest

import eigenforge as ef
from eigenforge.testing import check_method, parametrize_with_checks
from eigenforge.testing._inputs import _graded_tridiagonal
from eigenforge.testing._trial import distance
from support import LIMIT, eps, run_python


def solve(d, e, *, vectors):
    return np.linalg.eigh(np.diag(d) + np.diag(e, -1))


def small(name="mine", function=solve, **declared):
    return ef.Solver(name, "eigh_tridiagonal", function, dtypes="float64", max_order=4, **declared)


def ids(*methods, **filters):
    return parametrize_with_checks(*methods, **filters).kwargs["ids"]


def test_a_name_stands_for_the_method_of_every_problem(register):
    register(small())
    assert {o.problem for o in check_method("mine")} == {
        "eigh",
        "eigh_tridiagonal",
        "eigh_subset",
        "eigh_tridiagonal_subset",
        "eigh_pencil",
    }
    assert {o.problem for o in check_method("mine", problem="eigvalsh")} == {"eigh"}


def test_an_object_is_checked_rather_than_its_namesake_and_leaves_no_trace():
    before = ef.methods()
    outcomes = check_method(small("cuppen", lambda d, e, vectors: (d, None)), raises=False)
    assert outcomes[0][:4] == ("eigh_tridiagonal", "cuppen", "answers", "failed")
    assert ef.methods() == before


def test_an_interrupt_is_not_a_failure_and_leaves_no_trace():
    def interrupted(d, e, *, vectors):
        raise KeyboardInterrupt

    before = ef.methods()
    with pytest.raises(KeyboardInterrupt):
        check_method(small(function=interrupted))
    assert ef.methods() == before


def test_declarations_decide_which_checks_apply():
    plain = set(ids(small()))
    assert set(ids(small(relative_accuracy=True))) - plain == {
        "eigh_tridiagonal-mine-relative-accuracy"
    }
    assert plain - set(ids(small(vectors=False))) == {"eigh_tridiagonal-mine-values-only"}


def test_parameters_of_one_plugin():
    found = ids(plugin="tridiagonal-qr", problem="eigh")
    assert "eigh-tridiagonal-qr-stacks" in found
    assert all(name.startswith("eigh-tridiagonal-qr-") for name in found)


@pytest.mark.parametrize(
    ("methods", "filters", "error", "words"),
    [
        (["cupen"], {}, ef.UnknownMethodError, "did you mean 'cuppen'"),
        (["cuppen"], {"problem": "tridiagonalize"}, ef.UnknownMethodError, "tridiagonalize method"),
        ([], {"plugin": "absent"}, ef.UnknownMethodError, "no method comes from plugin 'absent'"),
        ([], {"problem": "eihg"}, ValueError, "unknown problem"),
        ([small()], {"problem": "eigh"}, ValueError, "is for eigh_tridiagonal"),
        ([solve], {}, TypeError, "a name, a Solver or a Transformation"),
    ],
)
def test_a_mistaken_choice_is_an_error_not_an_empty_suite(methods, filters, error, words):
    with pytest.raises(error, match=words):
        parametrize_with_checks(*methods, **filters)


def test_a_parameter_fails_or_skips_its_test():
    def declines(d, e, *, vectors):
        raise ef.ConvergenceError("no luck")

    cases = parametrize_with_checks(small(function=declines, conditional=True)).args[1]
    by_check = {case.check: case for case in cases}
    with pytest.raises(AssertionError, match="'mine' failed answers"):
        by_check["answers"]()
    with pytest.raises(pytest.skip.Exception, match="converged on none"):
        by_check["small-orders"]()


def test_the_function_needs_no_pytest():
    code = (
        "import sys; sys.modules['pytest'] = None; from eigenforge.testing import check_method;"
        "print(check_method('lapack', problem='tridiagonalize')[0].status)"
    )
    assert run_python("-c", code).stdout == "passed\n"


def test_values_pair_in_any_order_but_only_once():
    a, exact = np.eye(3), np.array([1 + 1j, 1 - 1j, 2])
    assert distance(exact[::-1], exact, a) == 0
    assert distance(exact[2:], exact, a) == 0
    assert distance(exact[[0, 0, 2]], exact, a) > LIMIT


@pytest.mark.parametrize("dtype", ["float32", "complex128"])
def test_the_graded_reference_has_every_digit(dtype):
    sample = _graded_tridiagonal(12, np.dtype(dtype))
    with mpmath.workdps(60):
        exact = mpmath.eigsy(mpmath.matrix(sample.matrix.real.tolist()), eigvals_only=True)
    np.testing.assert_allclose(sample.spectrum, sorted(map(float, exact)), rtol=2 * eps("float64"))
