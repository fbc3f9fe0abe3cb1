"""The method `qd`: its values against exact ones, breakdown, and growth."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge_plugins.jqr import bidiagonal, bidiagonal_steps, qd
from support import DTYPES, assert_accurate, assert_close, eps, normal, worked_examples
from support.indefinite import gram, precise_eigenvalues, random_signs, relative_error

dtypes = pytest.mark.parametrize("dtype", DTYPES)


def by_qd(g, j, **options):
    return ef.eigvalsh_factored(g, j, method="qd", **options)


def with_info(g, j):
    """The public call returns a plain array."""
    info, order = ef.Info("eigh_factored", "qd"), np.argsort(-np.asarray(j), kind="stable")
    w, _ = qd.solve(g[order], np.asarray(j)[order], vectors=False, max_iterations=200, info=info)
    return np.sort(w), info


@dtypes
@pytest.mark.parametrize("case", worked_examples("eigh_factored"))
def test_the_examples_of_the_dissertation(case, dtype):
    g = np.array(case["g"], dtype)
    w, exact = by_qd(g, case["j"]), precise_eigenvalues(g, case["j"])
    exact[np.array(case["eigenvalues"]) == 0] = 0
    assert w.dtype == g.real.dtype
    np.testing.assert_allclose(w, exact, rtol=max(case["rtol"], eps(dtype)))


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("decades", [0, 20])
def test_the_errors_follow_the_growth(dtype, decades):
    g, j = normal((28, 14), dtype), random_signs(28)
    g *= np.random.default_rng(0).permutation(np.logspace(0, -decades, 14))
    w, info = with_info(g, j)
    assert 1 < info.growth < 20 * 14**1.5 and info.inertia == ((w > 0).sum(), (w < 0).sum(), 0)
    assert relative_error(w, precise_eigenvalues(g, j)) < 4 * eps(dtype) * (14 + info.growth)


def test_the_rotating_rod():
    g, j = ef.gallery.matrix("rod", 200), np.repeat([1, -1], 200)
    assert relative_error(by_qd(g, j), np.sort(ef.gallery.spectrum("rod", 200))) < 2e-9


@dtypes
@pytest.mark.parametrize("shape", [(3, 9), (20, 9)], ids=str)
def test_singular_factors_have_exact_zeros(dtype, shape):
    g = np.rint(3 * normal((shape[0], 3), dtype)) @ np.rint(3 * normal((3, 9), dtype, 1))
    w = by_qd(g, j := random_signs(shape[0]))
    assert np.count_nonzero(w) == 3
    assert_close(w, np.linalg.eigvalsh(gram(g, j)), 20)
    assert not by_qd(np.r_[g, g], np.repeat([1, -1], len(g))).any()


@pytest.mark.parametrize("seed", range(6))
def test_a_bidiagonal_with_splits_and_grading(seed):
    rng = np.random.default_rng(seed)
    d = rng.permutation(np.logspace(0, -8 * seed, 10))
    e = np.r_[0.4 * np.minimum(d[:-1], d[1:]) * (rng.random(9) < 0.8), 0]
    signs = rng.choice([-1, 1], 10) if seed != 3 else -np.ones(10, int)
    exact = precise_eigenvalues(np.diag(d) + np.diag(e[:-1], 1), signs)
    assert relative_error(np.sort(qd.eigenvalues(d, e, signs, 200)), exact) < 40 * eps(float)


def test_a_shift_that_makes_a_pivot_zero():
    q, e, counts = np.array([1.0, -4, 1]), np.array([1.0, 0, 0]), np.zeros(3, np.int64)
    qd._count_below(q, e, np.array([1.0, 1 + 1e-9, -4]), counts)
    assert counts.tolist() == [2, 2, 0]  # The values are -1 ± √5, and 1.


def test_estimates_that_are_far_off_are_still_restored():
    q, e = np.array([1.0, -4]), np.array([1.0, 0])
    w = qd._restored(q, e, np.arange(2), np.array([0.5, 70]), 1e-16)
    assert_close(w, [-1 - 5**0.5, -1 + 5**0.5], 1)


@pytest.mark.parametrize("n", [2, 40])
def test_columns_of_j_norm_zero_lead_to_another_start(n):
    w, info = with_info(np.kron(np.eye(n // 2), [[1.0, 1], [1, -1]]), np.tile([1, -1], n // 2))
    assert info.iterations > 1
    assert_close(w, np.repeat([-2, 2], n // 2), n)


def test_growth_in_every_start_is_a_warning_and_breakdown_an_error(monkeypatch):
    monkeypatch.setattr(bidiagonal, "_ATTEMPTS", 1)
    g = np.array([[1, 1], [1, -1.0]])
    with pytest.raises(ef.ConvergenceError, match="J-norm zero"):
        by_qd(g, [1, -1])
    g[0, 0] += 1e-14
    with pytest.warns(ef.GrowthWarning, match="few digits") as caught:
        by_qd(g, [1, -1])
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_small_values_that_the_reduction_loses_bring_a_warning(dtype):
    g, j, scales = normal((200, 200), dtype), np.ones(200, int), np.tile([1, 1e-13], 100)
    for factor in scales[:, None] * g, g * scales:
        with pytest.warns(ef.GrowthWarning, match="in small ones") as caught:
            w = by_qd(factor, j)
        assert [warning.filename for warning in caught] == [__file__]
        assert relative_error(w, ef.svdvals(factor, accuracy="relative")[::-1] ** 2) > 1e-6
    g *= np.logspace(0, -13, 200)
    assert relative_error(by_qd(g, j), ef.svdvals(g, accuracy="relative")[::-1] ** 2) < 1e-11


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_the_determinant_is_kept_with_2_by_2_blocks(dtype, scale):
    upper = np.triu(normal((7, 7), dtype)) + np.diag([2, 0, 0, -1, 0, 3], -1)
    steps = bidiagonal_steps.take_steps(scale * upper, 4)
    assert qd._determinant_drift(scale * upper, steps) < 1e-11
    steps.d[3] *= 1.01
    assert qd._determinant_drift(scale * upper, steps) == pytest.approx(2 * np.log(1.01))


def test_the_cap_and_what_it_does_not_offer():
    g, j = normal((60, 30)), random_signs(60)
    with pytest.raises(ef.ConvergenceError, match="max_iterations"):
        by_qd(g, j, max_iterations=1)
    with pytest.raises(ValueError, match="no vectors"):
        ef.eigh_factored(g, j, method="qd")
    with pytest.raises(ValueError, match="relative accuracy"):
        by_qd(g, j, accuracy="relative")


@dtypes
@pytest.mark.parametrize("n", [15, 16, 17, 50])
def test_the_reduction_in_several_calls(dtype, n, monkeypatch):
    g, j = normal((2 * n, n), dtype), random_signs(2 * n)
    whole = by_qd(g, j)
    assert_close(whole, np.linalg.eigvalsh(gram(g, j)), n)
    monkeypatch.setattr(bidiagonal_steps, "_CALL_WORK", 1)
    assert np.array_equal(by_qd(g, j), whole)
    assert_accurate(ef.jbidiagonalize(g, j), g, j)
