"""Eigenvalues of a factor and of a graded matrix, and the hyperbolic SVD."""

import numpy as np
import pytest

import eigenforge as ef
from support import (
    DTYPES,
    assert_accurate,
    assert_close,
    eps,
    method_names,
    normal,
    worked_examples,
)
from support.indefinite import (
    PIVOTINGS,
    VARIANTS,
    checked_jqr,
    gram,
    precise_eigenvalues,
    random_signs,
    relative_error,
)

RELATIVE = ("jacobi-hyperbolic", "refined")


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("case", worked_examples("eigh_factored"))
def test_the_examples_of_the_dissertation(case, dtype, variant):
    g, j, exact = np.array(case["g"], dtype), case["j"], np.array(case["eigenvalues"])
    g *= 1j ** np.arange(g.shape[1]) if dtype == "complex128" else 1
    for pivoting in PIVOTINGS:
        result = checked_jqr(g, j, "r", method=variant, pivoting=pivoting)
        assert result.rank == case["rank"]
        assert result.info.inertia == ((exact > 0).sum(), (exact < 0).sum(), (exact == 0).sum())
        for method in RELATIVE:
            w = ef.eigvalsh_factored(g, j, method=method, jqr=variant, pivoting=pivoting)
            np.testing.assert_allclose(w, exact, rtol=case["rtol"])


def test_the_example_of_rutishauser():
    [case] = (c.values[0] for c in worked_examples("eigh") if c.id == "singer-rutishauser")
    w = ef.eigvalsh(case["a"], accuracy="relative")
    np.testing.assert_allclose(w, case["eigenvalues"], rtol=case["rtol"])


@pytest.mark.parametrize(
    ("shape", "dtype", "seed"),
    [((60, 24), "float64", 0), ((24, 24), "float64", 1), ((30, 12), "complex128", 2)],
)
def test_columns_over_twenty_decades(shape, dtype, seed):
    scales = np.random.default_rng(seed).permutation(np.logspace(-10, 10, shape[1]))
    g, j = normal(shape, dtype, seed) * scales, random_signs(shape[0], seed)
    exact = precise_eigenvalues(g, j)
    for method in RELATIVE:
        for variant in VARIANTS:
            result = ef.eigh_factored(g, j, method=method, jqr=variant)
            assert relative_error(result.eigenvalues, exact) < 1e-11
            assert_accurate(result, g, j, problem="eigh_factored")
    assert relative_error(ef.eigvalsh_factored(g, j, method="lapack"), exact) > 1


@pytest.mark.parametrize("method", RELATIVE)
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_rotating_rod(method, variant):
    n = 200
    exact = 16 * (n + 1) ** 4 * np.sin(np.arange(1, n + 1) * np.pi / (2 * n + 2)) ** 4 - 100
    g, j = ef.gallery.matrix("rod", n), np.repeat([1, -1], n)
    assert relative_error(ef.eigvalsh_factored(g, j, method=method, jqr=variant), exact) < 2e-9


@pytest.mark.parametrize("method", method_names("eigh_factored"))
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(1, 1), (9, 5), (3, 6)], ids=str)
def test_every_method(method, dtype, shape):
    g, j = normal(shape, dtype), random_signs(shape[0])
    if method != "qd":
        result = ef.eigh_factored(g, j, method=method)
        assert_accurate(result, g, j, problem="eigh_factored")
        assert result.eigenvectors.dtype == dtype
    assert_close(ef.eigvalsh_factored(g, j, method=method), np.linalg.eigvalsh(gram(g, j)), 9)


@pytest.mark.parametrize("method", method_names("eigh_factored"))
@pytest.mark.parametrize("scale", [1e150, 1e-150])
def test_eigenvalues_near_the_ends_of_the_range(method, scale):
    g, j = normal((9, 5)), random_signs(9)
    w = ef.eigvalsh_factored(g * scale, j, method=method)
    assert_close(w / scale**2, np.linalg.eigvalsh(gram(g, j)), 9)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("definite", [True, False])
@pytest.mark.parametrize("decades", [0.2, 0.6])
def test_relative_accuracy_of_a_graded_matrix(dtype, definite, decades):
    """D spans this share of twice the digits; the lesser lets `refined` use approximate vectors."""
    n, noise = 12, normal((12, 12), dtype)
    b = (noise + noise.conj().T) / 20 + np.diag(np.ones(n) if definite else random_signs(n))
    d = np.random.default_rng(0).permutation(
        np.logspace(0, -2 * decades * np.finfo(dtype).precision, n)
    )
    a = (b * np.outer(d, d)).astype(dtype)
    exact = precise_eigenvalues(a)
    for options in {"accuracy": "relative"}, *({"method": method} for method in RELATIVE):
        result = ef.eigh(a, **options)
        assert_accurate(result, a)
        assert relative_error(result.eigenvalues, exact) < 20 * n * eps(dtype)


@pytest.mark.parametrize(("decades", "falls_back"), [(4, False), (6, True)])
def test_refined_takes_plain_sweeps_on_graded_input(decades, falls_back):
    g = normal((80, 40)) * np.logspace(0, -decades, 40)
    plain, refined = (ef.eigh(g.T @ g, "L", method=method) for method in RELATIVE)
    assert np.array_equal(plain.eigenvectors, refined.eigenvectors) == falls_back
    assert (refined.info.iterations < plain.info.iterations) != falls_back


@pytest.mark.parametrize("method", RELATIVE)
@pytest.mark.parametrize("scale", [1, 1e300, 1e-300])
def test_clusters_at_any_scale(method, scale):
    a = ef.gallery.matrix("clustered", 100) * scale
    assert_accurate(ef.eigh(a, method=method), a)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(1, 1), (11, 6), (6, 6), (4, 7)], ids=str)
@pytest.mark.parametrize("variant", VARIANTS)
def test_hsvd(dtype, shape, variant):
    g, j = normal(shape, dtype), random_signs(shape[0])
    result = ef.hsvd(g, j, jqr=variant)
    assert_accurate(result, g, j)
    assert result.V.dtype == dtype and (np.diff(result.S) <= 0).all()
    w = np.pad(result.signs.astype(result.S.dtype) * result.S**2, (0, shape[1] - min(shape)))
    assert_close(np.sort(w), np.linalg.eigvalsh(gram(g, j)), max(shape))


@pytest.mark.parametrize("scale", [1, 1e300, 1e-300])
def test_hsvd_of_dependent_columns(scale):
    g, j = np.array([[5, 10, 0], [3, 6, 0], [0, 0, 1], [0, 0, 0]]) * scale, [1, -1, -1, 1]
    result = ef.hsvd(g, j)
    assert_accurate(result, g, j)
    assert_close(result.S / scale, [80**0.5, 1], 4)
    assert result.signs.tolist() == [1, -1]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    "g", [[[1], [0], [1], [0]], [[2, 1, 4, 1], [1, 1, 3, 2], [1, 1, 0, 2], [2, 1, 5, 1]]]
)
def test_hsvd_refuses_when_the_product_loses_rank(dtype, g):
    with pytest.raises(ef.SingularError, match="no hyperbolic SVD"):
        ef.hsvd(np.array(g, dtype), [1, 1, -1, -1])
