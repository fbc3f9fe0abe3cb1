"""`eig` and `eigvals`: conventions, left vectors, scales, balancing, stacks and memory."""

import tracemalloc

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import eigenforge as ef
from support import DTYPES, REAL_DTYPES, assert_accurate, assert_close, normal
from support.schur import checked_eig, checked_schur, matching

METHODS = ("francis", "lapack")
TINY_CORNER = np.array([[-1, -1, 9e-32], [1, 0, 0], [0, 1, 0]])


def badly_scaled(n, dtype, decades):
    scales = np.logspace(0, decades, n)
    return (scales[:, None] * normal((n, n), dtype) / scales).astype(dtype)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_dtypes_values_and_signs(method, dtype):
    a = normal((12, 12), dtype, seed=1)
    assert ef.eig(a, condition=True).condition_numbers.max() < 10
    w, v = ef.eig(a, method=method)
    expected = np.linalg.eigvals(a)
    assert w.dtype == v.dtype == expected.dtype
    assert_close(w[matching(w, expected)], expected, 12)
    assert_close(ef.eigvals(a, method=method), w, 12)
    assert_close(v, checked_eig(a).eigenvectors, 12)
    largest = v[np.abs(v).argmax(axis=0), range(12)]
    assert (largest.real > 0).all()
    assert not largest.imag.any()


@pytest.mark.parametrize("dtype", REAL_DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_real_eigenvalues_give_real_output(method, dtype):
    a = ef.gallery.matrix("frank", 5, dtype)
    result = checked_eig(a, method=method, condition=True)
    parts = (*result, result.left_eigenvectors, result.condition_numbers)
    others = (*ef.eig(a, method=method), ef.eigvals(a, method=method))
    assert {part.dtype.name for part in (*parts, *others)} == {dtype}


@pytest.mark.parametrize("method", METHODS)
def test_equal_pairs_stay_interleaved(method):
    a = scipy.linalg.block_diag(*[[[0, -1], [1, 0]]] * 2, 0.0)
    assert list(checked_eig(a, method=method).eigenvalues) == [0, 1j, -1j, 1j, -1j]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_condition_numbers(method, dtype):
    a = normal((10, 10), dtype)
    w, y, x = scipy.linalg.eig(a.astype(complex), left=True)
    result = checked_eig(a, method=method, condition=True)
    found = result.condition_numbers[matching(result.eigenvalues, w)]
    assert_close(found, 1 / np.abs(np.vecdot(y, x, axis=0)), 10)


def test_extras_come_only_on_request():
    plain, left = ef.eig(TINY_CORNER), ef.eig(TINY_CORNER, left=True)
    assert plain.left_eigenvectors is plain.condition_numbers is left.condition_numbers is None
    assert plain.info.history == {}
    assert plain.info.method == "francis"


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_defective_eigenvalue_has_a_huge_condition_number(dtype):
    result = ef.eig(ef.gallery.matrix("jordan", 30, dtype), condition=True)
    assert (result.condition_numbers > 1 / np.finfo(dtype).eps).all()


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_extreme_and_subnormal_scales(method, dtype):
    limits = np.finfo(dtype)
    scales = (1e30, 1e-30) if limits.bits == 32 else (1e300, 1e-300)
    for scale in (*scales, float(limits.tiny) / 1000, float(limits.smallest_subnormal) * 8):
        a = normal((9, 9), dtype) * scale
        checked_schur(a, method=method)
        assert_accurate(ef.eig(a, method=method), a)
        assert_accurate(ef.eigvals(a, method=method), a, problem="eigvals")
        checked_eig(a, method=method)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [3, 10, 140])
def test_graded_matrices(n, dtype):
    grades = np.geomspace(1, float(np.finfo(dtype).smallest_subnormal), n)
    roots, a = np.sqrt(grades), normal((n, n), dtype)
    for weights in (grades, grades[:, None], np.outer(roots, roots), np.outer(roots, roots[::-1])):
        for graded in ((a * weights).astype(dtype), (a * weights).astype(dtype)[::-1, ::-1]):
            checked_schur(graded)
            checked_eig(graded)


@pytest.mark.parametrize("dtype", DTYPES)
def test_entries_of_every_size(dtype):
    rng, decades = np.random.default_rng(0), np.log10(np.finfo(dtype).max) - 2
    sizes = 10 ** rng.uniform(-decades, decades, (300, 5, 5)) * (rng.random((300, 5, 5)) < 0.7)
    a = (normal(sizes.shape, dtype) * sizes).astype(dtype)
    assert_accurate(ef.eig(a, left=True), a)


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_zero_pivot_after_growth_does_not_wipe_out_the_vector(dtype):
    small = 10 * float(np.finfo(dtype).tiny) ** 0.25
    checked_eig(np.array([[0, 1, 0], [0, small, 1], [0, 0, 0]], dtype), balance=False)


def test_eigenvalues_beyond_the_range_are_an_error():
    with pytest.raises(ef.ResultOverflowError):
        ef.eig(np.full((3, 3), 1e308))


@pytest.mark.parametrize("method", METHODS)
def test_vectors_that_balancing_spoils_are_mended(method):
    assert_accurate(ef.eig(TINY_CORNER, method=method), TINY_CORNER)
    assert checked_eig(TINY_CORNER, method=method).info.counts["balanced"] == 1
    forced = ef.eig(TINY_CORNER, method=method, balance=True)
    assert forced.info.counts["balanced"] == 1
    assert not ef.accuracy(forced, TINY_CORNER).ok


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("balance", [None, True])
def test_balancing_saves_the_eigenvalues(balance, dtype):
    a = badly_scaled(8, dtype, 7 if np.finfo(dtype).bits == 32 else 30)
    expected = np.linalg.eigvals(normal((8, 8), dtype))
    result = checked_eig(a, balance=balance)
    assert result.info.counts["balanced"] == 1
    for w in (result.eigenvalues, ef.eigvals(a, balance=balance)):
        assert_close(w[matching(w, expected)], expected, 8)


@pytest.mark.parametrize("off", [False, np.False_])
def test_balancing_can_be_turned_off(off):
    assert checked_eig(badly_scaled(8, "float64", 9), balance=off).info.counts["balanced"] == 0


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_permuted_triangle_needs_no_iteration(dtype):
    t, order = np.triu(normal((9, 9), dtype)), np.random.default_rng(0).permutation(9)
    result = checked_eig(t[np.ix_(order, order)])
    assert np.array_equal(result.eigenvalues, np.sort(t.diagonal()))
    assert result.info.iterations == 0


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("offset", [0, 1])
@pytest.mark.parametrize(
    "block", [[[0]], [[1]], [[1, 2], [-2, 1]], [[0, 1], [-1e-12, 0]], [[0, 1e-9], [-1e-9, 0]]]
)
def test_back_substitution_does_not_overflow(block, offset, dtype):
    """Every pivot is zero, and with the offset the pairs lie across the edges of the tiles."""
    size = len(block)
    diagonal = scipy.linalg.block_diag(*[[[3]]] * offset, *[block] * (200 // size))
    n = len(diagonal)
    for above in (np.eye(n, k=size), 1e3 * np.triu(normal((n, n)), size)):
        checked_eig((diagonal + above).astype(dtype), balance=False)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_stacks(method, dtype):
    a = normal((2, 3, 4, 4), dtype)
    a[0, 0], a[1, 1] = np.triu(a[0, 0]), a[1, 1] * 1e20
    result, values = ef.eig(a, method=method, condition=True), ef.eigvals(a, method=method)
    assert_accurate(result, a)
    for index in np.ndindex(2, 3):
        one = ef.eig(a[index], method=method, condition=True)
        for name in ("eigenvalues", "eigenvectors", "left_eigenvectors", "condition_numbers"):
            assert_close(getattr(result, name)[index], getattr(one, name))
        assert_close(values[index], one.eigenvalues, 4)


@pytest.mark.parametrize("shape", [(0, 0), (1, 1), (0, 3, 3), (2, 0, 0), (2, 1, 1)])
def test_trivial_shapes(shape):
    a = np.full(shape, 3, "float32")
    result, expected = ef.eig(a, condition=True), np.linalg.eig(a)
    for part, reference in zip(result, expected, strict=True):
        np.testing.assert_array_equal(part, reference, strict=True)
    assert np.array_equal(result.condition_numbers, np.ones(shape[:-1]))


def test_any_kind_of_input():
    a = np.random.default_rng(0).integers(-5, 5, (5, 5))
    frozen = a.astype(float)
    frozen.flags.writeable = False
    strided = np.repeat(frozen, 2, axis=1)[:, ::2]
    for given in (a, a.tolist(), a.astype(">f8"), scipy.sparse.csr_array(a), strided):
        assert np.array_equal(ef.eig(given).eigenvectors, ef.eig(frozen).eigenvectors)
        assert np.array_equal(ef.schur(given).T, ef.schur(frozen).T)


@pytest.mark.parametrize("call", [ef.eig, ef.eigvals, ef.schur, ef.dominant_eig])
def test_bad_input(call):
    with pytest.raises(ValueError, match=r"a\[1, 0\] is NaN"):
        call([[1, 2], [np.nan, 4]])
    with pytest.raises(ValueError, match=r"a\[0, 0\] is infinite"):
        call([[np.inf]])
    with pytest.raises(ValueError, match="a must be a square"):
        call(np.ones((2, 3)))
    with pytest.raises(ef.UnknownMethodError):
        call(np.eye(2), method="frances")
    with pytest.raises(TypeError, match="sweeps"):
        call(np.eye(2), sweeps=3)


@pytest.mark.parametrize("name", ["left", "condition", "balance"])
def test_bad_flags(name):
    with pytest.raises((TypeError, ValueError), match=name):
        ef.eig(np.eye(2), **{name: "yes"})


def test_the_position_in_a_stack_is_named():
    a = np.ones((3, 2, 2))
    a[2, 0, 1] = np.inf
    with pytest.raises(ValueError, match=r"a\[2, 0, 1\]"):
        ef.eig(a)


@pytest.mark.parametrize("kind", ["plain", "balanced", "permuted", "recovered"])
def test_peak_memory(kind):
    n = 400
    a = badly_scaled(n, "float64", 0 if kind == "plain" else 6)
    if kind == "permuted":
        a[5, :5] = a[5, 6:] = 0
    if kind == "recovered":
        a = scipy.linalg.block_diag(TINY_CORNER, normal((n - 3, n - 3)))
    ef.eig(a, method="francis")
    tracemalloc.start()
    try:
        result = ef.eig(a, method="francis")  # By name, so that the last one is solved whole.
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.info.counts["balanced"] == (kind != "plain")
    assert peak <= 7 * a.nbytes
