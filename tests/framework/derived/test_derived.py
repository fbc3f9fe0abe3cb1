"""The calls built on the decompositions, beside NumPy, SciPy and exact values."""

import mpmath
import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from support import DTYPES, eps, normal

CALLS = ["pinv", "pinvh", "matrix_rank", "cond", "orth", "null_space", "polar"]


def low_rank(m, n, rank, dtype="float64"):
    """Of small integers, so that its rank is exact in every dtype."""
    return np.round(3 * normal((m, rank), dtype)) @ np.round(3 * normal((rank, n), dtype, seed=1))


def assert_same(found, expected):
    assert (type(found), found.shape, found.dtype) == (
        type(expected),
        expected.shape,
        expected.dtype,
    )
    assert abs(found - expected).max(initial=0) <= 500 * eps(found.dtype) * abs(expected).max(
        initial=0
    )


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(1, 1), (6, 6), (9, 4), (4, 9), (2, 3, 5, 4)])
def test_full_rank(shape, dtype):
    a = normal(shape, dtype)
    assert_same(ef.pinv(a), np.linalg.pinv(a))
    assert_same(ef.cond(a), np.linalg.cond(a))
    assert_same(ef.cond(a, -2), np.linalg.cond(a, -2))
    np.testing.assert_array_equal(ef.matrix_rank(a), np.linalg.matrix_rank(a), strict=True)
    for side in ("right", "left"):
        found = ef.polar(a, side)
        for ours, theirs in zip(found, scipy.linalg.polar(a, side), strict=True):
            assert_same(ours, theirs)
        assert (found.P.conj().mT == found.P).all() and found.info.problem == "svd"


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(9, 5), (5, 9), (3, 70)])
def test_lower_rank(shape, dtype):
    a = low_rank(*shape, 2, dtype)
    assert ef.matrix_rank(a) == 2
    assert_same(ef.pinv(a), np.linalg.pinv(a))
    for name in ("orth", "null_space"):
        ours, theirs = getattr(ef, name)(a), getattr(scipy.linalg, name)(a)
        assert ours.shape == theirs.shape
        assert_same(ours @ ours.conj().T, theirs @ theirs.conj().T)
    leading = ours[abs(ours).argmax(axis=0), range(ours.shape[1])]
    assert (leading.real > 0).all() and not leading.imag.any()


@pytest.mark.parametrize("dtype", DTYPES)
def test_hermitian_input_is_read_from_one_triangle(dtype):
    g = low_rank(7, 3, 3, dtype)
    a = (g * np.float32([1, -1, 1])) @ g.conj().T
    spoilt = np.where(np.tri(7), a, np.nan).astype(dtype)
    inverse, rank = ef.pinvh(spoilt.conj().T, lower=False, return_rank=True)
    assert_same(inverse, np.linalg.pinv(a))
    assert_same(ef.pinv(spoilt, hermitian=True), inverse)
    assert rank == ef.matrix_rank(spoilt, hermitian=True) == 3


def test_tolerances():
    a = np.diag([8, 1, 2.0**-50])
    assert ef.pinv(a * [1, 1, 16])[2, 2] == 2.0**46 and ef.pinv(a)[2, 2] == 0
    assert ef.pinv(a * [1, 1, 8], rtol=None)[2, 2] == 2.0**47
    assert ef.pinv([a, a], [0.2, 0]).diagonal(0, 1, 2).tolist() == [
        [1 / 8, 0, 0],
        [1 / 8, 1, 2**50],
    ]
    assert ef.matrix_rank([a, a * 1e300], tol=[1, 1]).tolist() == [1, 3]
    assert ef.matrix_rank(a, rtol=0.2) == ef.orth(a, 0.2).shape[1] == 1
    assert ef.pinvh(a, atol=0.5, rtol=1 / 16, return_rank=True)[1] == 1
    assert ef.matrix_rank([0, 1]) == 1 and ef.matrix_rank(0) == 0


@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**1021])
def test_extreme_scales(scale):
    a = np.array([[7.0, 6], [6, 7]])  # At the larger scale, its norm overflows.
    assert ef.cond(a * scale) == pytest.approx(13) and ef.matrix_rank(a * scale) == 2
    assert ef.orth(a * scale).shape == (2, 2) and ef.null_space(a * scale).shape == (2, 0)
    assert_same(ef.polar(a * scale).P / scale, a)
    for call in (ef.pinv, ef.pinvh):
        assert_same(call(a * scale) * scale, np.array([[7, -6], [-6, 7]]) / 13)


def test_a_result_out_of_range():
    with pytest.raises(ef.ResultOverflowError):
        ef.pinv([[1e-320]])
    assert ef.pinv(np.diag([2.0**1000, 2.0**-30]), 0)[1, 1] == 2.0**30


def test_zero_and_empty_matrices():
    assert ef.cond(np.zeros((2, 2))) == np.inf and not ef.pinv(np.zeros((2, 3))).any()
    empty = np.zeros((0, 3))
    assert ef.pinv(empty).shape == (3, 0) and ef.pinvh(empty[:, :0]).shape == (0, 0)
    assert ef.matrix_rank(empty) == 0 and ef.orth(empty).shape == (0, 0)
    assert (ef.null_space(empty) == np.eye(3)).all() and not ef.polar(empty).P.any()


def test_relative_accuracy_is_passed_on():
    grading = np.logspace(-24, 0, 4)
    a = (np.eye(4) + 0.3) * grading * grading[:, None]
    with mpmath.workdps(120):
        exact = mpmath.matrix(a.tolist())
        values, inverse = mpmath.svd_r(exact, compute_uv=False), (exact**-1).tolist()
        condition = float(values[0] / values[3])
    assert ef.cond(a, accuracy="relative") == pytest.approx(condition, rel=1e-13)
    found = ef.pinvh(a, rtol=0, accuracy="relative")
    assert found[0, 0] == pytest.approx(float(inverse[0][0]), rel=1e-13)


@pytest.mark.parametrize("name", CALLS)
def test_the_method_is_passed_on_and_bad_input_refused(name):
    call = getattr(ef, name)
    with pytest.raises(ef.UnknownMethodError):
        call(np.eye(2), method="none")
    with pytest.raises(ValueError, match="accuracy"):
        call(np.eye(2), accuracy="none")
    with pytest.raises(ValueError, match=r"\[1, 0\] is NaN"):
        call([[1, 0], [np.nan, 1]])


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("pinv", {"rcond": 1, "rtol": 1}, "not both"),
        ("pinv", {"rcond": [1, 2, 3]}, "does not fit"),
        ("pinvh", {"atol": -1}, "negative"),
        ("matrix_rank", {"tol": 1, "rtol": 1}, "not both"),
        ("cond", {"p": 1}, "2-norm"),
        ("polar", {"side": "up"}, "side"),
        ("orth", {}, r"ranks \[1, 2\]"),
    ],
)
def test_bad_arguments(name, keywords, message):
    with pytest.raises(ValueError, match=message):
        getattr(ef, name)([np.eye(2), np.ones((2, 2))], **keywords)
