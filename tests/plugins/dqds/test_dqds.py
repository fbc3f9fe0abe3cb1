"""dqds gives every singular value of a bidiagonal with a small relative error."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eigenforge as ef
from eigenforge_plugins.dqds import iteration
from support import LIMIT, REAL_DTYPES, eps, read_stcollection, shared_files
from support.svd import assert_each_value_accurate, assert_relative, bidiagonals

NAMES = list(bidiagonals(2, "float64"))


def dqds(d, e):
    return ef.svdvals_bidiagonal(d, e, method="dqds")


@pytest.mark.parametrize("dtype", REAL_DTYPES)
@pytest.mark.parametrize("name", NAMES)
def test_hard_bidiagonals(name, dtype):
    for n in (2, 3, 29):
        d, e = bidiagonals(n, dtype)[name]
        assert_each_value_accurate(dqds(d, e), d, e)


@pytest.mark.parametrize("path", shared_files("stcollection/B_*.dat"))
def test_the_collection(path):
    d, e = read_stcollection(path)
    if len(d) <= 40:
        assert_each_value_accurate(dqds(d, e), d, e)
    else:
        expected = ef.svdvals_bidiagonal(d, e, method="lapack")
        assert_relative(dqds(d, e), expected, LIMIT * len(d) * eps(float))


def test_a_large_matrix_with_known_values():
    n = 1500
    expected = 2 * np.sin(np.arange(2 * n - 1, 0, -2) * np.pi / (4 * n + 2))
    assert_relative(dqds(np.ones(n), np.ones(n - 1)), expected, n * eps(float))


@pytest.mark.parametrize("name", NAMES)
def test_pausing_after_each_step_changes_nothing(monkeypatch, name):
    d, e = bidiagonals(29, "float64")[name]
    expected = dqds(d, e)
    monkeypatch.setattr(iteration, "_CALL_WORK", 1)
    assert np.array_equal(dqds(d, e), expected)


@given(
    st.lists(st.tuples(st.floats(-1e300, 1e300), st.floats(-1e300, 1e300)), min_size=1, max_size=9)
)
def test_any_bidiagonal(rows):
    d, e = np.array(rows).T
    assert_each_value_accurate(dqds(d, e[:-1]), d, e[:-1])
