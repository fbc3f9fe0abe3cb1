"""`signed_cholesky`, `jbidiagonalize` and `ilstsq`."""

import mpmath
import numpy as np
import pytest

import eigenforge as ef
from support import DTYPES, assert_accurate, assert_close, method_names, normal
from support.indefinite import DIGITS, VARIANTS, assert_block_triangular, exact_inertia, gram

dtypes = pytest.mark.parametrize("dtype", DTYPES)
pivotings = pytest.mark.parametrize("method", method_names("signed_cholesky"))


@dtypes
@pivotings
@pytest.mark.parametrize("hollow", [False, True])
def test_signed_cholesky(dtype, method, hollow):
    a = normal((30, 30), dtype)
    a = a + a.conj().T
    np.fill_diagonal(a, 0 if hollow else a.diagonal())
    result = ef.signed_cholesky(a, method=method)
    assert_accurate(result, a)
    assert_block_triangular(result)
    w = np.linalg.eigvalsh(a)
    assert result.info.inertia == ((w > 0).sum(), (w < 0).sum(), 0)
    assert result.R.dtype == dtype and (result.blocks[0] == 2 or not hollow)
    assert np.array_equal(ef.signed_cholesky(np.triu(a), "U", method=method).R, result.R)


@dtypes
@pivotings
def test_signed_cholesky_finds_the_exact_inertia(dtype, method):
    for seed in range(150):
        g = np.rint(normal((1 + seed % 5, 4), dtype, seed))
        a = gram(g, (-1) ** np.arange(len(g))).astype(dtype)
        result = ef.signed_cholesky(a, method=method)
        assert_accurate(result, a)
        assert result.info.inertia == exact_inertia(a), a


@pivotings
@pytest.mark.parametrize("scale", [1e300, 2e300, 1e-300, 2e-300])
def test_signed_cholesky_at_extreme_scales(method, scale):
    result = ef.signed_cholesky(np.array([[4, 2], [2, -3]]) * scale, method=method)
    assert_close(result.R / scale**0.5, [[2, 1], [0, 2]], 2)


@dtypes
@pytest.mark.parametrize("family", ["normal", "neutral-factor"])
@pytest.mark.parametrize("n", [3, 4, 12])
def test_jbidiagonalize(dtype, family, n):
    g = ef.gallery.matrix(family, (2 * n, n) if family == "normal" else n, dtype)
    j = np.repeat([1, -1], n)
    result = ef.jbidiagonalize(g, j)
    assert_accurate(result, g, j)
    assert result.V.dtype == dtype and result.d.dtype == g.real.dtype
    assert (result.signs > 0).sum() == (np.linalg.eigvalsh(gram(g, j)) > 0).sum()


@pytest.mark.parametrize("scale", [1, 1e300, 1e-300])
def test_jbidiagonalize_starts_again_from_a_neutral_column(scale):
    g = np.array([[2, 4, 1, 2], [1, 3, 1, 1], [1, 0, 1, 2], [2, 5, 1, 1]]) * scale
    result = ef.jbidiagonalize(g, [1, 1, -1, -1])
    assert_accurate(result, g, [1, 1, -1, -1])
    assert result.info.counts["iterations"] > 1 and result.info.growth < 1e3


def test_jbidiagonalize_refuses_a_singular_product():
    with pytest.raises(ef.SingularError, match="rank 1 of 2"):
        ef.jbidiagonalize([[1, 0], [1, 0], [0, 1]], [1, -1, 1])


def definite_problem(dtype):
    j = np.where(np.arange(20) % 4 == 1, -1, 1)
    a = normal((20, 4), dtype)
    a[j < 0] /= 2
    return a, normal((20, 2), dtype, 1), j


@dtypes
@pytest.mark.parametrize("method", VARIANTS)
def test_ilstsq(dtype, method):
    a, b, j = definite_problem(dtype)
    with mpmath.workdps(DIGITS):
        left = mpmath.matrix(a.tolist()).H * mpmath.diag(j.tolist())
        exact = (left * mpmath.matrix(a.tolist())) ** -1 * left * mpmath.matrix(b.tolist())
    exact = np.array(exact.tolist(), complex)
    result = ef.ilstsq(a, b, j, method=method)
    assert result.x.dtype == dtype and result.info.method == method
    assert_accurate(result, a, b, j)
    assert_close(result.x, exact)
    assert_close(ef.ilstsq(a, b[:, 0], j, method=method, pivoting="partial").x, exact[:, 0])


@pytest.mark.parametrize(
    ("of_a", "of_b"), [(1e300, 1e300), (1e-300, 1e-300), (1e300, 1), (1, 1e300), (1e-300, 1)]
)
def test_ilstsq_at_extreme_scales(of_a, of_b):
    a, b, j = definite_problem("float64")
    assert_close(ef.ilstsq(a * of_a, b * of_b, j).x * of_a / of_b, ef.ilstsq(a, b, j).x, 4)


@pytest.mark.parametrize(
    ("a", "reason"),
    [
        ([[1], [2]], "1 negative and 0 zero"),
        ([[1], [1]], "0 negative and 1 zero"),
        ([[2, 0, 0], [1, 0, 0]], "2 zero"),
    ],
)
def test_ilstsq_refuses_without_a_minimum(a, reason):
    with pytest.raises(ef.SingularError, match=reason):
        ef.ilstsq(a, [1, 2], [1, -1])


@pytest.mark.parametrize("b", [[1, np.nan], [1, 2, 3], np.ones((2, 2, 2))])
def test_ilstsq_refuses_a_bad_right_hand_side(b):
    with pytest.raises(ValueError, match=r"\bb\b"):
        ef.ilstsq([[2], [1]], b, [1, -1])
