"""The values themselves, against exact arithmetic and beside NumPy, on hard input."""

import itertools

import dask.array as da
import mpmath
import numpy as np
import pytest

import eigenforge as ef
from eigenforge import distributed
from support import DTYPES, assert_accurate, eps, method_names, normal
from support.hard_factors import FAMILIES, hard_factor
from support.indefinite import (
    DIGITS,
    PIVOTINGS,
    VARIANTS,
    checked_jqr,
    gram,
    precise_eigenvalues,
    precise_gram,
    relative_error,
)

pytestmark = pytest.mark.filterwarnings("ignore::eigenforge.GrowthWarning")
dtypes = pytest.mark.parametrize("dtype", DTYPES)
families = pytest.mark.parametrize("family", FAMILIES)
WAYS = list(itertools.product(VARIANTS, PIVOTINGS))


def cases(family, dtype):
    """Each variant and pivoting gets its own factor."""
    for seed, (variant, pivoting) in enumerate(WAYS):
        yield *hard_factor(family, 2 + seed % 4, dtype, seed), variant, pivoting


def limit(g):
    """20 n ε ‖G‖²."""
    return 20 * g.shape[1] * eps(g.dtype) * np.linalg.norm(g.astype(complex), 2) ** 2


def product_error(result, g, j):
    with mpmath.workdps(DIGITS):
        found = precise_gram(result.R, result.signs) if len(result.R) else 0
        error = precise_gram(g[:, result.cols], j) - found
        return np.linalg.norm(np.array(error.tolist(), complex), 2)


def hsvd_eigenvalues(result):
    w = result.signs * result.S.astype(float) ** 2
    return np.sort(np.pad(w, (0, result.Uh.shape[1] - len(w))))


@dtypes
@families
def test_a_factor_is_never_worse_than_its_product(family, dtype):
    for g, j, variant, pivoting in cases(family, dtype):
        exact, options = precise_eigenvalues(g, j), {"jqr": variant, "pivoting": pivoting}
        factors = checked_jqr(g, j, method=variant, pivoting=pivoting)
        assert product_error(factors, g, j) <= limit(g)
        found = [
            ef.eigvalsh_factored(g, j, method="lapack"),
            ef.eigvalsh_factored(g, j, method="qd"),
            ef.eigvalsh_factored(g, j, method="jacobi-hyperbolic", **options),
            ef.eigh_factored(g, j, method="refined", **options).eigenvalues,
        ]
        if len(factors.R) == factors.rank:
            found.append(hsvd_eigenvalues(ef.hsvd(g, j, **options)))
        if ef.jqr(g, j).rank == g.shape[1]:
            _, d, e, _, signs = ef.jbidiagonalize(g, j)
            found.append(precise_eigenvalues(np.diag(d) + np.diag(e, 1), signs))
        if g.shape[1] == 2:  # It may refuse three values of nearly equal modulus.
            found.append(ef.eigvalsh_factored(g, j, method="flip-flap"))
        assert np.abs(np.array(found) - exact).max() <= limit(g)


@pytest.mark.parametrize(("variant", "pivoting"), WAYS)
def test_two_data_sets_that_nearly_cancel_and_one_row(variant, pivoting):
    j = [1, 1, 1, -1, -1, 1]
    for change in np.random.default_rng(0).integers(-9, 10, (20, 3, 3)):
        g = np.r_[np.eye(3), np.eye(3) + 1e-14 * change]
        w = ef.eigvalsh_factored(g, j, jqr=variant, pivoting=pivoting)
        assert np.abs(w - np.linalg.eigvalsh(gram(g, j))).max() <= limit(g)


@pytest.mark.parametrize("method", method_names("eigh_factored"))
def test_the_small_values_of_two_such_sets(method):
    g = np.r_[np.eye(3), np.eye(3) + 1e-14 * np.array([[-2, 5, 8], [2, -2, 9], [-7, 9, 2]])]
    j = [1, 1, 1, -1, -1, 1]
    w = ef.eigvalsh_factored(g, j, method=method)
    assert relative_error(w, precise_eigenvalues(g, j)) < 0.05


@pytest.mark.parametrize("dtype", ["float64", "complex64"])
@pytest.mark.parametrize("family", ["cancelling", "cancelling_hollow", "cancelling_coherently"])
def test_cancellation_over_several_panels(family, dtype):
    for seed, (variant, pivoting) in enumerate(WAYS):
        g, j = hard_factor(family, 100, dtype, seed)
        result = ef.jqr(g, j, "r", method=variant, pivoting=pivoting)
        error = gram(result.R, result.signs) - gram(g[:, result.cols], j)
        assert np.linalg.norm(error, 2) <= limit(g)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("gap", [0, 40, 1e4])
def test_tall_data_sets_that_cancel(dtype, gap):
    """Integers, so that the reference is exact."""
    rng, top = np.random.default_rng(0), round(1 / eps(dtype))
    plus = rng.integers(-top, top, (20000, 2))
    minus = rng.permutation(plus + np.rint(plus @ rng.standard_normal((2, 2)) * gap / top))
    g, j = np.r_[plus, minus].astype(dtype), np.repeat([1, -1], 20000)
    whole = g.astype(np.int64).astype(object)
    exact = np.linalg.eigvalsh((whole.T @ (j[:, None] * whole)).astype(float))
    found = [ef.eigvalsh_factored(g, j, jqr=variant) for variant in VARIANTS]
    found.append(distributed.eigvalsh_factored(da.from_array(g, chunks=(9000, 2)), j))
    assert np.abs(np.array(found) - exact).max() <= limit(g)


@dtypes
@pytest.mark.parametrize("family", ["cancelling", "cancelling_hollow", "low_rank"])
def test_the_dask_forms(family, dtype):
    for g, j, variant, pivoting in cases(family, dtype):
        blocks = da.from_array(g, chunks=(3, -1))
        result = distributed.jqr(blocks, j, method=variant, pivoting=pivoting)
        assert product_error(result, g, j) <= limit(g)
    w = distributed.eigvalsh_factored(blocks, j)
    assert np.abs(w - precise_eigenvalues(g, j)).max() <= limit(g)


@pytest.mark.parametrize(("variant", "pivoting"), WAYS)
def test_ill_conditioned_block_steps_keep_graded_columns_apart(variant, pivoting):
    """Cancellation costs four digits, and the grading none."""
    hollow, mixing = normal((6, 6)) * (1 - np.eye(6)), np.linalg.qr(normal((6, 6), seed=1)).Q
    g = np.r_[np.eye(6), mixing @ (np.eye(6) + 1e-4 * hollow)] * [1, 1e-2, 1e-8, 1e-9, 1e-20, 1e-21]
    j = np.repeat([1, -1], 6)
    assert 2 in ef.jqr(g, j, method=variant, pivoting=pivoting).blocks
    w = ef.eigvalsh_factored(g, j, jqr=variant, pivoting=pivoting)
    assert relative_error(w, precise_eigenvalues(g, j)) < 1e-8


@dtypes
@families
def test_explicit_matrices(family, dtype):
    for g, j, _, pivoting in cases(family, dtype):
        a = gram(g, j).astype(dtype)
        a = np.tril(a, -1) + np.tril(a, -1).conj().T + np.diag(a.diagonal().real)
        exact = precise_eigenvalues(a)
        most = 20 * len(a) * eps(dtype) * np.abs(exact).max()
        assert np.abs(ef.eigvalsh(a, accuracy="relative") - exact).max() <= most
        method = "bunch-parlett" if pivoting == "complete" else "bunch-kaufman"
        r, signs, cols = ef.signed_cholesky(a, method=method)
        assert np.abs(gram(r, signs) - a[np.ix_(cols, cols)]).max() <= most


def test_partial_pivoting_avoids_a_tiny_block_pivot():
    a = np.array([[0, 1e-12, 0], [1e-12, 0, 0.7], [0, 0.7, 0]])
    assert np.abs(ef.signed_cholesky(a, method="bunch-kaufman").R).max() < 1


@dtypes
@pytest.mark.parametrize("kind", ["cancelling", "graded", "subnormal"])
def test_ilstsq_beside_the_normal_equations(kind, dtype):
    for seed, (variant, pivoting) in enumerate(WAYS):
        plus, j = normal((6, 3), dtype, seed), np.repeat([1, -1], 6)
        gap = eps(dtype) ** 0.6 if kind == "cancelling" else 0.5
        a, b = np.r_[plus, (1 - gap) * plus[::-1]].astype(dtype), normal((12,), dtype, seed + 9)
        small = {"graded": 2.0**-40, "subnormal": float(np.finfo(dtype).tiny) / 64}.get(kind, 1)
        a[:, 1] *= small
        b *= small**0.5
        with mpmath.workdps(700):
            left = mpmath.matrix(a.tolist()).H * mpmath.diag(j.tolist())
            exact = precise_gram(a, j) ** -1 * left * mpmath.matrix(b.tolist())
        exact, units = np.array(exact.tolist(), complex)[:, 0], np.array([1, small, 1])
        x = ef.ilstsq(a, b, j, method=variant, pivoting=pivoting).x
        most = 60 * eps(dtype)
        if kind == "cancelling":
            left = a.conj().T * j.astype(dtype)
            most = relative_error(np.linalg.solve(left @ a, left @ b), exact)
        assert np.abs((x - exact) * units).max() <= most * np.abs(exact * units).max()


def test_ilstsq_keeps_a_history_on_request():
    arguments = [[2], [1]], [4, 5], [1, -1]
    history = ef.ilstsq(*arguments, trace=True).info.history
    assert history["condition of the step"] == pytest.approx([3])
    assert history["size of the correction"][-1] < 1e-14
    assert not ef.ilstsq(*arguments).info.history


@dtypes
def test_subnormal_entries(dtype):
    tiny = np.finfo(dtype).tiny / 128
    a = np.array([[1, 0, 0], [0, 0, tiny], [0, tiny, 0]], dtype)
    assert relative_error(ef.eigvalsh(a, accuracy="relative"), np.array([-tiny, tiny, 1])) < 1e-4
    for method in method_names("signed_cholesky"):
        assert ef.signed_cholesky(a, method=method).info.inertia == (2, 1, 0)
    g, j = np.array([[1, 0, 0], [0, 2 * tiny, tiny], [0, tiny, 2 * tiny]], dtype), [1, -1, -1]
    result = ef.hsvd(g, j)
    assert relative_error(result.S, np.array([1, 3 * tiny, tiny])) < 1e-4
    assert result.signs.tolist() == j
    assert_accurate(result, g, j)


def test_singular_values_over_the_whole_range():
    g = np.linalg.qr(normal((11, 11))).Q * (sizes := np.logspace(0, -300, 11))
    assert relative_error(ef.hsvd(g, np.ones(11)).S, sizes) < 1e-14


@dtypes
def test_exactly_low_rank(dtype):
    a, j = np.ones((300, 300), dtype), np.where(np.arange(300) % 3, 1, -1)
    for w, value in (ef.eigvalsh(a, accuracy="relative"), 300), (ef.eigvalsh_factored(a, j), 30000):
        assert not w[:-1].any() and w[-1] == pytest.approx(value, rel=300 * eps(dtype))


@pytest.mark.parametrize("variant", VARIANTS)
def test_hsvd_accepts_dependent_columns_after_ill_conditioned_steps(variant):
    for seed in range(36, 84):
        g, j = hard_factor("low_rank", 20, "float64", seed)
        if (rank := np.linalg.matrix_rank(g)) == np.linalg.matrix_rank(gram(g, j)):
            result = ef.hsvd(g, j, jqr=variant)
            assert len(result.S) == rank
            assert_accurate(result, g, j)
