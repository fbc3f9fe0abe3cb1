"""Rank-one updates."""

import numpy as np
import pytest

import eigenforge as ef
from support import DTYPES, assert_accurate, assert_close, eps, method_names, normal

every_method = pytest.mark.parametrize("method", method_names("eigh_update"))


def basis(n, dtype):
    return ef.eigh(ef.gallery.matrix("random", n, dtype)).eigenvectors


@every_method
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("rho", [1, -1, 0, -0.0, 1e-25, -1e-7, 1e25, -1e25])
def test_against_the_formed_matrix(rho, dtype, method):
    for n in (1, 2, 3, 30):
        v, k = basis(n, dtype), np.arange(n)
        for values in (normal(n), k % 3, 0 * k, 1 + k * eps(dtype)):
            w = values.astype(v.real.dtype)
            for u in (normal(n, dtype), v[:, 0], v[:, ::2].sum(axis=1), np.zeros(n, dtype)):
                result = ef.eigh_update(w, v, u, rho, method=method)
                assert result.eigenvectors.dtype == dtype
                assert (np.diff(result.eigenvalues) >= 0).all()
                assert_accurate(result, w, v, u, rho)


@every_method
def test_components_that_are_exactly_zero(method):
    w, v = ef.eigh_update([5, 2, 2, 1], np.eye(4), [0, 3, 4, 0], method=method)
    assert_close(w, [1, 2, 5, 27], 4)
    assert_close(v.T, [[0, 0, 0, 1], [0, 0.8, -0.6, 0], [1, 0, 0, 0], [0, 0.6, 0.8, 0]], 4)


@every_method
@pytest.mark.parametrize(("size", "rho"), [(1e200, 1e-300), (1e-200, 1e300)])
def test_the_change_is_in_range_though_its_factors_are_not(size, rho, method):
    unit = size * rho * size
    result = ef.eigh_update([unit, unit], np.eye(2), [size, size], rho, method=method)
    assert_close(result.eigenvalues, [unit, 3 * unit], 2)


def test_overflow_raises():
    with pytest.raises(ef.ResultOverflowError):
        ef.eigh_update([1, 2], np.eye(2), [1e200, 1])


def test_a_complex_vector_with_a_real_basis():
    w, v, u = normal(8), basis(8, float), normal(8, complex)
    result = ef.eigh_update(w, v, u)
    assert_accurate(result, (v * w) @ v.T + np.outer(u, u.conj()), problem="eigh")


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_long_chain_drifts_slowly(dtype):
    n = 40
    a = np.zeros((n, n), np.result_type(dtype, float))
    w, v = ef.eigh(a.astype(dtype))
    for step in range(300):
        u, rho = normal(n, dtype, seed=step), (-1.0) ** step
        w, v = result = ef.eigh_update(w, v, u, rho)
        a += rho * np.outer(u.astype(a.dtype), u.conj())
    assert_accurate(result, a.astype(dtype), problem="eigh")


@pytest.mark.parametrize("dtype", ["float64", "complex64"])
def test_a_large_update_on_threads(dtype, threads):
    threads(3)
    v = basis(470, dtype)
    inputs = np.arange(470, dtype=v.real.dtype), v, normal(470, dtype), -0.5
    assert_accurate(ef.eigh_update(*inputs), *inputs)


def test_the_cap_raises():
    with pytest.raises(ef.ConvergenceError):
        ef.eigh_update(normal(20), np.eye(20), normal(20, seed=1), max_iterations=1)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"w": [1, 1j]}, r"w must be real, but w\[1\]"),
        ({"w": [1, np.nan]}, r"w\[1\] is NaN"),
        ({"v": np.eye(3)}, "v must have shape"),
        ({"v": np.ones((2, 2))}, "v must have orthonormal columns"),
        ({"v": [[1, 0], [np.inf, 1]]}, r"v\[1, 0\] is infinite"),
        ({"u": [1, 2, 3]}, "u must be a vector of length 2"),
        ({"rho": np.nan}, "rho is NaN"),
        ({"rho": 1j}, "rho must be real"),
        ({"rho": [1, 2]}, "rho must be one number"),
    ],
)
def test_bad_input(changed, message):
    with pytest.raises(ValueError, match=message):
        ef.eigh_update(**{"w": [1, 2], "v": np.eye(2), "u": [1, 1]} | changed)
