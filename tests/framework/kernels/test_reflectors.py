"""One reflector, and products of many by micropanels and by BLAS."""

import numpy as np
import pytest

from eigenforge.kernels import micropanel_reflectors, reflectors
from eigenforge.kernels.reflectors import Reflectors, make_reflector, triangular_factor
from support import DTYPES, assert_close, normal

pytestmark = pytest.mark.parametrize("dtype", DTYPES)


def matrix(v, tau):
    v = v.astype(complex)
    return np.eye(len(v)) - tau * np.outer(v, v.conj())


def product(n, count, offset, dtype):
    """Reflectors with NaN in their workspace, some of them the identity, and their product."""
    v, tau, q = normal((count, n), dtype), np.empty(count, dtype), np.eye(n)
    for k in range(count):
        v[k, : k + offset] = 0
        if 8 <= k < 17:
            v[k, k + offset :] = 0
        tau[k] = make_reflector(v[k, k + offset :])[1]
        q = q @ matrix(v[k], tau[k])
        v[k, : k + offset] = np.nan
    return v, tau, q


@pytest.mark.parametrize("n", [1, 2, 21])
@pytest.mark.parametrize("tail", [1, 1e-10, 1e-30, 0])
def test_one_reflector_at_any_scale(n, tail, dtype):
    limits = np.finfo(dtype)
    for size in (limits.tiny * 8, limits.tiny**0.5, 1, limits.max**0.5, limits.max / 64):
        x = normal(n, dtype) * size
        x[1:] *= tail
        v = x.copy()
        beta, tau = make_reflector(v)
        h = matrix(v, tau)
        assert v[0] == 1
        assert_close(np.abs(h.conj().T @ h).astype(dtype), np.eye(n), n)
        assert_close((beta / float(size) * np.eye(n)[0]).astype(dtype), h.conj().T @ (x / size), n)


def test_a_real_multiple_of_the_first_axis_is_left_alone(dtype):
    assert make_reflector(np.array([-2, 0, 0], dtype)) == (-2, 0)
    assert make_reflector(np.zeros(3, dtype)) == (0, 0)


def test_the_compact_form(dtype):
    v, tau, q = product(9, 5, 0, dtype)
    v, t = np.nan_to_num(v), np.empty((5, 5), dtype)
    triangular_factor(v, tau, 0, 0, t)
    assert_close(np.eye(9, dtype=dtype) - v.T @ np.triu(t) @ v.conj(), q, 9)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("blocked", [False, True])
@pytest.mark.parametrize(
    ("n", "length", "offset"),
    [(1, 1, 0), (2, 1, 1), (5, 0, 0), (37, 37, 0), (37, 36, 1), (40, 19, 0), (150, 149, 1)],
)
def test_products(n, length, offset, blocked, count, dtype, monkeypatch, threads):
    threads(count)
    monkeypatch.setattr(micropanel_reflectors, "LONGEST", 0 if blocked else 10**6)
    monkeypatch.setattr(micropanel_reflectors, "THREADED_FROM", 0)
    monkeypatch.setattr(micropanel_reflectors, "CALL_WORK", 0)
    monkeypatch.setattr(reflectors, "_THREADED_FROM", 0)
    monkeypatch.setattr(reflectors, "_ONE_CALL_UP_TO", 0 if count > 1 or blocked else 10**6)
    monkeypatch.setattr(reflectors, "_TASK_WORK", 20_000)
    monkeypatch.setattr(reflectors, "_block_size", lambda length: 8)
    v, tau, q = product(n, length, offset, dtype)
    operator = Reflectors(v, tau, offset)
    for shape in ((n,), (n, 0), (n, 3), (n, 80)):
        b = normal(shape, dtype, 1)
        assert_close(operator.apply(b), q @ b, n)
        assert_close(operator.apply(b, adjoint=True), q.conj().T @ b, n)
    assert_close(operator.form(), q, n)


def test_apply_converts_and_checks(dtype):
    v, tau, q = product(6, 5, 1, dtype)
    operator, b = Reflectors(v, tau, 1), normal(6, np.result_type(dtype, np.complex64))
    assert_close(operator.apply(b), q @ b, 6)
    assert_close(operator.apply([1, 2, 3, 4, 5, 6]), q @ np.arange(1, 7), 6)
    with pytest.raises(ValueError, match="b must have 6 rows"):
        operator.apply(b[1:])
