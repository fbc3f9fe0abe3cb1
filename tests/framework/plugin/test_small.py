"""Declaring a kernel for small matrices, and the way of a call to it."""

import dataclasses

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.plugin import small
from eigenforge.plugin.registry import registry


def general(a, *, vectors, info, unused):
    info.count("general")
    return a.diagonal().real, np.eye(len(a))


def whole(a, w, vt, upper, compare, declined):
    """For diagonal matrices that are in order. It declines those that start with 0."""
    assert a.flags.carray and a.ndim == 3
    w[:], vt[:] = a.diagonal(0, 1, 2), np.eye(a.shape[1]) if len(vt) else 0
    declined[:] = a[:, 0, 0] == 0
    return int(declined.sum()), len(a), 1


def solver(function=whole, **keywords):
    kernel = ef.SmallKernel(
        function, lambda shape, *_: shape[-1] <= 3, counters=["matrices", "calls"], **keywords
    )
    options = {"unused": ef.Option(0)}
    return ef.Solver("mine", "eigh", general, options=options, small={"eigh": kernel})


def counts(a, method="mine", **keywords):
    return ef.eigh(a, method=method, **keywords).info.counts


def test_only_a_small_call_with_default_options_reaches_the_kernel(register):
    register(solver(reduction="none"))
    result = ef.eigh([[1, 0], [0, 2]], "u", method="mine")
    assert result.eigenvalues.tolist() == [1, 2]
    expected = ef.Info("eigh", "mine")
    expected.reduction, expected.triangle = "none", "U"
    expected.counts = {"matrices": 1, "calls": 1}
    assert vars(result.info) == vars(expected)
    assert counts(np.eye(4)) == counts(np.diag([0, 1])) == {"general": 1}
    assert counts(np.eye(2), unused=1) == counts(np.eye(2), trace=True) == {"general": 1}


def test_results_share_nothing(register):
    register(solver())
    counts(np.eye(2)).clear()
    assert counts(np.eye(2)) == {"matrices": 1, "calls": 1}


def test_registering_takes_effect_at_once(register):
    with pytest.raises(ef.UnknownMethodError):
        counts(np.eye(2))
    register(solver())
    assert "calls" in counts(np.eye(2))
    ef.register(dataclasses.replace(solver(), small={}), replace_existing=True)
    assert counts(np.eye(2)) == {"general": 1}
    ef.unregister("eigh", "mine")
    with pytest.raises(ef.UnknownMethodError):
        counts(np.eye(2))
    ef.register(solver())


def test_a_changed_copy_of_a_method_does_not_inherit_its_kernel():
    method = solver()
    assert dataclasses.replace(method, name="other").small == method.small != {}
    assert dataclasses.replace(method, function=print).small == {}
    assert dataclasses.replace(method, options={"unused": ef.Option(1)}).small == {}
    assert method.derive("eigh", print).small == {}


@pytest.mark.parametrize(
    ("source", "name", "problem"),
    [
        ("schur", "francis", "eig"),
        ("eigh_tridiagonal", "tridiagonal-qr", "eigh"),
        ("svd_bidiagonal", "golub-kahan", "svd"),
    ],
)
def test_a_function_derived_from_a_built_in_method_is_run(register, source, name, problem):
    def mine(a, **keywords):
        raise RuntimeError("mine has run")

    assert problem in registry().get(problem, name).small
    register(registry().get(source, name).derive(problem, mine, name="mine"))
    with pytest.raises(RuntimeError, match="mine has run"):
        getattr(ef, problem)(np.ones((3, 3)), method="mine")


@pytest.mark.parametrize("count", [1, 3])
def test_a_long_stack_comes_in_multiples_of_the_group(register, threads, count):
    lengths = []
    register(solver(lambda a, *others: lengths.append(len(a)) or whole(a, *others), group=7))
    threads(count)
    values = np.arange(1.0, 10001).reshape(50, 100, 2)
    result = ef.eigh(np.asfortranarray(values[..., None] * np.eye(2)), method="mine")
    assert np.array_equal(result.eigenvalues, values)
    assert result.info.counts == {"matrices": 5000, "calls": len(lengths)}
    assert len(lengths) > 1 and sum(length % 7 > 0 for length in lengths) == 1


@pytest.mark.parametrize(("cost", "pieces"), [(1, 4), (0.5, 2), (0.25, 1)])
def test_a_cheaper_kernel_gets_longer_pieces(register, threads, cost, pieces):
    register(solver(cost=cost))
    threads(2)
    assert counts(np.tile(np.eye(2), (4096, 1, 1)))["calls"] == pieces


def test_plans_do_not_pile_up(monkeypatch, register):
    register(solver())
    monkeypatch.setattr(small, "_MOST_PLANS", 3)
    for count in range(1, 9):
        assert counts(np.tile(np.eye(2), (count, 1, 1)))["matrices"] == count
        assert len(registry().plans) <= 3


@pytest.mark.parametrize(
    ("declare", "error", "message"),
    [
        (lambda: ef.SmallKernel(3, print), TypeError, "function"),
        (lambda: ef.SmallKernel(whole, 8), TypeError, "takes"),
        (lambda: ef.SmallKernel(whole, print, group=0), ValueError, "group"),
        (lambda: ef.SmallKernel(whole, print, cost=0), ValueError, "cost"),
        (lambda: ef.Solver("mine", "eigh", general, small={"eigh": whole}), TypeError, "small"),
        (lambda: ef.eigh(np.eye(2), method=["auto"]), TypeError, "method must be a name"),
    ],
)
def test_bad_declarations(declare, error, message):
    with pytest.raises(error, match=message):
        declare()
