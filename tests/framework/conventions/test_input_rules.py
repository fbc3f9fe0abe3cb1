"""What every call accepts and refuses."""

import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import eigenforge as ef
from support import DTYPES, assert_accurate, assert_close, method_names, normal

A = np.array([[2, 1, 0], [1, 3, 1], [0, 1, 5]])
DENSE = [ef.eigh, ef.eigvalsh, ef.tridiagonalize]
TRIDIAGONAL = [ef.eigh_tridiagonal, ef.eigvalsh_tridiagonal]


def parts(result):
    return list(result) if isinstance(result, tuple) else [result]


def assert_same(result, expected):
    for part, wanted in zip(parts(result), parts(expected), strict=True):
        np.testing.assert_array_equal(part, wanted, strict=True)


def read_only(a):
    a = a.copy()
    a.flags.writeable = False
    return a


def unaligned(a):
    moved = np.zeros(a.nbytes + 1, np.uint8)[1:].view(a.dtype).reshape(a.shape)
    moved[...] = a
    return moved


LAYOUTS = {
    "plain": np.copy,
    "fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: np.flip(np.flip(a).copy()),
    "read-only": read_only,
    "byte-swapped": lambda a: a.astype(a.dtype.newbyteorder()),
    "unaligned": unaligned,
}


def inputs(call, n, dtype):
    a = ef.gallery.matrix("random", n, dtype)
    if call in DENSE:
        return [a]
    if call in TRIDIAGONAL:
        return [a.diagonal().real.copy(), a.diagonal(-1).copy()]
    return [*ef.eigh(a), normal(n, dtype)]


every_call = pytest.mark.parametrize("call", [*DENSE, *TRIDIAGONAL, ef.eigh_update])


@every_call
@pytest.mark.parametrize("dtype", DTYPES)
def test_any_layout_gives_the_same_and_is_left_unchanged(call, dtype):
    given = inputs(call, 6, dtype)
    for method in method_names(call.__name__):
        expected = call(*(x.copy() for x in given), method=method)
        for layout in LAYOUTS.values():
            arguments = [layout(x) for x in given]
            assert_same(call(*arguments, method=method), expected)
            assert all(map(np.array_equal, arguments, given))


@every_call
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [0, 1, 2])
def test_the_smallest_orders_keep_the_dtype(call, dtype, n):
    given = inputs(call, n, dtype)
    for method in method_names(call.__name__):
        result = call(*given, method=method)
        values, *others = parts(result)
        assert (values.shape, values.dtype) == ((n,), np.finfo(dtype).dtype)
        if others:
            assert (others[-1].shape, others[-1].dtype) == ((n, n), dtype)
        assert not any(np.shares_memory(part, x) for part in parts(result) for x in given)
        assert_accurate(result, *given, problem=call.__name__)


@every_call
@pytest.mark.parametrize("dtype", DTYPES)
def test_numpy_error_settings_do_not_matter(call, dtype):
    given = inputs(call, 6, dtype)
    given[-1][..., 0] *= np.finfo(dtype).tiny
    options = {"UPLO": "L"} if call in DENSE else {}
    for method in ("auto", "lapack"):
        expected = call(*given, method=method, **options)
        with np.errstate(all="raise"):
            result = call(*given, method=method, **options)
        assert_same(result, expected)


@pytest.mark.parametrize("call", DENSE)
@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        lambda a: a.astype(np.uint8),
        lambda a: a.astype(object) * Fraction(1),
        np.ma.array,
        pd.DataFrame,
        lambda a: pd.DataFrame(a).astype("Int64"),
        scipy.sparse.csr_array,
        scipy.sparse.coo_matrix,
    ],
)
def test_containers_become_float64(convert, call):
    assert_same(call(convert(A)), call(A.astype(float)))


def test_booleans_become_float64():
    assert_same(ef.eigh(A > 0), ef.eigh((A > 0) * 1.0))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", method_names("eigh"))
def test_stacks_are_solved_matrix_by_matrix(method, dtype):
    stack = normal((2, 3, 5, 5), dtype)
    stack[0, 1] *= np.finfo(dtype).max / 100
    stack[1, 1] *= np.finfo(dtype).tiny * 100
    stack[1, 2] = 0
    for layout in LAYOUTS.values():
        w, v = result = ef.eigh(layout(stack), "U", method=method)
        values = ef.eigvalsh(layout(stack), "U", method=method)
        assert_accurate(result, stack)
        for index in np.ndindex(2, 3):
            alone = ef.eigh(stack[index], "U", method=method)
            assert_close(w[index], alone.eigenvalues, 5)
            assert_close(values[index], alone.eigenvalues, 5)
            assert_close(v[index], alone.eigenvectors, 5)


@pytest.mark.parametrize("shape", [(0, 3, 3), (2, 0, 0), (2, 0, 4, 4), (3, 1, 1), (1, 1, 2, 2)])
def test_odd_stacks_have_numpys_shapes(shape):
    a = np.ones(shape, np.float32)
    for ours, theirs in zip(ef.eigh(a), np.linalg.eigh(a), strict=True):
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
    assert ef.eigvalsh(a).shape == shape[:-1]


@pytest.mark.parametrize("dtype", ["float64", "complex64"])
@pytest.mark.parametrize("layout", [np.copy, np.asfortranarray])
@pytest.mark.parametrize("uplo", ["L", "U", "u"])
def test_only_the_named_triangle_is_read(uplo, layout, dtype):
    a = normal((37, 37), dtype)
    expected = np.linalg.eigvalsh(a, uplo)
    a[np.triu_indices(37, 1) if uplo == "L" else np.tril_indices(37, -1)] = np.nan
    assert_close(ef.eigvalsh(layout(a), uplo), expected, 37)
    assert_accurate(ef.eigh(layout(a), uplo), a)
    assert_accurate(ef.tridiagonalize(layout(a), uplo), a)


@pytest.mark.parametrize("call", DENSE)
@pytest.mark.parametrize("size", [1e-310, 1, 5e307])
@pytest.mark.parametrize("a", [[[1, 2], [0, 1]], [[1, 1j], [1j, 1]], [[1j]], [[0, 2], [-2, 0]]])
def test_a_disagreeing_triangle_warns_at_the_callers_line(a, size, call):
    a = np.array(a) * size
    with pytest.warns(ef.NotHermitianWarning) as caught:
        result = call(a)
    assert [warning.filename for warning in caught] == [__file__]
    assert_same(result, call(a, "L"))


def test_the_warning_names_the_matrix_of_a_stack():
    stack = np.ones((2, 3, 2, 2))
    stack[1, 2, 0, 1] = 5
    with pytest.warns(ef.NotHermitianWarning, match=r"a\[1, 2\]"):
        ef.eigh(stack)


@pytest.mark.parametrize("dtype", DTYPES)
def test_rounding_errors_do_not_warn(dtype):
    b = normal((40, 40), dtype)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ef.eigh(b @ ef.gallery.matrix("random", 40, dtype) @ b.conj().T)
    assert caught == []


@pytest.mark.parametrize("call", DENSE)
@pytest.mark.parametrize("layout", [np.copy, np.asfortranarray])
@pytest.mark.parametrize("position", [(2, 0), (1, 1), (0, 2)])
@pytest.mark.parametrize(
    ("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinite"), (complex(0, np.nan), "NaN")]
)
def test_the_position_of_a_bad_entry(value, word, position, layout, call):
    a = A.astype(type(value))
    a[position] = value
    with pytest.raises(ValueError, match=rf"a\[{position[0]}, {position[1]}\] is {word}"):
        call(layout(a))


@pytest.mark.parametrize("call", DENSE)
@pytest.mark.parametrize(
    ("a", "error", "message"),
    [
        (3.0, ValueError, "a must be a square matrix"),
        ([1, 2], ValueError, "a must be a square matrix"),
        (np.ones((2, 3)), ValueError, r"a must .* shape \(2, 3\)"),
        ([[1, 2], [3]], ValueError, "a is not a rectangular"),
        ([[np.inf]], ValueError, r"a\[0, 0\] is infinite"),
        ([[10**400]], ValueError, "a has an entry too large"),
        (np.ma.masked_equal(A, 5), ValueError, r"a\[2, 2\] is masked"),
        ([["1"]], TypeError, "a must hold"),
        (None, TypeError, "a must hold numbers"),
        ([[1, None], [2, 3]], TypeError, r"a\[0, 1\] is None"),
    ],
)
def test_bad_matrices(a, error, message, call):
    with pytest.raises(error, match=message):
        call(a)


@pytest.mark.parametrize("call", DENSE)
@pytest.mark.parametrize("uplo", ["X", "", True])
def test_bad_uplo(uplo, call):
    with pytest.raises(ValueError, match="UPLO"):
        call(A, uplo)


@pytest.mark.parametrize("call", TRIDIAGONAL)
@pytest.mark.parametrize(
    ("d", "e", "message"),
    [
        ([1, 2], [1, 2], "e must be a vector of length 1"),
        ([[1, 2]], [1], "d must be a vector"),
        ([1, 2j], [1], r"d must be real, but d\[1\]"),
        ([1, 2, 3], [1, np.nan], r"e\[1\] is NaN"),
        ([np.inf], [], r"d\[0\] is infinite"),
    ],
)
def test_bad_tridiagonals(d, e, message, call):
    with pytest.raises(ValueError, match=message):
        call(d, e)


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_result_that_overflows_raises(dtype):
    a = np.full((3, 3), np.finfo(dtype).max, dtype)
    for call in DENSE:
        with pytest.raises(ef.ResultOverflowError):
            call(a)
    with pytest.raises(ef.ResultOverflowError):
        ef.eigh_tridiagonal(a[0].real, a[0, 1:])
    np.testing.assert_array_equal(ef.eigvalsh(np.diag(a[0])), a[0].real)
