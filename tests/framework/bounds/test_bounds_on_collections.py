"""Full accuracy and its bounds, on the gallery and on the public matrices up to order 100."""

import numpy as np
import pytest
import scipy.io

import eigenforge as ef
from support import assert_accurate, read_stcollection, shared_files
from support.enclosures import Spectrum

LARGEST = 100


def check(a, problem):
    exact, call = Spectrum(a, singular=problem == "svd", bits=256), getattr(ef, problem)
    full = call(a, accuracy="full")
    exact.assert_full(full[-2])
    assert_accurate(full, a)
    for result in (full, call(a)):
        exact.assert_within(result[-2], ef.error_bounds(result, a))


@pytest.mark.parametrize("dtype", ["float64", "complex64"])
@pytest.mark.parametrize(
    ("problem", "family"), [(p, f.name) for p in ("eigh", "svd") for f in ef.gallery.families(p)]
)
def test_the_gallery(problem, family, dtype):
    check(ef.gallery.matrix(family, 21, dtype), problem)


def _small(paths, order):
    return [p for p in paths if p.values[0] is None or order(p.values[0]) <= LARGEST]


def _first_number(path):
    with path.open() as file:
        return int(file.readline())


@pytest.mark.parametrize("path", _small(shared_files("stcollection/*.dat"), _first_number))
def test_tridiagonal_and_bidiagonal_matrices(path):
    d, e = read_stcollection(path)
    if path.name.startswith("B_"):
        check(np.diag(d) + np.diag(e, 1), "svd")
    else:
        check(np.diag(d) + np.diag(e, 1) + np.diag(e, -1), "eigh")


@pytest.mark.parametrize(
    "path", _small(shared_files("matrixmarket/*.mtx*"), lambda p: min(scipy.io.mminfo(p)[:2]))
)
def test_application_matrices(path):
    a = ef.read_matrix(path)
    check(a, "eigh" if np.array_equal(a, a.conj().T) else "svd")
