"""QR of wide matrices with few rows, whose leading square decides Q."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.problems.qr import calls
from support import DTYPES, assert_accurate, assert_close, eps, normal

pytestmark = pytest.mark.parametrize("dtype", DTYPES)


@pytest.mark.parametrize("shape", [(1, 300), (7, 41), (3, 4, 101), (2, 70_000)])
def test_each_column_keeps_its_digits(monkeypatch, dtype, shape):
    monkeypatch.setattr(calls, "factor", None)  # The general way.
    a = normal(shape, dtype)
    a[..., 1::3] *= 2.0**-30
    q, r = ef.qr(a)
    assert_accurate(ef.qr(a), a)
    assert (abs(q @ r - a) <= 20 * eps(dtype) * np.linalg.norm(a, axis=-2, keepdims=True)).all()
    assert not np.tril(r, -1).any() and (r.diagonal(0, -2, -1).real > 0).all()
    np.testing.assert_array_equal(ef.qr(a, "r"), r)


def test_a_stack_with_matrices_out_of_the_ordinary(dtype):
    a, limits = normal((6, 3, 100), dtype), np.finfo(dtype)
    a[0], a[1, :, :2] = 0, 0
    a[2] *= limits.tiny
    a[3, :, 50] *= limits.max / 16
    whole = ef.qr(a)
    for i, one in enumerate(a):
        assert_accurate(alone := ef.qr(one), one)
        np.testing.assert_array_equal(whole.R[i], alone.R)
    a[4, 2, 99] = np.inf
    with pytest.raises(ValueError, match=r"a\[4, 2, 99\] is infinite"):
        ef.qr(a, "r")


def test_pivoting_takes_the_longest_column(dtype):
    a = normal((2, 70_000), dtype)
    found = ef.qr(a, pivoting=True)
    assert found.P[0] == np.linalg.norm(a, axis=0).argmax()
    assert_close(found.Q @ found.R, a[:, found.P], 4)
