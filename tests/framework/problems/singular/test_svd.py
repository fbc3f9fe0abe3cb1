"""The contract of `svd` and `svdvals`, whatever the method."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import eigenforge as ef
from eigenforge.problems.singular import conventions as singular
from support import BASELINES, DTYPES, assert_accurate, assert_close, method_names, normal
from support.svd import DENSE, check_svd

WITH_VECTORS = (*DENSE, "flip-flap")
SHAPES = [(1, 1), (5, 1), (1, 5), (2, 2), (7, 4), (4, 7), (30, 1), (31, 29), (9, 70), (130, 40)]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", WITH_VECTORS)
@pytest.mark.parametrize("full", [True, False])
def test_shapes_and_dtypes_are_those_of_numpy(method, dtype, full):
    for shape in [*SHAPES, (0, 0), (4, 0), (0, 4), (0, 3, 2), (2, 0, 3), (2, 3, 0), (2, 1, 5, 3)]:
        a = normal(shape, dtype)
        result, expected = check_svd(a, full, method=method), np.linalg.svd(a, full)
        assert [(x.shape, x.dtype) for x in result] == [(x.shape, x.dtype) for x in expected]
        assert result.info.method == method


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", method_names("svd"))
def test_values_alone(method, dtype):
    for shape in [*SHAPES, (4, 0), (0, 3, 2), (3, 26, 4)]:
        a = normal(shape, dtype)
        s = ef.svdvals(a, method=method)
        assert type(s) is np.ndarray and s.dtype == a.real.dtype
        assert_close(s, np.linalg.svdvals(a.astype(complex)), max(shape))
        assert np.array_equal(s, ef.svd(a, compute_uv=False, method=method))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", DENSE)
def test_rank_deficient(method, dtype):
    for m, n in [(6, 6), (9, 4), (4, 9), (50, 50), (120, 35), (30, 60)]:
        repeated, holes = normal((m, 2), dtype)[:, np.arange(n) % 2], normal((m, n), dtype)
        holes[::2], holes[:, 1::3] = 0, 0
        for a in (np.zeros((m, n), dtype), np.ones((m, n), dtype), repeated, holes):
            check_svd(a, True, method=method)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(6, 6), (30, 5), (5, 8)])
def test_signs_are_the_same_for_every_method(shape, dtype):
    a, k = normal(shape, dtype), min(shape)
    u, s, vh = ef.svd(a, False, method="lapack")
    sensitivity = k * s[0] / -np.diff(s).max()
    for method in WITH_VECTORS:
        result = ef.svd(a, False, method=method)
        assert_close(result.U, u, sensitivity)
        assert_close(result.Vh, vh, sensitivity)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", method_names("svd"))
@pytest.mark.parametrize("sign", [1, -1])
def test_extreme_scales(method, dtype, sign):
    factor = 10.0 ** (sign * (300 if np.finfo(dtype).bits == 64 else 30))
    for shape in [(5, 4), (28, 33)]:
        a = normal(shape, dtype)
        assert_close(ef.svdvals(a * factor, method=method) / factor, ef.svdvals(a), max(shape))
        if method != "dqds":
            check_svd(a * factor, method=method)


def test_a_value_that_overflows_is_an_error():
    with pytest.raises(OverflowError, match="singular values"):
        ef.svd(np.full((3, 3), 1e308))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_qr_first_and_completion_by_qr(monkeypatch, general_path, threads, count, dtype):
    threads(count)
    monkeypatch.setattr(singular, "_QR_FIRST_ENTRIES", 0)
    monkeypatch.setattr(singular, "_PROJECT_UP_TO", 0)
    for shape in [(2, 1), (3, 2), (17, 5), (5, 17), (3, 30, 4)]:
        a = normal(shape, dtype)
        s = check_svd(a, True, method="golub-kahan").S
        assert_close(ef.svdvals(a, method="dqds"), s, max(shape))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("reduction", method_names("bidiagonalize"))
@pytest.mark.parametrize("method", ["auto", "divide-and-conquer", "lapack"])
def test_any_reduction_pairs_with_any_solver(method, reduction, dtype):
    for shape in [(4, 1), (9, 9), (12, 7), (7, 12), (3, 5, 4)]:
        result = check_svd(normal(shape, dtype), True, method=method, reduction=reduction)
        assert result.info.reduction == reduction


def test_what_auto_picks():
    def picked(shape, **keywords):
        return ef.svd(normal(shape), **keywords).info.method

    assert (picked((5, 5)), picked((100, 100))) == ("golub-kahan", "divide-and-conquer")
    assert picked((9, 3, 3)) == picked((60, 60), accuracy="relative") == "jacobi-one-sided"


def test_forms_of_input():
    a = np.arange(12.0).reshape(4, 3) ** 2
    frozen = a.copy()
    frozen.flags.writeable = False
    forms = [a.tolist(), a.astype(int), a.astype(">f8"), np.asfortranarray(a), frozen]
    for form in [*forms, np.repeat(a, 2, 1)[:, ::2], scipy.sparse.csr_array(a)]:
        assert all(map(np.array_equal, ef.svd(form), ef.svd(a)))


@pytest.mark.parametrize("method", method_names("svd"))
def test_the_input_is_not_changed(method):
    for shape in [(4, 4), (30, 30), (2, 30, 30)]:
        a = normal(shape)
        ef.svd(a, compute_uv=method != "dqds", method=method)
        assert np.array_equal(a, normal(shape))


def test_hermitian_reads_the_lower_triangle():
    a = ef.gallery.matrix("random", 5, "complex128")
    given = a + np.triu(np.full((5, 5), np.nan), 1)
    assert_accurate(ef.svd(given, hermitian=True), a)
    given[3, 1] = np.inf
    with pytest.raises(ValueError, match=r"a\[3, 1\] is infinite"):
        ef.svd(given, hermitian=True)


@pytest.mark.parametrize(
    ("a", "keywords", "error", "message"),
    [
        ([1, 2], {}, ValueError, "a must be a matrix"),
        ([[1, 2, np.nan], [3, 4, 5]], {}, ValueError, r"a\[0, 2\] is NaN"),
        ([[1], [np.inf]], {}, ValueError, r"a\[1, 0\] is infinite"),
        ([[1]], {"method": "golub"}, ef.UnknownMethodError, "golub-kahan"),
        ([[1]], {"method": "dqds"}, ValueError, "gives no vectors"),
        ([[1]], {"reduction": "house"}, ef.UnknownMethodError, "householder"),
        ([[1]], {"sweeps": 3}, TypeError, "sweeps"),
        ([[1]], {"accuracy": "high"}, ValueError, "accuracy"),
        ([[1]], {"accuracy": "relative", "method": "lapack"}, ValueError, "relative accuracy"),
        ([[1]], {"full_matrices": "no"}, (TypeError, ValueError), "full_matrices"),
        ([[1]], {"hermitian": "no"}, (TypeError, ValueError), "hermitian"),
        ([[1, 2]], {"hermitian": True}, ValueError, "square"),
    ],
)
def test_bad_input(a, keywords, error, message):
    with pytest.raises(error, match=message):
        ef.svd(a, **keywords)


# A refinement that reaches its cap has a result all the same, and warns.
ITERATIONS = [x.name for x in ef.methods("svd") if x.name not in BASELINES and not x.full_accuracy]


@pytest.mark.parametrize("method", ITERATIONS)
@pytest.mark.parametrize("n", [12, 40])
def test_reaching_the_cap_is_an_error(method, n):
    with pytest.raises(ef.ConvergenceError, match=method):
        ef.svdvals(normal((n, n)), method=method, max_iterations=1, **_plain(method))
    a = normal((n, n))
    assert_accurate(ef.svdvals(a, method=method, max_iterations=10**30), a, problem="svdvals")


@pytest.mark.parametrize("method", sorted(set(WITH_VECTORS) - {"lapack"}))
def test_the_trace(method):
    a = normal((12, 10))
    info = check_svd(a, method=method, trace=True, **_plain(method)).info
    assert info.iterations > 0 and info.history and all(info.history.values())
    assert ef.svd(a, method=method).info.history == {}


def _plain(method):
    return {"precondition": False} if method == "jacobi-one-sided" else {}


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(30, 5), (6, 6), (4, 9), (7, 6)])
def test_least_squares_by_the_svd(shape, dtype):
    a, b = normal(shape, dtype), normal((shape[0], 2), dtype, 1)
    for rank in (min(shape), min(shape) - 1):
        u, s, vh = np.linalg.svd(a, False)
        cut = (u[:, :rank] * s[:rank]) @ vh[:rank]
        fit = ef.lstsq(cut, b, 1e-4, method="svd")
        assert fit.rank == rank
        assert_accurate(fit, cut, b)
        assert_close(fit.singular_values, np.linalg.svdvals(cut), max(shape))
        assert_close(fit.x, np.linalg.lstsq(cut, b, 1e-4)[0], max(shape) * s[0] / s[rank - 1])


@pytest.mark.parametrize("method", DENSE)
@pytest.mark.parametrize("dtype", DTYPES)
@given(data=st.data(), full=st.booleans())
def test_any_small_matrix(method, data, dtype, full):
    shape = data.draw(array_shapes(min_dims=2, max_dims=2, max_side=7) | st.just((26, 3)))
    bits = np.finfo(dtype).bits
    bound = 2.0 ** (np.finfo(dtype).maxexp - 8)
    parts = arrays(f"float{bits}", shape, elements=st.floats(-bound, bound, width=bits))
    a = data.draw(parts).astype(dtype)
    if a.dtype.kind == "c":
        a.imag = data.draw(parts)
    check_svd(a, full, method=method)
