"""`subset_by_index`, `subset_by_value` and `select` through the public calls."""

import tracemalloc

import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from eigenforge.problems.subsets import conventions
from eigenforge_plugins.sturm import inverse_iteration
from support import DTYPES, assert_accurate, assert_close, method_names, normal


def hermitian(n, dtype="float64", seed=0):
    return ef.gallery.matrix("random", n, dtype, seed)


@pytest.mark.parametrize("method", ["auto", *method_names("eigh_subset")])
@pytest.mark.parametrize("keyword", [{"subset_by_index": (3, 9)}, {"subset_by_value": (-1, 2.5)}])
def test_every_method_agrees_with_scipy_and_with_the_whole(method, keyword):
    a = hermitian(20)
    result, whole = ef.eigh(a, method=method, **keyword), ef.eigh(a)
    assert_accurate(result, a)
    expected = scipy.linalg.eigvalsh(a, **keyword)
    assert_close(result.eigenvalues, expected, 20)
    assert_close(ef.eigvalsh(a, method=method, **keyword), expected, 20)
    first = np.abs(whole.eigenvalues - expected[0]).argmin()
    assert_close(result.eigenvectors, whole.eigenvectors[:, first : first + expected.size], 200)


def test_every_method_for_the_whole_serves():
    for problem in ("eigh", "eigh_tridiagonal", "svd", "svd_bidiagonal"):
        assert set(method_names(f"{problem}_subset")) == {"sturm", *method_names(problem)}


@pytest.mark.parametrize("method", method_names("svd_subset"))
@pytest.mark.parametrize("shape", [(14, 14), (120, 40), (9, 30)])
def test_triples_agree_with_the_whole(method, shape):
    a = normal(shape) * np.logspace(0, -2, shape[1])
    u, s, vh = ef.svd(a)
    assert_close(ef.svdvals(a, subset_by_index=(1, 4), method=method), s[1:5], 40)
    if method != "dqds":
        part = ef.svd(a, subset_by_index=(1, 4), method=method)
        assert_accurate(part, a)
        for found, expected in zip(part, (u[:, 1:5], s[1:5], vh[1:5]), strict=True):
            assert_close(found, expected, 1000)


@pytest.mark.parametrize("dtype", DTYPES)
def test_auto_picks_by_the_number_of_values(dtype, monkeypatch):
    monkeypatch.setattr(conventions, "THREADED_PASSES_FROM", 2)
    a = hermitian(210, dtype)
    d, e = a.diagonal().real, a.diagonal(-1)
    for few, results in {
        True: [
            (ef.eigh(a, subset_by_index=(200, 209)), a),
            (ef.eigh(a, subset_by_value=(0, 1)), a),
            (ef.eigh_tridiagonal(d, e, False, "v", (0, 0.1)), d, e),
            (ef.svd(a, subset_by_index=(0, 9)), a),
        ],
        False: [
            (ef.eigh(a, subset_by_index=(0, 99)), a),
            (ef.eigh(a, subset_by_value=(0, np.inf)), a),
            (ef.eigh_tridiagonal(d, e, False, "v", (-np.inf, 0)), d, e),
            (ef.svd(a, subset_by_index=(0, 99)), a),
        ],
    }.items():
        for result, *inputs in results:
            assert (result.info.method == "sturm") == few and result[0].size
            assert_accurate(result, *inputs)


def test_auto_has_a_way_out_if_inverse_iteration_fails(monkeypatch):
    monkeypatch.setattr(inverse_iteration, "_longest", lambda rows: np.nan)
    a = hermitian(200)
    for result in (ef.eigh(a, subset_by_index=(0, 1)), ef.svd(a, subset_by_index=(0, 1))):
        assert result.info.method in ("cuppen", "divide-and-conquer")
        assert_accurate(result, a)


def test_options_under_auto_go_to_the_solver_of_the_whole():
    d, e = normal(250), normal(249, seed=1)
    result = ef.eigh_tridiagonal(d, e, False, "i", (0, 1), max_iterations=90)
    assert result.info.method == "cuppen"
    info = ef.eigh(hermitian(200), subset_by_index=(0, 1), reduction="lapack").info
    assert (info.method, info.reduction, info.subset) == ("sturm", "lapack", ef.Subset(0, 1))


@pytest.mark.parametrize("method", ["auto", "sturm", "lapack"])
@pytest.mark.parametrize("size", [1e300, 1e-300])
def test_an_interval_scales_with_the_matrix(method, size):
    a = hermitian(12)
    found = ef.eigvalsh(a * size, subset_by_value=(-size, 2 * size), method=method)
    assert_close(found / size, scipy.linalg.eigvalsh(a, subset_by_value=(-1, 2)), 12)
    assert ef.eigvalsh(a * size, subset_by_value=(-1e305, 1e305), method=method).size == 12


@pytest.mark.parametrize("method", ["auto", "sturm", "lapack", "jacobi-cyclic"])
def test_empty_results_and_order_one(method):
    w, v = ef.eigh(hermitian(5, "complex64"), subset_by_value=(1e30, 1e300), method=method)
    assert (w.shape, w.dtype, v.shape, v.dtype) == ((0,), "float32", (5, 0), "complex64")
    assert ef.eigvalsh(np.empty((0, 0)), subset_by_value=(0, 1), method=method).shape == (0,)
    assert ef.eigh([[3]], subset_by_value=(2, 3), method=method).eigenvectors.tolist() == [[1]]
    assert ef.eigvalsh([[3]], subset_by_value=(3, 4), method=method).size == 0


@pytest.mark.parametrize("method", ["auto", "sturm"])
def test_stacks(method):
    a = np.stack([hermitian(6, seed=seed) * 10.0 ** (90 * seed - 200) for seed in range(6)])
    a = a.reshape(2, 3, 6, 6)
    pairs, triples = (f(a, subset_by_index=(1, 2), method=method) for f in (ef.eigh, ef.svd))
    assert pairs.eigenvectors.shape == triples.U.shape == triples.Vh.mT.shape == (2, 3, 6, 2)
    assert_accurate(pairs, a, 1, 2, problem="eigh_subset")
    assert_accurate(triples, a, 1, 2, problem="svd_subset")
    assert ef.eigh(a[:0], subset_by_index=(1, 2), method=method)[1].shape == (0, 3, 6, 2)
    assert ef.svd(a[:0], subset_by_index=(1, 2), method=method).Vh.shape == (0, 3, 2, 6)
    assert ef.eigvalsh(a, subset_by_value=(-np.inf, np.inf), method=method).shape == (2, 3, 6)
    with pytest.raises(ValueError, match=r"from 0 to 6 eigenvalues.*subset_by_index"):
        ef.eigvalsh(a, subset_by_value=(-1, 1), method=method)


def test_relative_accuracy():
    a, exact = ef.gallery.matrix("graded", 12), ef.gallery.spectrum("graded", 12)
    low = ef.eigvalsh(a, subset_by_index=(0, 1), accuracy="relative")
    assert np.allclose(low, exact[:2], rtol=1e-13, atol=0)
    a = normal((9, 9)) * np.logspace(0, -80, 9)
    last = ef.svdvals(a, subset_by_index=(8, 8), accuracy="relative")
    assert last == ef.svdvals(a, accuracy="relative")[8]


def test_the_triangle_and_the_warning():
    a = normal((7, 7))
    upper = ef.eigh(a, "U", subset_by_index=(0, 2))
    assert_close(upper.eigenvalues, np.linalg.eigvalsh(a, "U")[:3], 7)
    assert_accurate(upper, a)
    with pytest.warns(ef.NotHermitianWarning) as caught:
        ef.eigh(a, subset_by_index=(0, 2))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"subset_by_index": (2, 1)}, "subset_by_index .* 0 <= low <= high < 4"),
        ({"subset_by_index": (0, 4)}, "out of bounds"),
        ({"subset_by_index": (-1, 2)}, "out of bounds"),
        ({"subset_by_index": (0.0, 1.0)}, "two integers"),
        ({"subset_by_index": 3}, "two integers"),
        ({"subset_by_value": "12"}, "two numbers"),
        ({"subset_by_value": (1, 1)}, "low < high"),
        ({"subset_by_value": (np.nan, 1)}, "low < high"),
        ({"subset_by_index": (0, 1), "subset_by_value": (0, 1)}, "not both"),
    ],
)
def test_bad_ranges(keywords, message):
    with pytest.raises(ValueError, match=message):
        ef.eigh(np.eye(4), **keywords)


def test_a_bad_range_of_triples():
    with pytest.raises(ValueError, match="high < 3"):
        ef.svd(np.ones((3, 5)), subset_by_index=(0, 3))


def test_a_third_party_serves_subsets_and_pencils_and_keeps_its_options(register):
    seen = []

    def mine(a, *, vectors, type, b):
        seen.append((type, b))
        return np.linalg.eigh(a)

    register(ef.Solver("mine", "eigh", mine, options={"type": ef.Option(7), "b": ef.Option(0.5)}))
    a = hermitian(6)
    assert ef.eigh(a, method="mine", type=1, b=2.0).eigenvalues.size == 6
    assert_accurate(ef.eigh(a, method="mine", subset_by_index=(1, 2)), a)
    assert_close(ef.eigvalsh(a, 2 * np.eye(6), method="mine"), ef.eigvalsh(a) / 2, 6)
    assert seen == [(1, 2.0), (7, 0.5), (7, 0.5)]


def test_a_wrong_method_is_caught(register):
    register(ef.Solver("nan", "eigh", lambda a, vectors: (np.array([0, 1, np.nan]), np.eye(3))))
    register(ef.Solver("short", "eigh_subset", lambda a, subset, vectors: (np.zeros(1), None)))
    for method, message in {"nan": "NaN", "short": r"shape \(1,\), not \(2,\)"}.items():
        with pytest.raises(ef.MethodError, match=message):
            ef.eigvalsh(np.eye(3), subset_by_index=(0, 1), method=method)


def test_the_measure_notices_the_wrong_part():
    a = hermitian(9)
    assert not ef.accuracy(ef.eigh(a, subset_by_index=(1, 2)), a, 2, 3, problem="eigh_subset").ok
    triples = ef.svd(a, subset_by_index=(1, 2))
    assert not ef.accuracy(triples, a, 2, 3, problem="svd_subset").ok
    triples.U[:, 0] *= -1
    assert not ef.accuracy(triples, a).ok


@pytest.mark.parametrize(("call", "limit"), [(ef.eigh, 2.5), (ef.svd, 4)])
def test_memory(call, limit):
    a = hermitian(400)
    call(a, subset_by_index=(0, 9))
    tracemalloc.start()
    call(a, subset_by_index=(0, 9))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < limit * a.nbytes
