"""A built-in kernel takes and gives the same values as Numba would, through code of our own."""

import pickle
import sys
import tracemalloc
from typing import NamedTuple

import numba
import numpy as np
import pytest

from eigenforge.kernels import arrays, blas
from eigenforge.kernels._jit import loader
from eigenforge.kernels._jit.kernel import Kernel, Options

pytestmark = pytest.mark.skipif(not loader.AVAILABLE, reason="here Numba calls every kernel")


def built_in(**options):
    return lambda function: Kernel(function, Options(**options))


class Pair(NamedTuple):
    first: object
    second: object


class Swapped(NamedTuple):
    second: object
    first: object


@built_in()
def same(x):
    return x


@built_in()
def corner(a):
    return a[-1, -1], a.shape, a.strides, a.size


@built_in()
def first_of(pair):
    return pair.first[0]


@built_in()
def set_first(a, value=7.0):
    a[0] = value


@built_in(allocates=True)
def scratch(n):
    work = np.zeros(n)
    work[n - 1] = n
    return work[n - 1] + work[0], work.ctypes.data % 32


@built_in(allocates=True)
def counting(n):
    return np.arange(n)


@built_in(allocates=True)
def complain(n):
    raise KeyError("the number is", n)


def through_numba(kernel):
    return "numba" in kernel.origins.values()


NUMBERS = [
    *(True, False, np.True_, np.False_, 3, -(2**63) + 1, np.int64(-5), np.longlong(6)),
    *(np.int32(-7), np.uint8(200), np.uint64(2**64 - 1), 0.1, np.float64(0.2), np.float32(0.3)),
    *(1 + 2j, np.complex128(3 - 4j), np.complex64(0.1 + 5j)),
]


def test_numbers_go_in_and_come_out():
    for number in NUMBERS * 2:  # The second time, each passes the links of all the others.
        expected = number.item() if isinstance(number, np.generic) else number
        assert (type(same(number)), same(number)) == (type(expected), expected)
    assert same(None) is None
    assert same((1, (2.5, True), ())) == (1, (2.5, True), ())
    assert not through_numba(same)
    assert same(2**63) == 2**63


def test_each_layout_and_dtype_of_an_array_is_told_apart():
    whole = np.arange(24.0).reshape(4, 6)
    frozen = whole.copy()
    frozen.flags.writeable = False
    views = [whole, whole.T, whole[::-1, ::2], frozen, whole.view(np.recarray), whole[:1].T]
    for a in (views + [whole.astype(dtype) for dtype in "fqlD"]) * 2:
        assert corner(a) == (a[-1, -1], a.shape, a.strides, a.size)
    assert not through_numba(corner)
    for refused in whole.astype(">f8"), np.ma.masked_array(whole), whole[0], whole.astype(object):
        with pytest.raises(numba.TypingError):
            corner(refused)


def test_named_tuples_of_the_same_shape_are_told_apart():
    x, y = np.ones(1), np.zeros(1)
    assert [first_of(kind(x, y)) for kind in (Pair, Swapped) * 2] == [1, 0, 1, 0]


def test_defaults_keywords_and_read_only_arrays():
    a = np.zeros(1)
    assert (set_first(a), a[0]) == (None, 7)
    assert (set_first(value=2.0, a=a), a[0]) == (None, 2)
    with pytest.raises(TypeError, match="too many"):
        set_first(a, 1.0, 2.0)
    a.flags.writeable = False
    with pytest.raises(numba.TypingError):
        set_first(a, 3.0)
    assert a[0] == 2


def test_memory_is_aligned_traced_and_freed():
    assert scratch(5) == (5, 0)
    tracemalloc.start()
    scratch(10**6)
    now, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert now < 10**4 and peak > 8 * 10**6
    with pytest.raises(MemoryError):
        scratch(2**58)
    assert not through_numba(scratch)


def test_no_reference_is_lost_or_kept():
    a, wrong = np.ones((2, 2)), np.ones((3, 3))

    def calls():
        for _ in range(1000):
            corner(a), set_first(a[0], 1.0)
            with pytest.raises(ValueError, match="shapes do not match"):
                blas.gemm(1.0, a, blas.PLAIN, wrong, blas.PLAIN, 0.0, a)
        return sys.getrefcount(a), sys.getrefcount(wrong), sys.getrefcount(None) // 500

    before, after = calls(), calls()
    assert before[:2] == after[:2] and abs(before[2] - after[2]) <= 1


def test_what_needs_numba_is_left_to_it():
    assert counting(3).tolist() == [0, 1, 2]
    with pytest.raises(KeyError, match="the number is', 4"):
        complain(4)
    assert through_numba(counting) and through_numba(complain)


def test_a_function_of_numba_can_call_a_kernel():
    assert numba.njit(lambda x: arrays.norm(x) + arrays.epsilon(x))(np.array([0.0])) == 2.0**-52


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(arrays.dot)) is arrays.dot


def test_blas_is_not_given_a_number_that_it_would_cut():
    a = np.lib.stride_tricks.as_strided(np.ones(1), (2, 1), (8 * 2**32, 8))
    with pytest.raises(OverflowError, match="32-bit"):
        blas.gemm(1.0, a, blas.PLAIN, np.ones((1, 1)), blas.PLAIN, 0.0, np.zeros((2, 1)))
