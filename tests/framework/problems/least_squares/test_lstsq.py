"""`lstsq` by every method: shapes, rank, the shortest solution and bad input."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import eigenforge as ef
from support import (
    BASELINES,
    DTYPES,
    LIMIT,
    assert_accurate,
    assert_close,
    eps,
    hard_cases,
    method_names,
    normal,
    shared_files,
    worked_examples,
)
from support.exact_fits import exact_shortest, streamed

every_method = pytest.mark.parametrize("method", method_names("lstsq"))
in_any_units = pytest.mark.filterwarnings("ignore::eigenforge.TinyColumnWarning")
every_dtype = pytest.mark.parametrize("dtype", DTYPES)


def check(a, b, **options):
    fit = ef.lstsq(a, b, **options)
    assert_accurate(fit, a, b)
    return fit


def integers(shape, dtype, seed=0):
    """Entries whose products and sums are exact."""
    return np.round(4 * normal(shape, dtype, seed))


@every_method
@every_dtype
@in_any_units
def test_gallery(method, dtype):
    for family in ef.gallery.families("lstsq"):
        for shape in [(24, 24), *([(45, 19), (19, 45)] if family.rectangular else [])]:
            a = ef.gallery.matrix(family.name, shape, dtype)
            check(a, normal((len(a), 2), dtype, 1) * np.abs(a).max(), method=method)


@pytest.mark.parametrize("path", shared_files("matrixmarket/*"))
@in_any_units
def test_application_matrices(path):
    a = ef.read_matrix(path)[:500, :500]
    for method in method_names("lstsq") if len(a) < 200 else ["auto"]:
        check(a, normal(len(a)), method=method)


@every_method
@pytest.mark.parametrize("case", hard_cases("lstsq") + worked_examples("lstsq"))
def test_known_cases(case, method):
    a, b = case["a"], np.array(case["b"], case["a"].dtype)
    expected = case.get("x", np.linalg.lstsq(a, b)[0])
    assert_close(check(a, b, method=method).x, expected, len(a))


@every_method
@every_dtype
@pytest.mark.parametrize("refine", [None, True])
def test_every_shape_agrees_with_numpy(method, dtype, refine):
    for m, n in [(0, 0), (0, 3), (3, 0), (1, 1), (1, 4), (4, 1), (12, 5), (5, 12)]:
        for sides in [(), (0,), (1,), (3,), (70,)]:
            a, b = normal((m, n), dtype), normal((m, *sides), dtype, 1)
            fit = ef.lstsq(a, b, method=method, refine=refine)
            x, _, rank, values = np.linalg.lstsq(a, b)
            assert (fit.x.dtype, fit.residuals.dtype, fit.rank) == (dtype, a.real.dtype, rank)
            assert_close(fit.x, x, max(m, n))
            squares = np.atleast_1d((np.abs(b - a @ x) ** 2).sum(axis=0))
            assert_close(1 + fit.residuals, 1 + squares, max(m, n))
            if method in (*BASELINES, "svd"):
                assert_close(fit.singular_values, values, max(m, n))
            else:
                assert fit.singular_values is None


@every_method
def test_stacks(method):
    a, b, weights = normal((2, 3, 7, 4)), normal((2, 3, 7, 2), seed=1), 1 + np.arange(7)
    a[1, 2, :, 0] = 0
    fit = ef.lstsq(a, b, weights=weights, method=method)
    assert fit.rank.tolist() == [[4, 4, 4], [4, 4, 3]]
    for index in np.ndindex(2, 3):
        one = ef.lstsq(a[index], b[index], weights=weights, method=method)
        np.testing.assert_array_equal(fit.x[index], one.x)
        np.testing.assert_array_equal(fit.residuals[index], one.residuals)
    for sides, shape in [(b[..., 0], (4,)), (b[0, 0], (4, 2)), (b[0, 0, :, 0], (4,))]:
        assert check(a, sides, method=method).x.shape == (2, 3, *shape)
    assert ef.lstsq(a[:0], b[:0], method=method).x.shape == (0, 3, 4, 2)


@every_method
@every_dtype
@pytest.mark.parametrize("shape", [(20, 8), (8, 8), (8, 20)])
@pytest.mark.parametrize("refine", [None, True])
def test_the_shortest_solution(method, dtype, shape, refine):
    left, right = integers((shape[0], 4), dtype), integers((4, shape[1]), dtype, 1)
    right[:, 1], right[:, 2] = 0, 64 * right[:, 2]
    a, b = left @ right, normal(shape[0], dtype, 2)
    fit, x = check(a, b, method=method, refine=refine), exact_shortest(left, right, b)
    assert fit.rank == 4
    assert_close(fit.x, x, max(shape))
    assert_close(fit.residuals, [np.linalg.norm(b - a @ x) ** 2], max(shape))


@every_dtype
@pytest.mark.parametrize("share", [0.03, 0.07, 0.3, 0.9])
@pytest.mark.parametrize("right", [[[1, 1, 0, 0], [0, 0, 1, 0]], [[1, 2, 0, 0], [0, 0, 1, 3]]])
@in_any_units
def test_dependent_columns_beside_columns_in_other_units(dtype, share, right):
    power = 2.0 ** int(share * np.finfo(dtype).maxexp)
    units = np.array([power, power, 1 / power, 1 / power])
    left, b = integers((12, 2), dtype), normal(12, dtype, 1)
    fit = ef.lstsq((left @ right * units).astype(dtype), b)
    expected = exact_shortest(left, right * units, b)
    assert fit.rank == 2
    assert_close((fit.x * units).astype(dtype), expected * units, 12)


@every_dtype
@pytest.mark.parametrize("power", [6, 11, 14, 20, 26, 30, 40, 70])
@in_any_units
def test_the_fit_is_never_given_up_for_a_shorter_solution(dtype, power):
    right = np.array([[1, 3, 0, 1], [0, 0, 1, 1]]) * [1, 1, 2.0**-power, 2.0**-power]
    for seed in range(20):
        left, b = integers((12, 2), dtype, seed), normal(12, dtype, 1)
        a = (left @ right).astype(dtype)
        fit, best = ef.lstsq(a, b), ef.lstsq(left, b)
        assert fit.rank == 2
        assert_close(a @ fit.x, left @ best.x, 12)


@every_method
@every_dtype
@pytest.mark.parametrize("shape", [(15, 6), (6, 15)])
def test_rcond_cuts_the_singular_values_as_in_numpy(method, dtype, shape):
    u, _, vh = np.linalg.svd(normal(shape, dtype), full_matrices=False)
    a = (u * [1, 0.8, 0.5, 0.04, 0.03, 0.002] @ vh).astype(dtype)
    b = normal(shape[0], dtype, 1)
    for rcond in (0.45, 0.045, 0.025, 0.0022):
        x, _, rank, _ = np.linalg.lstsq(a, b, rcond)
        fit = ef.lstsq(a, b, rcond, method=method)
        assert fit.rank == rank
        # The singular vectors are known to ε over the gap at the cut.
        assert_close(fit.x, x, max(shape) / (0.5 if rank == 3 else 0.03))
    assert [ef.lstsq(a, b, rcond, method=method).rank for rcond in (-1, 0, 1e-3)] == [6, 6, 6]


@every_method
@every_dtype
@pytest.mark.parametrize(("share", "rank"), [(0.68, 2), (0.45, 1)])
def test_a_negative_rcond_is_the_unit_roundoff_as_in_lapack(method, dtype, share, rank):
    a, b = np.diag([1, share * eps(dtype)]).astype(dtype), np.ones(2, dtype)
    x, _, theirs, _ = scipy.linalg.lstsq(a, b, -1)
    for fit in ef.lstsq(a, b, -1, method=method), streamed(a, b).solve(-1):
        assert fit.rank == theirs == rank
        assert_close(fit.x, x)


@every_method
@every_dtype
@in_any_units
def test_units_of_columns_matter_only_with_rcond(method, dtype):
    top = int(0.9 * np.finfo(dtype).maxexp)
    units = (2.0 ** np.array([0, top, -top, top // 2, -top // 3])).astype(np.finfo(dtype).dtype)
    a, b = normal((20, 5), dtype), normal(20, dtype, 1)
    fit = ef.lstsq(a * units, b, method=method)
    assert fit.rank == 5
    assert_close(fit.x * units, ef.lstsq(a, b).x, 20)
    assert ef.lstsq(a * units, b, 1e-5, method=method).rank == 1


@every_method
@every_dtype
@pytest.mark.parametrize("shape", [(14, 5), (5, 14)])
def test_extreme_scale(method, dtype, shape):
    big = 1e300 if np.finfo(dtype).bits == 64 else 1e30
    a, b = normal(shape, dtype), normal(shape[0], dtype, 1)
    x = ef.lstsq(a, b).x
    for of_a, of_b in [(big, big), (1 / big, 1 / big), (big, 1), (1, big), (1 / big, 1)]:
        fit = check(a * of_a, b * of_b, method=method, refine=True)
        assert_close(fit.x * (of_a / of_b), x, 14)
    with pytest.raises(ef.ResultOverflowError):
        ef.lstsq(a / big, b * big, method=method)


@every_method
def test_the_condition_estimate(method):
    for digits in (2, 6, 12):
        a = ef.gallery.matrix(f"conditioned-1e{digits}", (50, 20))
        info = ef.lstsq(a, normal(50), method=method).info
        assert info.method == method
        assert 0.1 < info.condition / 10.0**digits < 10


@pytest.mark.parametrize("dtype", DTYPES)
@given(
    st.tuples(st.integers(1, 14), st.integers(1, 14), st.integers(0, 14)),
    st.sampled_from([0, 0.02, 0.1, 0.8]),
    st.sampled_from([None, True, False]),
    st.integers(0, 2**16),
)
@in_any_units
def test_any_rank_and_any_units(dtype, sizes, spread, refine, seed):
    (m, n, k), rng = sizes, np.random.default_rng(seed)
    plain = integers((m, k), dtype, seed) @ (
        integers((k, n), dtype, 1) * (rng.random((k, n)) < 0.5)
    )
    units = 2.0 ** np.round(spread * np.finfo(dtype).maxexp * rng.uniform(-1, 1, n))
    a, b = (plain * units).astype(dtype), normal(m, dtype, 2)
    x, _, rank, _ = np.linalg.lstsq(plain.astype(complex), b)
    for method in method_names("lstsq"):
        fit = ef.lstsq(a, b, method=method, refine=refine)
        assert fit.rank == rank
        # The shortest solution may cancel up to half of the digits.
        error = np.abs(a.astype(complex) @ fit.x - plain @ x).max()
        assert error <= LIMIT * eps(dtype) ** 0.5 * np.linalg.norm(b)


@pytest.mark.parametrize("method", method_names("lstsq"))
@pytest.mark.parametrize("shape", [(8, 8), (20, 8), (7, 8)])
def test_units_that_almost_hide_the_rank_cost_no_digits(shape, method):
    plain, b = normal(shape), normal(shape[0], seed=1)
    units = 2.0 ** np.array([-8, 7, -18, 20, -6, -20, 5, 17])
    fit = ef.lstsq(plain * units, b, method=method)
    assert fit.rank == min(shape)
    assert np.abs(plain @ (units * fit.x - np.linalg.lstsq(plain, b)[0])).max() < 1e-11


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"a": [1, 2, 3]}, ValueError, "a must be a matrix"),
        ({"a": [[1], [np.nan], [3]]}, ValueError, r"a\[1, 0\] is NaN"),
        ({"b": [1, 2, np.inf]}, ValueError, r"b\[2\] is infinite"),
        ({"b": [1, 2, np.nan], "weights": [1, 1, 0]}, ValueError, r"b\[2\] is NaN"),
        ({"b": [1, 2]}, ValueError, "b of shape"),
        ({"b": 1}, ValueError, "b of shape"),
        ({"b": ["x", "y", "z"]}, TypeError, "b must"),
        ({"weights": [1, -1, 1]}, ValueError, r"weights\[1\] is negative"),
        ({"weights": [1, 1]}, ValueError, "weights must have shape"),
        ({"weights": [1, 1j, 1]}, ValueError, "weights must be real"),
        ({"rcond": np.nan}, ValueError, "rcond"),
        ({"refine": "yes"}, (TypeError, ValueError), "refine"),
        ({"pivoting": True}, TypeError, "pivoting"),
    ],
)
def test_bad_input(changes, error, message):
    with pytest.raises(error, match=message):
        ef.lstsq(**{"a": [[1], [2], [3]], "b": [1, 2, 3]} | changes)
