"""Small products in place, and transposition."""

import numpy as np
import pytest

from eigenforge.kernels.arrays import conjugate_transpose, transpose
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.mixing import mix_columns, mix_rows
from support import DTYPES, assert_close, normal

every_dtype = pytest.mark.parametrize("dtype", DTYPES)


@kernel_with(allocates=True)
def rows_mixed(g, a, upper, lower, left, right):
    mix_rows(g, a, upper, lower, left, right)


@kernel_with(allocates=True)
def columns_mixed(g, a, columns, top, bottom):
    mix_columns(g, a, columns, top, bottom)


def factors(size, dtype):
    """A full one, a banded one and zeros, each the leading block of an array of NaN."""
    full = normal((size, size), dtype, 1)
    for block in full, np.triu(np.tril(full, 3), -2), 0 * full:
        g = np.full((size + 1, size + 2), np.nan, dtype)
        g[:size, :size] = block
        yield g, block


@every_dtype
@pytest.mark.parametrize(
    ("upper", "lower"), [((2, 3), (3, 3)), ((1, 9), (12, 17)), ((0, 30), (31, 60))]
)
@pytest.mark.parametrize(("left", "right"), [(0, 101), (3, 4), (5, 55), (7, 7)])
def test_mix_rows(dtype, upper, lower, left, right):
    rows = np.r_[slice(*upper), slice(*lower)]
    for g, block in factors(len(rows), dtype):
        a = normal((60, 101), dtype)
        expected = a.copy()
        expected[rows, left:right] = block @ a[rows, left:right]
        rows_mixed(g, a, upper, lower, left, right)
        assert_close(a, expected, len(rows))


@every_dtype
@pytest.mark.parametrize("columns", [(0, 1), (4, 17), (6, 60)])
@pytest.mark.parametrize(("top", "bottom"), [(0, 53), (3, 4), (5, 5)])
def test_mix_columns(dtype, columns, top, bottom):
    part = np.s_[top:bottom, slice(*columns)]
    for g, block in factors(columns[1] - columns[0], dtype):
        a = normal((53, 60), dtype)
        expected = a.copy()
        expected[part] = a[part] @ block.conj().T
        columns_mixed(g, a, columns, top, bottom)
        assert_close(a, expected, len(block))


@every_dtype
@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize(("m", "n"), [(0, 3), (1, 1), (3, 40), (16, 32), (37, 35), (50, 2)])
def test_transposition_fills_just_its_corner(dtype, step, m, n):
    a = normal((m, n * step), dtype)[:, ::step]
    for function, expected in (transpose, a.T), (conjugate_transpose, a.conj().T):
        b = np.full((n + 1, m + 3), 7, dtype)
        function(a, b)
        assert np.array_equal(b, np.pad(expected, [(0, 1), (0, 3)], constant_values=7))
