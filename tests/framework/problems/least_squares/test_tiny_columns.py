"""The warning about a column that may be only rounding noise. test_nist.py shows what is quiet."""

import re

import numpy as np
import pytest

import eigenforge as ef
from support import DTYPES, assert_close, method_names, normal
from support.exact_fits import streamed


def seasons(m=48, dtype="float64"):
    t = np.arange(1, m + 1, dtype=np.finfo(dtype).dtype)
    a = np.c_[t * 0 + 1, np.sin(np.pi * t), np.cos(np.pi * t)]
    return a.astype(dtype), (t % 5).astype(dtype)


def on_dask(a, b, rcond=None):
    da, ed = (pytest.importorskip(name) for name in ("dask.array", "eigenforge.distributed"))
    return ed.lstsq(da.from_array(a, (len(a) // 3, -1)), b, rcond)


def by_stream(a, b, rcond=None):
    return streamed(a, b).solve(rcond)


every_call = pytest.mark.parametrize("call", [ef.lstsq, by_stream, on_dask])


@every_call
@pytest.mark.parametrize(
    ("m", "dtype", "size"),
    [*((48, dtype, 1) for dtype in DTYPES), (5000, "float64", 1), (48, "float64", 1e250)],
)
def test_it_names_the_column_and_an_rcond_that_helps(call, m, dtype, size):
    a, b = seasons(m, dtype)
    with pytest.warns(ef.TinyColumnWarning, match="column 1 of a is") as caught:
        assert call(a * size, b).rank == 3
    assert len(caught) == 1 and caught[0].filename == __file__
    fit = call(a * size, b, float(re.search(r"rcond=(\S+)", str(caught[0].message))[1]))
    assert fit.rank == 2
    assert_close(fit.x * size, ef.lstsq(a * np.array([1, 0, 1], dtype), b).x, m)


@pytest.mark.parametrize("method", method_names("lstsq"))
def test_every_method_warns_once_for_a_stack(method):
    a, b = seasons()
    stack = np.stack([normal(a.shape), a, a[:, [1, 0, 2]]])
    with pytest.warns(ef.TinyColumnWarning, match="columns 0, 1 of a matrix in") as caught:
        ef.lstsq(stack, b, method=method)
    assert len(caught) == 1


@every_call
def test_it_warns_beside_dependent_columns(call):
    a, b = seasons()
    with pytest.warns(ef.TinyColumnWarning, match="column 1 "):
        assert call(np.c_[a, a[:, 0]], b).rank == 3


@every_call
def test_what_is_quiet(call):
    a, b = seasons()
    assert call(a, b, 0).rank == 3
    assert call(a * [1, 0, 1e-9], b).rank == 2
    assert call(np.c_[a[:, ::2], 1e-17 * a[:, 0]], b).rank == 2  # The shortest x ignores it.


def test_a_negative_rcond_on_dask():
    assert on_dask(np.eye(3, 2) * [1, 1.5e-16], np.ones(3), -1).rank == 2
