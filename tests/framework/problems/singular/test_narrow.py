"""Long matrices with few columns or rows: the reduction tree, and the completion of U."""

import mpmath
import numpy as np
import pytest

import eigenforge as ef
from eigenforge.problems.singular import calls, narrow
from support import DTYPES, assert_accurate, assert_close, eps, normal

dtypes = pytest.mark.parametrize("dtype", DTYPES)


@pytest.fixture
def trees(monkeypatch):
    """The shapes that were solved by a tree, which matrices of over 400 entries then reach."""
    solved, solve = [], narrow.solve

    def watched(info, a, vectors):
        if (found := solve(info, a, vectors)) is not None:
            solved.append(a.shape)
        return found

    monkeypatch.setattr(calls, "find_plan", lambda *_: None)
    monkeypatch.setattr(narrow, "LEAST_ENTRIES", 400)
    monkeypatch.setattr(narrow, "LEAF_ENTRIES", 50)
    monkeypatch.setattr(narrow, "solve", watched)
    return solved


@dtypes
@pytest.mark.parametrize("shape", [(500, 1), (192, 3), (5000, 3), (2, 700), (2, 2, 3, 300)])
def test_a_tree_gives_the_usual_factors(trees, dtype, shape):
    a = normal(shape, dtype)
    a *= 0.5 ** np.arange(min(shape[-2:])).reshape((-1, 1) if shape[-2] < shape[-1] else -1)
    found, values = ef.svd(a, False), ef.svdvals(a)
    assert trees.count(shape) == 2
    assert_accurate(found, a)
    expected = ef.svd(a, False, reduction="householder")
    for ours, usual in zip((*found, values), (*expected, expected.S), strict=True):
        assert (ours.dtype, ours.shape) == (usual.dtype, usual.shape)
        assert_close(ours, usual, 10)
    assert (found.info.method, found.info.reduction) == ("golub-kahan", "householder")


@dtypes
def test_values_beside_exact_ones(trees, dtype):
    a = np.round(8 * normal((400, 2), dtype))
    a = np.column_stack([a, a[:, 0] - a[:, 1]])
    a[100:300] = 0
    with mpmath.workdps(60):
        exact = mpmath.matrix(a.tolist())
        squares = mpmath.eigh(exact.H * exact, eigvals_only=True)
        expected = np.array([float(mpmath.sqrt(abs(x))) for x in squares])[::-1]
    found = ef.svd(a, False)
    assert_accurate(found, a)
    assert trees and abs(found.S - expected).max() <= 8 * eps(dtype) * expected[0]


@dtypes
def test_what_must_be_scaled_or_refused_goes_the_general_way(trees, dtype):
    a, limits = normal((300, 3), dtype), np.finfo(dtype)
    for size in (0, limits.tiny / 64, limits.max / 64):
        assert_accurate(ef.svd(a * size, False), a * size)
    with pytest.raises(ef.ResultOverflowError, match="singular values"):
        ef.svdvals(a * (limits.max / 8))
    for row in (100, 299):  # In a leaf, and left over.
        spoilt = a.copy()
        spoilt[row, 1] = np.nan
        with pytest.raises(ValueError, match=rf"a\[1, {row}\] is NaN"):
            ef.svdvals(spoilt.T)
    assert trees == []


@pytest.mark.parametrize("shape", [(100_000, 3), (24, 3000)])
def test_a_stack_has_the_bits_of_a_loop(threads, shape):
    a = normal((2, *shape))
    threads(2)
    whole = ef.svd(a, False, trace=True)
    assert_accurate(whole, a)
    threads(1)
    loop = [ef.svd(one, False) for one in a]
    for part in range(3):
        np.testing.assert_array_equal(whole[part], [one[part] for one in loop])
    assert whole.info.iterations == sum(one.info.iterations for one in loop)
    assert len(whole.info.history["off-diagonal entry"]) == whole.info.iterations


@dtypes
@pytest.mark.parametrize("zero_rows", [slice(0), slice(3), slice(3, None), slice(None)])
def test_a_square_factor(dtype, zero_rows):
    a = normal((520, 3), dtype)
    a[zero_rows] = 0
    assert_accurate(ef.svd(a), a)
    assert_accurate(ef.svd(a.T), a.T)
