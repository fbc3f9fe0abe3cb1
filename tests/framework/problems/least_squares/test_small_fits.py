"""The short way of `lstsq` for small matrices, beside the general way and exact solutions."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.problems.least_squares import calls, small
from support import DTYPES, assert_close, eps, normal
from support.exact_fits import exact_fit

pytestmark = pytest.mark.parametrize("dtype", DTYPES)


def general(a, b, **keywords):
    return ef.lstsq(a, b, trace=True, **keywords)


def short(a, b, **keywords):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(calls, "System", None)
        return ef.lstsq(a, b, **keywords)


@pytest.mark.parametrize("shape", [(1, 1), (5, 5), (30, 4), (150, 11), (3, 8)])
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
