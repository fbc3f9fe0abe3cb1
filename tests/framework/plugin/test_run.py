"""A third party's call gets the shared conventions from `Run`."""

import numpy as np
import pytest

import eigenforge as ef
from support import DTYPES, assert_close, normal

A, B = normal((4, 4)), ef.gallery.matrix("random", 4)


@pytest.mark.parametrize("dtype", DTYPES)
def test_the_dtype_is_kept_and_info_is_filled_in(dtype, products):
    a, b = normal((4, 4), dtype), B.astype(np.float32)
    result = products.product(a, b)
    assert result.C.dtype == dtype
    assert_close(result.C, a @ b, 4)
    assert (result.info.problem, result.info.method, result.info.iterations) == (
        "product",
        "outer",
        4,
    )


def test_a_method_gets_scaled_copies_and_its_options(products, register):
    def spoil(a, b, *, factor):
        assert 0.5 <= np.abs(a).max() < 1 and a.flags.c_contiguous
        c = factor * a @ b
        a[:] = b[:] = 0
        return c

    register(ef.Solver("mine", "product", spoil, options={"factor": ef.Option(1)}))
    a, b = np.asfortranarray(A * 1e300), B * 1e-300
    assert_close(products.product(a, b, method="mine", factor=2).C, 2 * a @ b, 4)
    assert np.array_equal(a, A * 1e300)
    with pytest.raises(TypeError, match="no option 'fctor'"):
        products.product(a, b, method="mine", fctor=2)


def test_a_result_out_of_range_is_an_error(products):
    with pytest.raises(ef.ResultOverflowError):
        products.product(A * 1e300, B * 1e300)


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        (A[:3], B, "a must be a square matrix"),
        ([[1, np.nan], [0, 1]], np.eye(2), r"a\[0, 1\] is NaN"),
        (A, np.eye(3), r"b must have the first matrix's shape \(4, 4\)"),
        (A, A, "b is not Hermitian"),
    ],
)
def test_bad_matrices(a, b, message, products):
    with pytest.raises(ValueError, match=message):
        products.product(a, b)


def test_right_hand_sides_and_signs(products):
    a = [[1, 0], [0, 1], [1, 1]]
    assert products.signed_sum(a, [1, 2, 4], [1, 1, -1]).tolist() == [-3, -2]
    assert products.signed_sum(a, [[1], [2], [4]], [1, 1, -1]).tolist() == [[-3], [-2]]
    with pytest.raises(ValueError, match="3 rows"):
        products.signed_sum(a, [1, 2], [1, 1, -1])
    with pytest.raises(ValueError, match=r"j\[2\] is 0"):
        products.signed_sum(a, [1, 2, 4], [1, 1, 0])
    with pytest.raises(TypeError, match="has the operands"):
        ef.Run("signed_sum", a)


@pytest.mark.parametrize(
    ("returned", "message"), [(np.ones(4), "C of shape"), (np.full((4, 4), np.nan), "NaN")]
)
def test_an_impossible_result_is_blamed_on_its_method(returned, message, products, register):
    register(ef.Solver("mine", "product", lambda a, b: returned))
    with pytest.raises(ef.MethodError, match=f"'mine' returned {message}"):
        products.product(A, B, method="mine")


def test_an_unknown_method_lists_the_choices(products):
    with pytest.raises(ef.UnknownMethodError, match="did you mean 'outer'"):
        products.product(A, B, method="outre")
