"""The power method from the caller's starting vector."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import eigenforge as ef
from support import DTYPES, assert_accurate, assert_close, normal

kinds = pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array, aslinearoperator])


@kinds
@pytest.mark.parametrize("dtype", DTYPES)
def test_a_good_start_of_any_scale_saves_products(kind, dtype):
    q = np.linalg.qr(normal((8, 8), dtype)).Q
    a = (q * [2, *np.linspace(-1, 1.8, 7)] @ q.conj().T).astype(dtype)
    cold, wide = ef.dominant_eig(kind(a)), q[:, 0].astype(np.result_type(dtype, float))
    for v0 in q[:, 0], wide * 1e308, wide * 1e-305, q[:, :1], (wide + 0j).tolist():
        before = np.array(v0)
        warm = ef.dominant_eig(kind(a), v0=v0)
        assert_accurate(warm, a)
        assert warm.eigenvector.dtype == dtype and np.array_equal(v0, before)
        assert warm.info.iterations < cold.info.iterations / 2 and warm.info.counts["probes"] == 8


def test_the_history_begins_at_the_start():
    info = ef.dominant_eig(np.diag([3, 1]), v0=[1, 1], trace=True).info
    assert info.history["residual"][:2] == pytest.approx([1, 0.6])


@kinds
@pytest.mark.parametrize("scale", [1, 1e300, 1e-300])
@pytest.mark.parametrize("v0", [[0, 1, 0], [0, 0, 1], [0, 5e-324, 5e-324]], ids=str)
def test_a_start_without_the_dominant_vector(kind, scale, v0):
    value, vector = ef.dominant_eig(kind(np.diag([-3, 2.5, 0]) * scale), v0=v0)
    assert_close([value / scale, *vector], [-3, 1, 0, 0], 3)


@pytest.mark.parametrize("a", [[[5]], np.zeros((3, 3)), np.eye(3), [[2, 1e6], [0, 1]]], ids=str)
def test_an_eigenvector_is_kept(a):
    result = ef.dominant_eig(a, v0=np.eye(len(a))[0])
    assert result.eigenvalue == a[0][0] and result.eigenvector[0] == 1


@pytest.mark.parametrize(
    ("v0", "error", "message"),
    [
        ([1, 2, 3], ValueError, r"length 2, but has shape \(3,\)"),
        (np.eye(2), ValueError, "length 2"),
        (1, ValueError, "length 2"),
        ([0, 0], ValueError, "not be zero"),
        ([1, np.nan], ValueError, r"v0\[1\] is NaN"),
        ([np.inf, 1], ValueError, r"v0\[0\] is NaN or infinite"),
        ([1, 1j], ValueError, r"a is real.*v0\[1\]"),
        (np.ma.array([1, 2], mask=[0, 1]), ValueError, "masked"),
        (["1", "2"], TypeError, "numbers"),
        ([1, [2, 3]], TypeError, "numbers"),
    ],
)
@kinds
def test_a_bad_start(kind, v0, error, message):
    with pytest.raises(error, match=message):
        ef.dominant_eig(kind(np.diag([3.0, 1])), v0=v0)


def test_a_method_that_knows_no_start_is_not_given_one():
    ef.register(ef.Solver("first", "dominant_eig", lambda a: (a[0, 0], np.eye(len(a))[0])))
    try:
        assert ef.dominant_eig(np.diag([3, 1]), method="first").eigenvalue == 3
        with pytest.raises(TypeError, match="no option 'v0'"):
            ef.dominant_eig(np.diag([3, 1]), method="first", v0=[1, 0])
    finally:
        ef.unregister("dominant_eig", "first")
