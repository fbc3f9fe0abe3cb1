"""`eigh` and `svd` through the kernels that solve small matrices whole."""

import math

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.plugin.small import find_plan
from support import DTYPES, assert_accurate, assert_close, eps, normal
from support.svd import (
    assert_relative,
    assert_signs,
    check_svd,
    exact_eigenvalues,
    exact_singular_values,
    scales,
    well_conditioned,
)

# Naming the reduction takes the general path.
GENERAL = {"reduction": "householder"}


def hermitian(shape, dtype="float64"):
    a = normal(shape, dtype)
    return a + a.conj().mT


def assert_same_bits(actual, expected):
    assert [x.tobytes() for x in actual] == [x.tobytes() for x in expected]


def assert_like_general(call, a):
    assert find_plan(call.__name__, "auto", a, True)
    result, expected = call(a), call(a, **GENERAL)
    assert_accurate(result, a)
    assert vars(result.info) | {"counts": 0} == vars(expected.info) | {"counts": 0}
    assert [(x.shape, x.dtype) for x in result] == [(x.shape, x.dtype) for x in expected]
    assert_same_bits(call(a, method=result.info.method), result)
    return result, expected


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [2, 3, 4, 7, 8, 9, 16, 17, 33, 48])
def test_eigh_at_ragged_orders(n, dtype):
    a = hermitian((n, n), dtype)
    result, expected = assert_like_general(ef.eigh, a)
    assert result.info.iterations > 0
    assert_close(result.eigenvalues, expected.eigenvalues, n)
    assert_close(result.eigenvectors, expected.eigenvectors, n * n)
    assert_close(ef.eigvalsh(a), expected.eigenvalues, n)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    "shape", [(1, 1), (3, 3), (9, 9), (33, 33), (5, 1), (1, 5), (17, 8), (8, 17), (128, 9), (2, 3)]
)
def test_svd_at_ragged_shapes(shape, dtype):
    a, k = normal(shape, dtype), min(shape)
    result, expected = assert_like_general(ef.svd, a)
    assert_close(result.S, expected.S, k)
    assert_close(ef.svdvals(a), expected.S, k)
    thin = check_svd(a)
    assert_close(thin.U, expected.U[:, :k], a.size)
    assert_close(thin.Vh, expected.Vh[:k], a.size)
    assert_signs(result.U.T[k:])
    assert_signs(result.Vh)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("call", ["eigh", "svd"])
def test_values_of_the_gallery(call, dtype):
    for family in ef.gallery.families(call):
        a = ef.gallery.matrix(family.name, 22, dtype)
        result = getattr(ef, call)(a)
        assert_accurate(result, a)
        values = ef.eigvalsh(a) if call == "eigh" else ef.svdvals(a)
        assert_close(values, result[call == "svd"], 22)
        assert_close(values, getattr(ef, call)(a, method="lapack")[call == "svd"], 22)


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("factor", [1, 2.0**900, 2.0**-900])
def test_falling_scales_keep_the_small_values(factor, dtype):
    g, d = well_conditioned(9, dtype), scales(9, 10, "falling")
    a = g @ g.conj().T * np.outer(d, d)
    a = (a + a.conj().T) / 2
    assert_relative(ef.eigh(a * factor).eigenvalues, exact_eigenvalues(a) * factor, 1e-11)
    expected = exact_singular_values(g * d) * factor
    assert_relative(ef.svd(g * d * factor).S, expected, 1e-13)
    assert_relative(ef.svdvals(g * d * factor), expected, 1e-13)


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_errors_do_not_grow_with_the_length_of_a_narrow_matrix(dtype):
    rows = normal((4, 3), dtype)
    a = np.tile(rows, (10_000, 1))
    assert_close(ef.svdvals(a), exact_singular_values(rows) * math.sqrt(10_000))
    check_svd(a.T)
    a[:, 0] *= 1e-170
    check_svd(a)


@pytest.mark.parametrize("call", [ef.eigh, ef.svd])
@pytest.mark.parametrize("shape", [(4, 4), (3, 4, 4)])
def test_any_input_gives_the_same_and_stays_unchanged(call, shape):
    a = hermitian(shape).round()
    expected, frozen = call(a), a.copy()
    frozen.flags.writeable = False
    strided = np.repeat(a, 2, -1)[..., ::2]
    for given in (frozen, np.asfortranarray(a), strided, a.astype(">f8")):
        assert_same_bits(call(given), expected)
    assert_same_bits(call(a.astype(int).tolist()), call(a + 0))
    assert np.array_equal(a, frozen)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(5, 5), (2, 5, 5), (2, 26, 26)])
def test_triangles(shape, dtype):
    a = hermitian(shape, dtype)
    expected, above = ef.eigh(a), np.triu(np.ones(shape, bool), 1)
    for junk in (np.nan, np.finfo(dtype).max):
        assert_same_bits(ef.eigh(np.where(above, junk, a), "L"), expected)
        assert_same_bits(ef.eigh(np.where(above.mT, junk, a), "U"), expected)
    with pytest.raises(ValueError, match=r"0, 1\] is NaN"):
        ef.eigh(np.where(above, np.nan, a))
    a[..., 0, 1] += 1
    with pytest.warns(ef.NotHermitianWarning) as caught:
        assert_same_bits(ef.eigh(a), expected)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("call", [ef.eigh, ef.eigvalsh, ef.svd, ef.svdvals])
@pytest.mark.parametrize("shape", [(3, 3), (2, 3, 3), (2, 26, 26)])
def test_errors(shape, call, dtype):
    a = np.full(shape, np.finfo(dtype).max / 2, dtype)
    with pytest.raises(ef.ResultOverflowError):
        call(a)
    a[..., 2, 2] = np.inf
    with pytest.raises(ValueError, match=r"2, 2\] is infinite"):
        call(a)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("call", [ef.eigh, ef.svd])
@pytest.mark.parametrize("n", [25, 84])
def test_a_stack_gives_what_a_loop_gives(threads, n, call, dtype):
    a = hermitian((9, n, n), dtype)
    a[1], a[3], a[4] = 0, 1, a[4] * eps(dtype) ** 4
    threads(3)
    whole, each = call(a), [call(one) for one in a]
    for i, result in enumerate(each):
        assert all(np.array_equal(x[i], y) for x, y in zip(whole, result, strict=True))
    assert whole.info.iterations == sum(result.info.iterations for result in each)
    assert (whole.info.method, whole.info.reduction) == (each[0].info.method, "householder")


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("call", [ef.eigh, ef.svd])
@pytest.mark.parametrize("n", [3, 5, 11, 24])
def test_the_width_of_a_group_of_lanes_changes_no_bit(n, call, dtype):
    a = hermitian((37, n, n), dtype)
    whole = call(a)
    for count in (1, 5, 9, 17):
        assert_same_bits(call(a[-count:]), [x[-count:] for x in whole])


@pytest.mark.parametrize("call", [ef.eigh, ef.svd])
@pytest.mark.parametrize("shape", [(1, 1), (20, 20), (3, 26, 26)])
def test_a_trace_changes_no_bit(call, shape):
    a = hermitian(shape)
    traced = call(a, trace=True)
    assert_same_bits(traced, call(a))
    history = traced.info.history["off-diagonal entry"]
    assert traced.info.trace and len(history) == traced.info.iterations
    general = call(a, trace=True, **GENERAL).info.history.get("off-diagonal entry", [])
    np.testing.assert_allclose(history[:2], general[:2], rtol=1e-6)
