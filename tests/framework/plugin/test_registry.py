"""Methods added from a script: declaring, composing and checking what they return."""

import numpy as np
import pytest

import eigenforge as ef
from support import DTYPES, assert_accurate, assert_close, method_names

A = ef.gallery.matrix("random", 6)


def dense(a, *, vectors):
    """Right, but in another order and with other signs."""
    w, v = np.linalg.eigh(a)
    return w[..., ::-1], -v[..., ::-1] if vectors else None


def tridiagonal(d, e, *, vectors):
    return dense(np.diag(d) + np.diag(e, -1), vectors=vectors)


def reduce(a):
    return tuple(ef.tridiagonalize(a, method="lapack"))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    "solver",
    [
        ef.Solver("mine", "eigh", dense),
        ef.Solver("mine", "eigh", dense, stacks=True),
        ef.Solver("mine", "eigh_tridiagonal", tridiagonal),
    ],
)
def test_the_framework_scales_stacks_sorts_and_fixes_signs(solver, dtype, register):
    register(solver)
    stack = np.stack([ef.gallery.matrix(f, 6, dtype) for f in ("random", "random-overflow")])
    result = ef.eigh(stack, method="mine")
    assert_accurate(result, stack)
    assert_close(result.eigenvectors, ef.eigh(stack).eigenvectors, 6)
    assert_close(ef.eigvalsh(stack, method="mine"), result.eigenvalues, 6)


@pytest.mark.parametrize("dtype", DTYPES)
def test_any_reduction_pairs_with_any_solver(dtype, register):
    register(ef.Transformation("mine", "tridiagonalize", reduce))
    register(ef.Solver("mine", "eigh_tridiagonal", tridiagonal))
    a = ef.gallery.matrix("random", 9, dtype)
    for reduction in method_names("tridiagonalize"):
        for method in method_names("eigh_tridiagonal"):
            result = ef.eigh(a, method=method, reduction=reduction)
            assert (result.info.method, result.info.reduction) == (method, reduction)
            assert_accurate(result, a)


@pytest.mark.parametrize("n", [0, 1, 4])
def test_an_unknown_reduction_is_refused_at_every_order(n):
    with pytest.raises(ef.UnknownMethodError, match="did you mean 'householder'"):
        ef.eigh(np.eye(n), reduction="housholder")


def test_unregister_removes_the_composed_method_too():
    before = ef.methods()
    ef.register(ef.Solver("mine", "eigh_tridiagonal", tridiagonal))
    try:
        assert "mine" in method_names("eigvalsh")
        with pytest.raises(ef.UnknownMethodError):
            ef.unregister("eigh", "mine")
    finally:
        ef.unregister("eigh_tridiagonal", "mine")
    assert ef.methods() == before


def test_a_direct_method_comes_before_the_composed_one(register):
    register(ef.Solver("mine", "eigh_tridiagonal", tridiagonal))
    ef.register(ef.Solver("mine", "eigh", dense))
    try:
        assert ef.eigh(A, method="mine").info.reduction is None
    finally:
        ef.unregister("eigh", "mine")
    assert ef.eigh(A, method="mine").info.reduction == "householder"


def test_a_plugins_method_is_never_replaced_or_removed():
    with pytest.raises(ValueError, match=r"eigenforge\.register .* plugin 'cuppen'"):
        ef.register(ef.Solver("cuppen", "eigh", dense), replace_existing=True)
    with pytest.raises(ef.UnknownMethodError):
        ef.unregister("eigh_tridiagonal", "cuppen")
    assert_accurate(ef.eigh(A, method="cuppen"), A)


def test_a_name_that_is_taken_only_for_subsets_and_pencils_stays_free(register):
    built_in = [m for m in ef.methods() if m.name == "sturm"]
    register(ef.Solver("sturm", "eigh", dense))
    assert_accurate(ef.eigh(A, method="sturm"), A)
    assert [m for m in ef.methods() if m.name == "sturm" and m.problem != "eigh"] == built_in


def test_a_script_replaces_its_own_method_only_on_request(register):
    register(ef.Solver("mine", "eigh", dense, "First."))
    with pytest.raises(ValueError, match="belongs to"):
        ef.register(ef.Solver("mine", "eigh", dense))
    ef.register(ef.Solver("mine", "eigh", dense, "Second."), replace_existing=True)
    assert [m.summary for m in ef.methods("eigh") if m.name == "mine"] == ["Second."]


def test_options_and_info_reach_the_method(register):
    def solve(a, *, vectors, info, tol, order):
        info.count("iterations", 2)
        info.record(order, [tol])
        return dense(a, vectors=vectors)

    options = {"tol": ef.Option(0.5, minimum=0), "order": ef.Option("a", choices=["a", "b"])}
    register(ef.Solver("mine", "eigh", solve, options=options))
    info = ef.eigh([A, A], method="mine", order="b", trace=True).info
    assert (info.iterations, info.history) == (4, {"b": [0.5, 0.5]})
    assert ef.eigh(A, method="mine", tol=1, trace=True).info.history == {"a": [1]}
    for wrong in ({"order": "c"}, {"tol": np.nan}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            ef.eigh(A, method="mine", **wrong)


def test_declared_limits_are_enforced(register):
    register(ef.Solver("mine", "eigh_tridiagonal", tridiagonal, dtypes=["float64"], vectors=False))
    assert_close(ef.eigvalsh(A + 0j, method="mine"), np.linalg.eigvalsh(A), 6)
    with pytest.raises(ValueError, match="gives no vectors"):
        ef.eigh(A, method="mine")
    with pytest.raises(TypeError, match="not float32"):
        ef.eigvalsh(A.astype(np.float32), method="mine")


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, "must return"),
        ((np.ones(6), np.eye(6), 0), "of length 3"),
        ((np.ones(5), np.eye(6)), "eigenvalues of shape"),
        ((np.ones(6), None), "None for eigenvectors"),
        ((np.ones(6) * 1j, np.eye(6)), "dtype complex128"),
        ((np.full(6, np.nan), np.eye(6)), "NaN or infinity in eigenvalues"),
        ((np.ones(6), np.full((6, 6), np.inf)), "NaN or infinity in eigenvectors"),
    ],
)
@pytest.mark.parametrize("problem", ["eigh", "eigh_tridiagonal"])
def test_an_impossible_result_is_blamed_on_its_method(problem, returned, message, register):
    register(ef.Solver("mine", problem, lambda *_, vectors: returned))
    with pytest.raises(ef.MethodError, match=f"'mine' .*{message}"):
        ef.eigh(A, method="mine")


@pytest.mark.parametrize("method", ["cuppen", "tridiagonal-qr", "lapack"])
@pytest.mark.parametrize("part", ["d", "e"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_reduction_that_is_not_finite_never_gives_a_result(value, part, method, register):
    def broken(a):
        result = ef.tridiagonalize(a)
        getattr(result, part)[2] = value
        return result

    register(ef.Transformation("mine", "tridiagonalize", broken))
    with pytest.raises(ef.MethodError, match=f"'mine' returned NaN or infinity in {part}"):
        ef.tridiagonalize(A, method="mine")
    for call in (ef.eigh, ef.eigvalsh):
        with pytest.raises(ef.MethodError, match=f"'mine' returned NaN or infinity in {part}"):
            call(A, method=method, reduction="mine")


@pytest.mark.parametrize(
    ("changed", "error"),
    [
        ({"name": "auto"}, ValueError),
        ({"name": "a,b"}, ValueError),
        ({"name": " a"}, ValueError),
        ({"problem": "tridiagonalize"}, ValueError),
        ({"function": 3}, TypeError),
        ({"summary": None}, TypeError),
        ({"dtypes": ["int32"]}, ValueError),
        ({"options": {"tol": 1e-3}}, TypeError),
        ({"max_order": 0}, ValueError),
        ({"stacks": True}, ValueError),
    ],
)
def test_bad_declarations(changed, error):
    with pytest.raises(error, match=next(iter(changed))):
        ef.Solver(**{"name": "mine", "problem": "eigh_update", "function": dense} | changed)
