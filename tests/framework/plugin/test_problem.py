"""Declaring a problem, composing its methods, and who owns which name."""

from dataclasses import replace

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.testing import check_method
from support import assert_close, method_names, normal

A = ef.gallery.matrix("random", 5)


def norm(a, *, method="auto", **options):
    run = ef.Run("norm", a, method=method, options=options, vectors=False)
    [value] = run.solve(*run.operands, returns={"norm": ((), float)})
    return run.unscaled("norm", value)


def from_eigh(method):
    def solve(a, **options):
        return np.abs(ef.eigvalsh(a, method=method.name, **options)).max(initial=0)

    return method.derive("norm", solve)


CALL = ef.Call("norm", norm, "unused:measure", ["norm"], values_only=True)
NORM = ef.Problem("norm", [CALL], auto="lapack", composed_from={"eigh": from_eigh})


def tridiagonal(d, e, *, vectors):
    return np.linalg.eigh(np.diag(d) + np.diag(e, -1))


def test_built_in_problems_come_through_the_hook():
    from eigenforge import problems

    offered = [problem.name for problem in problems.eigenforge_problems()]
    listed = [call.problem.name for call in ef.calls() if call.problem.plugin == "problems"]
    assert offered == list(dict.fromkeys(listed))
    assert offered[0] == "eigh"
    assert ef.find_call("svdvals").solve is ef.svdvals


def test_every_automatic_choice_is_installed():
    for call in ef.calls():
        problem, vectors = call.problem, not call.values_only
        picks = {
            problem.automatic(order, vectors, accuracy, stacked)
            for order in (1, 1000)
            for accuracy in ("absolute", *problem.auto_by_accuracy)
            for stacked in (None, order)
        }
        assert picks <= set(method_names(call.name))


def test_a_problem_is_composed_from_composed_methods_too(register):
    register(NORM)
    assert method_names("norm") == method_names("eigh")
    assert_close(norm(A), np.linalg.norm(A, 2), 5)
    ef.register(ef.Solver("mine", "eigh_tridiagonal", tridiagonal))
    try:
        assert_close(norm(A, method="mine", reduction="lapack"), np.linalg.norm(A, 2), 5)
    finally:
        ef.unregister("eigh_tridiagonal", "mine")
    assert "mine" not in method_names("norm")


def test_a_direct_method_hides_the_composed_one_from_later_compositions(register):
    register(NORM)
    (composed,) = [method for method in ef.methods("norm") if method.name == "lapack"]
    assert "syevd" in composed.summary


def test_a_problems_own_method_comes_before_one_composed_for_it(register):
    register(NORM)
    ef.register(ef.Solver("lapack", "norm", lambda a: 7.0))
    try:
        assert norm(A) == 7
    finally:
        ef.unregister("norm", "lapack")
    assert_close(norm(A), np.linalg.norm(A, 2), 5)


def test_unregister_removes_a_problem_with_its_methods():
    before = ef.calls(), ef.methods()
    ef.register(NORM)
    ef.register(ef.Solver("mine", "norm", np.linalg.norm))
    ef.register(replace(NORM, auto="cuppen"), replace_existing=True)
    assert ef.find_call("norm").problem.auto == "cuppen"
    assert "mine" not in method_names("norm")
    ef.unregister("norm")
    assert (ef.calls(), ef.methods()) == before


def test_a_plugins_problem_is_never_replaced_or_removed():
    clashing = replace(NORM, calls=[CALL, replace(CALL, name="eigvalsh")])
    with pytest.raises(ValueError, match=r"eigenforge\.register .* 'eigvalsh' belongs to plugin"):
        ef.register(clashing, replace_existing=True)
    with pytest.raises(ValueError, match="no problem 'eigh' was added by register"):
        ef.unregister("eigh")
    with pytest.raises(ValueError, match="unknown problem 'norm'"):
        ef.find_call("norm")


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ({"eihg": from_eigh}, "did you mean 'eigh'"),
        ({"eigh": lambda method: 1 / 0}, "ZeroDivisionError"),
        ({"eigh": lambda method: method}, "must return method.derive"),
    ],
)
def test_a_broken_composition_is_refused_and_leaves_nothing(sources, message):
    before = ef.calls(), ef.methods(), ef.load_failures()
    with pytest.raises(ValueError, match=message):
        ef.register(replace(NORM, composed_from=sources))
    assert (ef.calls(), ef.methods(), ef.load_failures()) == before


@pytest.mark.parametrize(
    ("changed", "error"),
    [
        ({"name": "two words"}, ValueError),
        ({"name": "a__b"}, ValueError),
        ({"calls": []}, ValueError),
        ({"calls": [CALL, CALL]}, ValueError),
        ({"calls": [norm]}, TypeError),
        ({"auto": None}, TypeError),
        ({"kind": "both"}, ValueError),
        ({"operands": ["matrix"]}, TypeError),
        ({"operands": [ef.Operand("rhs")]}, ValueError),
        ({"pose": "module:pose"}, TypeError),
        ({"baseline": None}, TypeError),
        ({"composed_from": ["eigh"]}, TypeError),
        ({"position": "first"}, TypeError),
    ],
)
def test_bad_problems(changed, error):
    with pytest.raises(error, match=next(iter(changed))):
        replace(NORM, **changed)


@pytest.mark.parametrize("changed", [{"measure": None}, {"fields": []}, {"spectrum": True}])
def test_bad_calls(changed):
    with pytest.raises((TypeError, ValueError), match=next(iter(changed))):
        replace(CALL, **changed)


@pytest.mark.parametrize("given", [{"kind": "c"}, {"structure": "round"}, {"requires": "real"}])
def test_bad_operands(given):
    with pytest.raises(ValueError, match=next(iter(given))):
        ef.Operand(**{"kind": "matrix"} | given)


def test_a_method_needs_a_known_problem_of_its_kind(products):
    with pytest.raises(ValueError, match=r"one of \['eigh', .*'product'.*, not 'prodcut'"):
        ef.Solver("mine", "prodcut", np.matmul)
    with pytest.raises(ValueError, match="problem of a transformation"):
        ef.Transformation("mine", "product", np.matmul)


@pytest.mark.parametrize("method", ["outer", "direct"])
def test_the_checks_make_up_each_kind_of_operand(method, products):
    assert {outcome.status for outcome in check_method(method)} == {"passed"}


def test_the_checks_find_a_wrong_method(products):
    wrong = ef.Solver("swapped", "product", lambda a, b: b @ a)
    status = {outcome.check: outcome.status for outcome in check_method(wrong, raises=False)}
    assert status["answers"] == "failed"


def test_a_variant_is_found_by_its_operands(products):
    assert ef.find_call("hessenberg", ["b"]).name == "product"
    assert ef.find_call("hessenberg").name == ef.find_call("hessenberg", ["rhs"]).name
    a, b = normal((5, 5)), A
    assert ef.accuracy(products.product(a, b), a, b).ok
