"""One-sided Jacobi for the SVD."""

import functools

import numpy as np
import pytest

import eigenforge as ef
from eigenforge_plugins.jacobi import blocked, lanes
from support import DTYPES, assert_close, eps, normal
from support.svd import (
    assert_relative,
    check_svd,
    exact_singular_values,
    scales,
    well_conditioned,
)

METHOD = "jacobi-one-sided"


@functools.cache
def scaled(shape, dtype, side, decades):
    a, d = normal(shape, dtype), scales(shape[side == "columns"], decades, "shuffled")
    if shape[0] == shape[1]:
        a = well_conditioned(len(a), dtype)
    a = (a * (d if side == "columns" else d[:, None])).astype(dtype)
    return a, exact_singular_values(a)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("side", ["rows", "columns"])
@pytest.mark.parametrize("shape", [(10, 10), (14, 8), (6, 20)])
@pytest.mark.parametrize("form", ["stack", "preconditioned", "plain"])
@pytest.mark.parametrize("decades", [6, 24])  # Only the first is mild enough to precondition.
def test_every_value_of_a_scaled_matrix(monkeypatch, decades, form, shape, side, dtype):
    a, expected = scaled(shape, dtype, side, decades)
    if form != "stack":
        monkeypatch.setattr(lanes, "LARGEST_ORDER", 0)
        monkeypatch.setattr(blocked, "BLOCK", 3)
    options = {"accuracy": "relative", "precondition": form != "plain"}
    tolerance = 1e-12 if eps(dtype) < 1e-10 else 20 * eps(dtype)
    assert_relative(check_svd(a, **options).S, expected, tolerance)
    assert_relative(ef.svdvals(a, **options), expected, tolerance)


@pytest.mark.parametrize("m", [12, 30, 1000, 20000])
def test_large_rows_that_start_with_zeros_do_not_swamp_the_small(m):
    """A QR without pivoting would mix them."""
    a, d = 1e-40 * normal((m, 12)), scales(12, 24, "falling")
    a[:12] = np.diag(d)[:, ::-1]
    for matrix in (a, a[::-1].T):
        assert_relative(ef.svdvals(matrix, accuracy="relative"), d, 1e-12)
        assert_relative(ef.svd(matrix, False, accuracy="relative").S, d, 1e-12)


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("m", [3, 26])
@pytest.mark.parametrize(("size", "ratio"), [(1, 1e-160), (1, 1e-190), (1e-38, 1e-190)])
def test_columns_whose_ratio_has_no_square(m, size, ratio, dtype):
    a = normal((m, 3), dtype) * [ratio, 1, ratio] * size
    assert_relative(check_svd(a, method=METHOD).S, exact_singular_values(a, 250), 1e-12)


@pytest.mark.parametrize("m", [4, 26])
def test_columns_down_to_underflow_stay_orthogonal(m):
    a = normal((165, m, 3))
    a[:, :, 1:] *= 10.0 ** -np.arange(0, 330, 2)[:, None, None]
    check_svd(a, method=METHOD)
    check_svd(a[:, :3].mT, method=METHOD)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("precondition", [True, False])
def test_blocks_at_ragged_orders(monkeypatch, threads, precondition, count, dtype):
    threads(count)
    monkeypatch.setattr(lanes, "LARGEST_ORDER", 0)
    monkeypatch.setattr(blocked, "BLOCK", 3)
    for shape in [(1, 1), (2, 2), (7, 7), (14, 13), (19, 40), (2, 9, 4)]:
        a, options = normal(shape, dtype), {"method": METHOD, "precondition": precondition}
        assert_close(ef.svdvals(a, **options), check_svd(a, True, **options).S, max(shape))


def test_preconditioning_saves_sweeps():
    a = normal((100, 100))
    plain = check_svd(a, method=METHOD, precondition=False).info.iterations
    assert check_svd(a, method=METHOD).info.iterations <= 3 < plain
