"""Generated input with wild scales, zeros and small integers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eigenforge as ef
from support import DTYPES, assert_accurate

METHODS = ("cuppen", "tridiagonal-qr")


@st.composite
def arrays(draw, shape, dtype):
    """Entries of one style. Hypothesis draws the style and a seed, which keeps it quick."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    limits = np.finfo(dtype)
    reach = draw(st.sampled_from([0, limits.nmant, 2 * limits.nmant, limits.maxexp - 16]))
    style = draw(st.sampled_from(["normal", "integers", "nearly equal"]))
    zeros = draw(st.sampled_from([0, 0.2, 0.8]))

    def part():
        if style == "nearly equal":
            return 1 + rng.integers(-4, 5, shape) * float(limits.eps)
        x = rng.standard_normal(shape) if style == "normal" else rng.integers(-2, 3, shape)
        return x * 2.0 ** rng.integers(-reach, reach + 1, shape)

    x = part() + 1j * part() if np.dtype(dtype).kind == "c" else part()
    return (x * (rng.random(shape) >= zeros)).astype(dtype)


@pytest.mark.parametrize("dtype", DTYPES)
@given(st.data(), st.integers(1, 24))
def test_dense(dtype, data, n):
    a = data.draw(arrays((n, n), dtype))
    for method in METHODS:
        result = ef.eigh(a, "L", method=method)
        assert_accurate(result, a)
        assert (np.diff(result.eigenvalues) >= 0).all()
        assert_accurate(ef.eigvalsh(a, "L", method=method), a, problem="eigvalsh")
    assert_accurate(ef.tridiagonalize(a, "U"), a)


@pytest.mark.parametrize("dtype", DTYPES)
@given(st.data(), st.integers(1, 60))
def test_tridiagonal(dtype, data, n):
    d, e = data.draw(arrays(n, np.finfo(dtype).dtype)), data.draw(arrays(n - 1, dtype))
    for method in METHODS:
        assert_accurate(ef.eigh_tridiagonal(d, e, method=method), d, e)
        values = ef.eigvalsh_tridiagonal(d, e, method=method)
        assert_accurate(values, d, e, problem="eigvalsh_tridiagonal")


@pytest.mark.parametrize("dtype", DTYPES)
@given(st.data(), st.integers(1, 40), st.sampled_from([1.0, -1.0, 0.0, 1e-9, -3e2]))
def test_update(dtype, data, n, rho):
    w, u = data.draw(arrays(n, np.finfo(dtype).dtype)), data.draw(arrays(n, dtype))
    u = np.sqrt(np.abs(u)) * np.sign(u.real) * (1j if u.dtype.kind == "c" else 1)
    v = np.eye(n, dtype=dtype)
    assert_accurate(ef.eigh_update(w, v, u, rho), w, v, u, rho)
