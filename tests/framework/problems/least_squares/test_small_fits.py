"""The short way of `lstsq` for small matrices, beside the general way and exact solutions."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.problems.least_squares import calls, small
from support import DTYPES, assert_close, eps, normal
from support.exact_fits import exact_fit, exact_shortest

pytestmark = pytest.mark.parametrize("dtype", DTYPES)


def general(a, b, **keywords):
    return ef.lstsq(a, b, trace=True, **keywords)


def short(a, b, **keywords):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(calls, "System", None)
        return ef.lstsq(a, b, **keywords)


@pytest.mark.parametrize("shape", [(1, 1), (5, 5), (30, 4), (150, 11), (40, 15), (3, 8)])
@pytest.mark.parametrize("sides", [1, 3, 40])
def test_it_agrees_with_the_general_way(dtype, shape, sides):
    (m, n), real = shape, np.finfo(dtype).dtype
    a, b = normal((9, m, n), dtype) + 4 * np.eye(m, n, dtype=dtype), normal((9, m, sides), dtype, 1)
    choices = [{}, {"refine": False}, {"rcond": 1e-4}]
    if m > n:
        choices += [{"refine": True}, {"weights": np.arange(m) % 4}]
    for keywords in choices:
        fit, expected = short(a, b, **keywords), general(a, b, **keywords)
        assert_close(fit.x, expected.x, max(shape))
        assert_close(1 + fit.residuals, 1 + expected.residuals, max(shape))
        assert fit.rank.tolist() == expected.rank.tolist() and fit.singular_values is None
        assert (fit.x.dtype, fit.residuals.dtype, fit.info.method) == (dtype, real, "householder")
        assert fit.info.condition == pytest.approx(expected.info.condition, rel=1e-3)
        assert fit.info.iterations == expected.info.iterations


@pytest.mark.parametrize("rows", [24, 150])
@pytest.mark.parametrize("weighted", [False, True])
def test_refinement_reaches_the_exact_solution(monkeypatch, dtype, rows, weighted):
    monkeypatch.setattr(small, "LEAF_ENTRIES", 100)  # A tree of three levels for the longer one.
    u, _, vh = np.linalg.svd(normal((rows, 3), dtype), full_matrices=False)
    a = (u * np.geomspace(1, eps(dtype) ** 0.5, 3) @ vh * [2.0**-4, 1, 2.0**4]).astype(dtype)
    b, weights = normal(rows, dtype, 1), np.linspace(0, 3, rows) if weighted else None
    fit, (x, squares) = short(a, b, weights=weights), exact_fit(a, b, weights)
    np.testing.assert_allclose(fit.x, x, 2 * eps(dtype))
    assert_close(fit.residuals, [squares], rows)


@pytest.mark.parametrize("way", [short, general])
@pytest.mark.parametrize("weighted", [False, True])
def test_many_sides_are_each_refined(dtype, way, weighted):
    u, _, vh = np.linalg.svd(normal((150, 3), dtype), full_matrices=False)
    a = (u * np.geomspace(1, eps(dtype) ** 0.5, 3) @ vh).astype(dtype)
    b, weights = normal((150, 2), dtype, 1), np.linspace(0, 3, 150) if weighted else None
    which, factors = np.arange(23) % 2, (np.arange(23) > 0) * (-2.0) ** np.arange(-11, 12)
    fit = way(a, (b[:, which] * factors).astype(dtype), weights=weights)
    x, squares = map(np.array, zip(*(exact_fit(a, side, weights) for side in b.T), strict=True))
    np.testing.assert_allclose(fit.x, x.T[:, which] * factors, 2 * eps(dtype))
    np.testing.assert_allclose(fit.residuals, squares[which] * factors**2, 150 * eps(dtype))


def test_one_of_many_sides_out_of_range(dtype):
    a, b, limits = normal((20, 2), dtype), normal((20, 9), dtype, 1), np.finfo(dtype)
    for size in limits.max**0.9, limits.tiny**0.9:
        scaled = b.copy()
        scaled[:, 4] *= size
        assert_close(ef.lstsq(a, scaled).x[:, 4] / size, short(a, b).x[:, 4], 20)
    b[7, 8] = np.nan
    with pytest.raises(ValueError, match=r"b\[7, 8\] is NaN"):
        ef.lstsq(a, b, weights=np.arange(20) != 7)


@pytest.mark.parametrize("shape", [(3, 2), (8, 8), (30, 5), (60, 14), (4, 9)])
@pytest.mark.parametrize("sides", [1, 9])
def test_dependent_columns(dtype, shape, sides):
    (m, n), rank = shape, (min(shape) + 1) // 2
    left = (np.round(2 * normal((m, rank), dtype)) + 8 * np.eye(m, rank)).astype(dtype)
    right = np.c_[np.round(normal((rank, n - rank), dtype, 1)), 2 * np.eye(rank)]
    a, b = (left @ right).astype(dtype), normal((m, sides), dtype, 2)
    for keywords in [{}, {"rcond": 1e-4}, *[{"weights": (np.arange(m) % 4) ** 2}] * (m > 2 * n)]:
        fit, expected = short(a, b, **keywords), general(a, b, **keywords)
        roots = np.sqrt(keywords.get("weights", np.ones(m)))
        x = exact_shortest(roots[:, None] * left, right, roots * b[:, -1])
        assert fit.rank == expected.rank == rank and fit.info.iterations == 0
        assert_close(fit.x[:, -1], x, 3)
        assert_close(fit.x, expected.x, 3)
        assert_close(1 + fit.residuals, 1 + expected.residuals, m)
        assert 1 / 3 < fit.info.condition / expected.info.condition < 3


@pytest.mark.parametrize("sign", [-1, 1])
def test_dummy_variables_beside_columns_in_other_units(dtype, sign):
    digits = np.finfo(dtype).nmant
    apart, related = 2.0 ** (sign * (digits // 3)), 2.0 ** (digits // 4)
    left = np.c_[np.eye(3)[np.arange(21) % 3], np.round(4 * normal((21, 2), dtype))]
    # An intercept, an empty category, a regressor of its own, and one that is there twice.
    right = np.c_[[1, 1, 1, 0, 0], np.zeros(5), np.diag([1, 1, 1, apart, 1]), [0, 0, 0, 0, related]]
    b = normal(21, dtype, 1)
    fit, x = short((left @ right).astype(dtype), b), exact_shortest(left, right, b)
    assert fit.rank == 5 and fit.x[1] == 0
    for group in [0, 2, 3, 4], [5], [6, 7]:
        assert_close(fit.x[group], x[group], 3)


def test_the_rank_across_the_cut_is_that_of_the_general_way(dtype):
    a, b = normal((40, 30, 4), dtype), normal((40, 30), dtype, 1)
    distances = eps(dtype) * np.geomspace(0.1, 1e4, 40)
    a[..., 3] = a[..., 0] + distances[:, None] * a[..., 3]
    for keywords in {}, {"rcond": 2 * eps(dtype)}, {"rcond": 300 * eps(dtype)}:
        ranks = ef.lstsq(a, b, **keywords).rank
        assert ranks.tolist() == general(a, b, **keywords).rank.tolist()
        assert (ranks[0], ranks[-1]) == (3, 4)


def test_rows_of_weight_zero_do_not_raise_the_cut(dtype):
    a, weights = np.ones((10_000, 2), dtype), np.arange(10_000) < 4
    a[:2, 1] += 64 * eps(dtype)
    assert ef.lstsq(a, a[:, 0], weights=weights).rank == 2


def test_a_tall_problem_is_a_tree(dtype, threads):
    a, b = normal((2, 50_000, 2), dtype), normal((2, 50_000), dtype, 1)
    threads(2)
    fit = short(a, b)
    assert_close(fit.x, general(a, b, refine=True).x, 10)
    threads(1)
    np.testing.assert_array_equal(short(a[1], b[1]).x, fit.x[1])
    b[1, 40_000] = np.nan
    with pytest.raises(ValueError, match=r"b\[1, 40000\] is NaN"):
        ef.lstsq(a, b)


@pytest.mark.parametrize("shape", [(12, 3), (50, 7), (3, 6)])
def test_a_stack_has_the_bits_of_a_loop(dtype, threads, shape):
    threads(2)
    a, b, limits = normal((150, *shape), dtype), normal((150, shape[0]), dtype, 1), np.finfo(dtype)
    a[1], a[2], a[3, :, 0], a[4, :, 2], b[5], b[6] = 0, 1, 0, a[4, :, 1], 0, a[6, :, 0]
    for i, size in enumerate([limits.max**0.9, limits.tiny**0.9, limits.tiny**0.3], 7):
        a[i] *= size
        b[i] *= size
        b[i + 3] *= size
    fit, loop = ef.lstsq(a, b), [ef.lstsq(*pair) for pair in zip(a, b, strict=True)]
    for part in range(3):
        np.testing.assert_array_equal(fit[part], [one[part] for one in loop])
    assert fit.info.iterations == sum(one.info.iterations for one in loop)
    assert fit.info.condition == max(one.info.condition for one in loop)
    for i in range(14):
        expected = general(a[i], b[i])
        assert fit.rank[i] == expected.rank
        assert_close(fit.x[i], expected.x, 10 * max(shape))


@pytest.mark.parametrize("shape", [(12, 3), (3, 6)])
def test_warnings_and_errors_in_a_stack(dtype, shape):
    a, b = normal((40, *shape), dtype), normal((40, shape[0]), dtype, 1)
    a[33, :, 2:] *= eps(dtype)
    if shape[0] > shape[1]:
        with pytest.warns(ef.TinyColumnWarning, match="column 2 of a matrix in") as caught:
            ef.lstsq(a, b)
        assert [warning.filename for warning in caught] == [__file__]
    assert ef.lstsq(a, b, 1e-4).rank.tolist() == [3] * 33 + [2] + [3] * 6
    b[20, 2] = np.inf
    with pytest.raises(ValueError, match=r"b\[20, 2\] is infinite"):
        ef.lstsq(a, b)
