"""The power method on arrays, sparse matrices and operators."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import eigenforge as ef
from support import DTYPES, assert_accurate, assert_close, normal

KINDS = {"dense": np.asarray, "sparse": scipy.sparse.csr_array, "operator": aslinearoperator}
kinds = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
dtypes = pytest.mark.parametrize("dtype", DTYPES)


def with_dominant(value, dtype, n=8, seed=0):
    q = np.linalg.qr(normal((n, n), dtype, seed)).Q
    return ((q * [value, *np.linspace(-1, 1, n - 1)]) @ q.conj().T).astype(dtype)


@kinds
@dtypes
def test_any_sign_and_scale(kind, dtype):
    limits = np.finfo(dtype)
    scales = (1e30, 1e-30) if limits.bits == 32 else (1e300, 1e-300)
    for expected in (2, -2, 1 - 2j) if "complex" in dtype else (2, -2):
        for scale in (1, *scales, float(limits.tiny) / 100):
            a = kind(with_dominant(expected, dtype) * scale)
            value, vector = result = ef.dominant_eig(a)
            assert value.dtype == vector.dtype == dtype
            assert_accurate(result, a)
            assert_close(value, expected * scale, 8)
            assert vector[np.abs(vector).argmax()] == np.abs(vector).max()


@dtypes
@given(n=st.integers(2, 30), seed=st.integers(0, 999), value=st.floats(1.2, 100))
def test_any_gap(dtype, n, seed, value):
    a = with_dominant(-value, dtype, n, seed)
    result = ef.dominant_eig(a)
    assert_accurate(result, a)
    assert_close(result.eigenvalue, -value, n)


@kinds
@pytest.mark.parametrize("dtype", ["bool", "int8", "uint64"])
def test_integers_become_float64(kind, dtype):
    value = ef.dominant_eig(kind(np.array([[1, 1], [1, 0]], dtype))).eigenvalue
    assert value.dtype == np.float64
    assert_close(value, (1 + 5**0.5) / 2)


def test_half_precision_becomes_single():
    value = ef.dominant_eig(aslinearoperator(np.array([[1, 1], [1, 0]], "float16"))).eigenvalue
    assert value.dtype == np.float32
    assert_close(value, (1 + 5**0.5) / 2)


@kinds
@dtypes
def test_zero_nilpotent_and_order_1(kind, dtype):
    for a in (np.zeros((4, 4)), np.eye(6, k=1), np.tril(np.ones((5, 5)), -1), np.array([[-3]])):
        result = ef.dominant_eig(kind(a.astype(dtype)))
        assert_accurate(result, a.astype(dtype))
        assert_close(result.eigenvalue, a[0, 0])


@kinds
def test_a_large_norm_does_not_end_the_iteration_early(kind):
    assert_close(ef.dominant_eig(kind(np.array([[1, 1e17], [0, 2]]))).eigenvalue, 2, 2)


@pytest.mark.parametrize(("n", "largest"), [(400_000, 1.5), (20_000, 1.01)])
def test_a_start_near_a_lesser_eigenvector(n, largest):
    diagonal = np.ones(n, "float32")
    diagonal[n // 2] = largest
    value, vector = ef.dominant_eig(scipy.sparse.diags_array(diagonal))
    assert_close(value, largest)
    assert vector.argmax() == n // 2


@pytest.mark.parametrize("wrap", [lambda a: a, aslinearoperator], ids=["sparse", "operator"])
def test_never_dense(wrap):
    n = 5000
    a = wrap(scipy.sparse.diags_array([np.r_[5, np.ones(n - 1)], np.ones(n - 1)], offsets=[0, 1]))
    ef.dominant_eig([[1]])
    tracemalloc.start()
    try:
        value = ef.dominant_eig(a).eigenvalue
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_close(value, 5)
    assert peak < 50 * 8 * n


@pytest.mark.parametrize("form", ["coo", "csr", "csc", "lil", "dok", "dia", "bsr"])
def test_sparse_input_is_unchanged(form):
    dense = np.array([[2, 1], [1, 2]]) * 1e200
    a = scipy.sparse.coo_matrix(dense).asformat(form)
    assert_close(ef.dominant_eig(a).eigenvalue, 3e200)
    assert np.array_equal(a.toarray(), dense)


@kinds
@pytest.mark.parametrize("a", [[[0, -1], [1, 0]], [[2, 0], [0, -2]], np.roll(np.eye(5), 1, 0)])
def test_equal_moduli_raise_long_before_the_cap(kind, a):
    with pytest.raises(ef.ConvergenceError, match=r"after \d{3} steps.*equal modulus"):
        ef.dominant_eig(kind(np.array(a, float)))


def test_the_cap_the_tolerance_and_the_trace():
    a = with_dominant(2, "float64")
    with pytest.raises(ef.ConvergenceError, match="after 5 steps"):
        ef.dominant_eig(a, max_iterations=5)
    info = ef.dominant_eig(a, tolerance=1e-9, trace=True).info
    history = info.history["residual"]
    assert len(history) == info.iterations
    assert history[-1] <= 2e-9 < history[-2]
    assert history[-1] / history[-2] == pytest.approx(1 / 2, rel=1e-3)


def test_bad_input():
    with pytest.raises(ValueError, match=r"a\[1, 0\] is NaN"):
        ef.dominant_eig(scipy.sparse.csr_array([[1, 0], [np.nan, 1]]))
    with pytest.raises(ValueError, match="NaN or infinity"):
        ef.dominant_eig(LinearOperator((2, 2), lambda x: x * np.nan, dtype=float))
    with pytest.raises(TypeError, match="a has dtype float64"):
        ef.dominant_eig(LinearOperator((2, 2), lambda x: x * 1j, dtype=float))
    for a in (np.empty((0, 0)), scipy.sparse.eye_array(2, 3), aslinearoperator(np.ones((2, 3)))):
        with pytest.raises(ValueError, match="square"):
            ef.dominant_eig(a)


@kinds
@dtypes
def test_a_badly_scaled_matrix_does_not_end_the_iteration_early(kind, dtype):
    """The residual swings, and is far below ε ‖A‖ from the first steps on."""
    scales = 2.0 ** (np.arange(6) * np.finfo(dtype).nmant // 5)
    a = 0.3 * normal((6, 6), dtype) + np.roll(np.eye(6), 1, axis=0) + 0.2
    expected = max(np.linalg.eigvals(a), key=abs)
    value = ef.dominant_eig(kind((scales[:, None] * a / scales).astype(dtype))).eigenvalue
    assert_close(value, expected, 6)
