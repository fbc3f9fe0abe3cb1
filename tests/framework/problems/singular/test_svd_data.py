"""The SVD and Jacobi's methods on the gallery and on the public data."""

import numpy as np
import pytest
import scipy.io

import eigenforge as ef
from support import (
    DTYPES,
    assert_accurate,
    assert_close,
    hard_cases,
    method_names,
    shared_files,
    worked_examples,
)
from support.svd import DENSE, JACOBI, assert_relative, check_svd

FAMILIES = [family.name for family in ef.gallery.families()]
# They have three or more nearly equal singular values.
TOO_CLOSE_FOR_FLIP_FLAP = (
    "glued-wilkinson",
    "companion",
    "descriptor-a",
    "descriptor-b",
    "springs-a",
    "kronecker-a",
    "kronecker-b",
)
# The larger files would take minutes.
LARGEST_FILE, LARGEST_FOR_EVERY_METHOD = 500, 240
FILES = [
    file
    for file in shared_files("matrixmarket/*.mtx*")
    if file.values[0] is None or scipy.io.mminfo(file.values[0])[0] <= LARGEST_FILE
]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", FAMILIES)
def test_svd_of_the_gallery(name, dtype):
    others = [(60, 20), (11, 19)] if ef.gallery.family(name).rectangular else []
    for shape in [3, 16, 50, *others]:
        a = ef.gallery.matrix(name, shape, dtype)
        for method in DENSE:
            s = check_svd(a, method=method).S
        assert_close(ef.svdvals(a), s, max(a.shape))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", [family.name for family in ef.gallery.families("eigh")])
def test_jacobi_on_the_gallery(name, dtype):
    for n in (2, 9, 24, 43):
        a = ef.gallery.matrix(name, n, dtype)
        for method in JACOBI:
            result = ef.eigh(a, method=method)
            assert_accurate(result, a)
            assert_close(ef.eigvalsh(a, method=method), result.eigenvalues, n)


@pytest.mark.parametrize("name", FAMILIES)
def test_flip_flap_is_right_or_says_why_not(name):
    a = ef.gallery.matrix(name, 64)
    if name in TOO_CLOSE_FOR_FLIP_FLAP:
        with pytest.raises(ef.ConvergenceError, match="nearly equal"):
            ef.svd(a, method="flip-flap")
    else:
        check_svd(a, method="flip-flap")


def test_flip_flap_survives_tens_of_thousands_of_sweeps():
    assert check_svd(ef.gallery.matrix("jordan", 100), method="flip-flap").info.iterations > 20000


@pytest.mark.parametrize("path", FILES)
def test_matrix_market(path):
    a = ef.read_matrix(path)
    assert_close(ef.svdvals(a), check_svd(a).S, max(a.shape))
    if len(a) <= LARGEST_FOR_EVERY_METHOD:
        for method in DENSE:
            check_svd(a, method=method)
        for method in JACOBI if np.array_equal(a, a.conj().T) else ():
            assert_accurate(ef.eigh(a, method=method), a)


@pytest.mark.parametrize("method", method_names("svd"))
@pytest.mark.parametrize("case", hard_cases("svd"))
def test_hard_cases_of_the_svd(case, method):
    a = case["a"]
    assert_accurate(ef.svdvals(a, method=method), a, problem="svdvals")
    if method != "dqds":
        check_svd(a, True, method=method)


@pytest.mark.parametrize("method", JACOBI)
@pytest.mark.parametrize("case", hard_cases("eigh"))
def test_hard_cases_of_eigh(case, method):
    assert_accurate(ef.eigh(case["a"], "L", method=method), case["a"])


@pytest.mark.parametrize("method", method_names("svd"))
@pytest.mark.parametrize("case", worked_examples("svd"))
def test_worked_examples_of_the_svd(case, method):
    assert_relative(ef.svdvals(case["a"], method=method), case["singular_values"], case["rtol"])


@pytest.mark.parametrize("method", JACOBI)
@pytest.mark.parametrize("case", worked_examples("eigh"))
def test_worked_examples_of_eigh(case, method):
    assert_relative(ef.eigvalsh(case["a"], method=method), case["eigenvalues"], case["rtol"])
