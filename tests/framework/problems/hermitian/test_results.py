"""Choosing a method, and what every result looks like."""

import copy
import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from support import DTYPES, assert_accurate, assert_close, eps, method_names, normal

A = ef.gallery.matrix("random", 8)
D, E = normal(8), normal(7, seed=1)
CALLS = {
    "eigh": (A,),
    "eigvalsh": (A,),
    "eigh_tridiagonal": (D, E),
    "eigvalsh_tridiagonal": (D, E),
    "tridiagonalize": (A,),
    "eigh_update": (D, np.eye(8), D),
}


def run(name, **keywords):
    return getattr(ef, name)(*CALLS[name], **keywords)


@pytest.mark.parametrize("name", CALLS)
def test_fields_and_info(name):
    for method in method_names(name):
        result = run(name, method=method)
        if "eigvalsh" in name:
            assert type(result) is np.ndarray
            continue
        fields = ("d", "e", "Q") if name == "tridiagonalize" else ("eigenvalues", "eigenvectors")
        assert result._fields == fields
        assert (result.info.problem, result.info.method, result.info.history) == (name, method, {})
        assert method in repr(result.info)


@pytest.mark.parametrize("name", ["eigh", "eigh_tridiagonal", "eigh_update"])
def test_a_trace_changes_no_digit(name):
    traced, plain = run(name, trace=True), run(name)
    assert traced.info.history
    assert traced.info.iterations == plain.info.iterations > 0
    np.testing.assert_array_equal(traced.eigenvectors, plain.eigenvectors)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_keeps_its_info(clone):
    result = ef.eigh(A)
    assert clone(result).info.counts == result.info.counts
    assert_accurate(clone(result), A)


def test_auto_picks_by_size_among_our_own():
    chosen = [ef.eigh(np.eye(n)).info.method for n in (0, 1, 10, 300)]
    assert chosen == [*["tridiagonal-qr"] * 3, "cuppen"]
    assert ef.eigh(A).info.reduction == ef.tridiagonalize(A).info.method == "householder"
    assert run("eigh_update").info.method == "cuppen"


@pytest.mark.parametrize("name", CALLS)
def test_unknown_methods_and_options(name):
    with pytest.raises(ef.UnknownMethodError, match="did you mean 'lapack'") as caught:
        run(name, method="LAPAK")
    assert isinstance(caught.value, ValueError)
    assert all(method in str(caught.value) for method in ["auto", *method_names(name)])
    with pytest.raises(TypeError, match="no option 'tolerance'"):
        run(name, tolerance=1)
    with pytest.raises(TypeError, match="method must be a name"):
        run(name, method=None)


@pytest.mark.parametrize(
    ("value", "error"), [(0, ValueError), (2.5, TypeError), (None, TypeError), (True, TypeError)]
)
def test_bad_option_values(value, error):
    with pytest.raises(error, match="max_iterations must be"):
        ef.eigh(A, max_iterations=value)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", ["random", "clement", "toeplitz"])
@pytest.mark.parametrize("n", [2, 3, 8, 15])
def test_signs_are_the_same_for_every_method(n, family, dtype):
    """The last two families have vectors whose largest entries tie."""
    a = ef.gallery.matrix(family, n, dtype)
    v = np.linalg.eigh(a.astype(complex))[1]
    first = (np.abs(v) > np.abs(v).max(axis=0) - 1e-10).argmax(axis=0)
    expected = v / np.sign(v[first, range(n)])
    results = [ef.eigh(a, method=method) for method in method_names("eigh")]
    if family != "random":
        d, e = a.diagonal().real, a.diagonal(-1)
        results += [ef.eigh_tridiagonal(d, e, method=m) for m in method_names("eigh_tridiagonal")]
    for _, v in results:
        assert np.abs(v - expected).max() < eps(dtype) ** 0.5
        assert (v[first, range(n)].imag == 0).all()


@pytest.mark.parametrize("dtype", DTYPES)
def test_tridiagonal_forms_are_the_same_for_every_method(dtype):
    a = ef.gallery.matrix("random", 6, dtype)
    for ours, theirs in zip(
        ef.tridiagonalize(a), ef.tridiagonalize(a, method="lapack"), strict=True
    ):
        assert_close(ours, theirs, 6)


@pytest.mark.parametrize("selection", [("a", None), ("i", (2, 4)), ("v", (0, 1)), ("v", (50, 60))])
def test_selections_are_scipys(selection):
    expected = scipy.linalg.eigvalsh_tridiagonal(D, E, *selection)
    result = ef.eigh_tridiagonal(D, E, False, *selection)
    assert_close(result.eigenvalues, expected, 8)
    assert_accurate(result, D, E)
    assert_close(ef.eigh_tridiagonal(D, E, True, *selection), expected, 8)
    assert_close(ef.eigvalsh_tridiagonal(D, E, *selection), expected, 8)


@pytest.mark.parametrize(
    "selection", [("x", None), ("i", None), ("i", (0, 8)), ("i", (0.5, 2)), ("v", (2, 1))]
)
def test_bad_selections(selection):
    with pytest.raises(ValueError, match="select"):
        ef.eigvalsh_tridiagonal(D, E, *selection)


def peak_bytes(call, *inputs, **options):
    call(*inputs, **options)  # Loading kernels is not part of it.
    tracemalloc.start()
    try:
        call(*inputs, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize(
    ("family", "n", "dtype"),
    [
        ("even", 256, "float32"),
        ("random", 256, "float64"),
        ("random", 440, "float64"),
        ("even", 512, "float64"),
        ("even", 520, "float32"),
        ("even", 440, "complex64"),
        ("random-overflow", 400, "complex128"),
        ("even-underflow", 900, "float64"),
    ],
)
def test_eigh_needs_at_most_four_times_the_matrix(family, n, dtype, count, threads):
    threads(count)
    a = ef.gallery.matrix(family, n, dtype)
    assert 1 <= peak_bytes(ef.eigh, a) / a.nbytes <= 4


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("n", [10, 64, 100, 160])
def test_a_small_eigh_needs_at_most_64_kib_more_for_its_micropanels(n, dtype):
    a = ef.gallery.matrix("even", n, dtype)
    assert a.nbytes <= peak_bytes(ef.eigh, a) <= 4 * a.nbytes + 2**16


@pytest.mark.parametrize("method", ["cuppen", "tridiagonal-qr"])
def test_tridiagonal_values_need_no_square_array(method, threads):
    threads(2)
    n = 3000
    d, e = np.full(n, 2.0), np.ones(n - 1)
    assert peak_bytes(ef.eigvalsh_tridiagonal, d, e, method=method) < n * n * 8 / 10
