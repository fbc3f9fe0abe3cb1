"""The sizes of rows, and what the reductions drop as negligible."""

import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from eigenforge.kernels.grading import drop_negligible, row_sizes
from eigenforge_plugins.householder.tridiagonal import driver
from support import DTYPES, assert_accurate

REDUCTIONS = ["fused", "blocked", "two-stage"]


def decaying(n, dtype):
    """Its entries pass through the subnormal numbers half way to the corner."""
    distance = abs(np.subtract.outer(np.arange(n), np.arange(n)))
    ratio = float(np.finfo(dtype).tiny) ** (2 / n)
    return (ef.gallery.matrix("random", n, dtype) * ratio**distance).astype(dtype)


@pytest.fixture(params=REDUCTIONS)
def reduction(request, monkeypatch):
    monkeypatch.setattr(driver, "ONE_CALL_BELOW", 0)
    if request.param == "blocked":
        monkeypatch.setattr(driver, "FUSED_BYTES", 0)
    return "two-stage" if request.param == "two-stage" else "householder"


def test_sizes_far_from_the_diagonal():
    a = np.eye(60)[::-1].copy()
    assert row_sizes(a) == (1, 1)
    a[3] = a[:, 3] = 0
    assert row_sizes(a) == (1, 1)
    a[0, -1] = a[-1, 0] = 1e-5
    assert row_sizes(a) == (1e-5, 1)
    assert row_sizes(np.fliplr(np.diag([2.0] + [0.0] * 58 + [2.0])).copy()) == (2, 2)
    assert row_sizes(np.zeros((5, 5))) == (0, 0)


@pytest.mark.parametrize("dtype", DTYPES)
def test_only_entries_below_the_floor_go(dtype):
    a = decaying(101, dtype)
    left = a.copy()
    floor, _ = drop_negligible(left)
    assert 0 < floor <= np.finfo(dtype).eps ** 2 * abs(a).max()
    beyond = abs(np.subtract.outer(np.arange(101), np.arange(101))) > 1
    for part in np.real, np.imag:
        expected = np.where(beyond & (abs(part(a)) < floor), 0, part(a))
        np.testing.assert_array_equal(part(left), expected)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("step", [1, -1])
def test_a_graded_matrix_keeps_every_entry(step, dtype):
    d = np.geomspace(1, np.finfo(dtype).eps ** 2, 50)[::step]
    for b in np.ones((50, 50)), 1 - np.eye(50):
        a = (b * np.outer(d, d)).astype(dtype)
        drop_negligible(a)
        assert np.count_nonzero(a) == np.count_nonzero(b)


@pytest.mark.parametrize("dtype", DTYPES)
def test_reflectors_stay_clear_of_subnormal_numbers(reduction, dtype):
    a = decaying(300, dtype)
    assert_accurate(ef.tridiagonalize(a, method=reduction), a)
    (method,) = [m for m in ef.methods("tridiagonalize") if m.name == reduction]
    method._implementation[0](a)  # The reflectors overwrite a.
    parts = abs(a.view(a.real.dtype))
    assert not ((parts > 0) & (parts < np.finfo(dtype).tiny)).any()


def test_a_tiny_block_keeps_its_eigenvalues(reduction):
    a = decaying(80, "float64")
    d, e, _ = ef.tridiagonalize(scipy.linalg.block_diag(a, 1e-100 * a), method=reduction)
    found = scipy.linalg.eigvalsh_tridiagonal(d[80:] * 1e100, e[80:] * 1e100)
    np.testing.assert_allclose(found, np.linalg.eigvalsh(a), rtol=0, atol=1e-13)
