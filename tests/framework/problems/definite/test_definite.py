"""`eigh` with `b`: SciPy's conventions, the rules for every call, and the blocked code."""

import tracemalloc

import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from eigenforge.problems.definite import cholesky, triangular
from eigenforge.problems.subsets import conventions
from support import (
    DTYPES,
    assert_accurate,
    assert_close,
    method_names,
    normal,
    shared_file,
)


def pencil(n, dtype="float64", seed=0):
    g = normal((n, n), dtype, seed + 100)
    b = g @ g.conj().T / n + np.eye(n, dtype=dtype)
    return ef.gallery.matrix("random", n, dtype, seed), (b + b.conj().T) / 2


def assert_like_scipy(result, a, b, **keywords):
    (w, x), (expected, theirs) = result, scipy.linalg.eigh(a, b, **keywords)
    assert (w.dtype, x.dtype, x.shape) == (expected.dtype, theirs.dtype, theirs.shape)
    assert_close(w, expected, len(a))
    assert_close(np.abs(x), np.abs(theirs), 30 * len(a))
    peaks = x[np.abs(x).argmax(axis=0), np.arange(w.size)]
    assert (peaks.real > 0).all() and not peaks.imag.any()
    assert_accurate(result, a, b)


@pytest.mark.parametrize("method", method_names("eigh_pencil"))
@pytest.mark.parametrize("type", [1, 2, 3])
@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_every_method_and_type(method, type, dtype):
    a, b = pencil(11, dtype)
    for keywords in ({}, {"subset_by_index": (2, 5)}):
        result = ef.eigh(a, b=b, type=type, method=method, **keywords)
        assert_like_scipy(result, a, b, type=type, **keywords)
        assert (result.info.method, result.info.rank, result.info.type) == (method, 11, type)
        assert 0.3 < result.info.condition / np.linalg.cond(b) < 11
    found = ef.eigvalsh(a, b, type=type, method=method, subset_by_value=(-1, 1))
    assert_close(found, scipy.linalg.eigvalsh(a, b, type=type, subset_by_value=(-1, 1)), 11)


def test_every_method_for_eigh_serves():
    assert set(method_names("eigh_pencil")) == {"sturm", *method_names("eigh")}


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    ("n", "panel", "width", "count"), [(1, 8, 5, 1), (37, 8, 5, 3), (211, 100, 72, 2)]
)
def test_the_blocked_code(dtype, n, panel, width, count, monkeypatch, threads):
    monkeypatch.setattr(cholesky, "PANEL", panel)
    monkeypatch.setattr(triangular, "BLOCK_COLUMN", width)
    monkeypatch.setattr(triangular, "THREADED_FROM", 2)
    monkeypatch.setattr(conventions, "THREADED_PASSES_FROM", 2)
    threads(count)
    a, b = pencil(n, dtype)
    for type in (1, 2, 3):
        result = ef.eigh(a, b, type=type)
        assert_accurate(result, a, b)
        assert_close(result.eigenvalues, scipy.linalg.eigvalsh(a, b, type=type), n)
        assert not {"newton steps", "graded solves"} & result.info.counts.keys()


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("adjoint", [False, True])
def test_substitution_across_several_leaves(dtype, adjoint):
    n = 5 * triangular.LEAF + 3
    r, rows = normal((n, n), dtype) / n, normal((29, n), dtype, 1)
    np.fill_diagonal(r, 2)
    expected = scipy.linalg.solve_triangular(r, rows.T, trans=2 * adjoint).T
    assert_close(triangular.apply_to_rows(r, adjoint, True, rows), expected)


def test_a_few_pairs_of_a_large_pencil():
    a, b = pencil(200)
    result = ef.eigh(a, b, subset_by_index=(0, 4))
    assert result.info.method == "sturm"
    assert_like_scipy(result, a, b, subset_by_index=(0, 4))


@pytest.mark.parametrize("type", [1, 2, 3])
@pytest.mark.parametrize("powers", [(900, 0), (0, -901), (-990, 1), (451, 450), (-400, 451)])
def test_extreme_scales(type, powers):
    a, b = pencil(7)
    (w, x), (p, q) = ef.eigh(a, b, type=type), powers
    result = ef.eigh(a * 2.0**p, b * 2.0**q, type=type)
    assert_close(result.eigenvalues / 2.0 ** (p - q if type == 1 else p + q), w, 7)
    assert_close(result.eigenvectors * 2.0 ** (-q / 2 if type == 3 else q / 2), x, 70)
    assert_accurate(result, a * 2.0**p, b * 2.0**q)


def test_overflow():
    with pytest.raises(ef.ResultOverflowError):
        ef.eigh(np.eye(2) * 1e300, np.eye(2) * 1e-300)
    with pytest.raises(ef.ResultOverflowError, match="float32"):
        ef.eigh(np.float32([[1e4, 1], [1, 1e4]]), np.diag(np.float32([1, 1e-36])))


def test_stacks_broadcast_and_dtypes_mix():
    a = np.stack([pencil(5, "float32", seed)[0] for seed in range(6)]).reshape(3, 2, 5, 5)
    b = np.stack([pencil(5, "complex128", seed)[1] for seed in range(2)])
    result = ef.eigh(a, b)
    assert result.eigenvectors.shape == a.shape and result.eigenvectors.dtype == "complex128"
    assert_close(result.eigenvalues[2, 1], scipy.linalg.eigvalsh(a[2, 1].astype(float), b[1]), 5)
    assert_accurate(result, a, b)
    assert ef.eigvalsh(a[0, 0], b).shape == (2, 5) and ef.eigh(a[:0], b)[1].shape == (0, 2, 5, 5)
    assert ef.eigh(np.empty((0, 0)), np.empty((0, 0))).eigenvectors.shape == (0, 0)


def test_the_second_position():
    a, b = pencil(4)
    assert np.array_equal(ef.eigvalsh(a, b.tolist()), ef.eigvalsh(a, b=b))
    assert np.array_equal(ef.eigvalsh(np.triu(a), "U", b=np.triu(b)), ef.eigvalsh(a, b))
    assert np.array_equal(ef.eigvalsh(a, type=2), ef.eigvalsh(a))
    with pytest.raises(TypeError, match="b was given twice"):
        ef.eigh(a, b, b=b)
    with pytest.raises(ValueError, match="UPLO"):
        ef.eigh(a, 1)
    with pytest.warns(ef.NotHermitianWarning, match="^b is not Hermitian") as caught:
        ef.eigh(a, np.tril(b))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"b": np.eye(2)}, r"b of shape \(2, 2\) does not fit"),
        ({"b": np.eye(1)}, "does not fit"),
        ({"b": np.ones(3)}, "b must be a square matrix"),
        ({"b": np.diag([1, np.nan, 1])}, r"b\[1, 1\] is NaN"),
        ({"b": np.eye(3), "type": 4}, "type must be 1, 2 or 3"),
        ({"type": True}, "type must be"),
        ({"b": np.eye(3), "b_rcond": -1}, "b_rcond must be"),
        ({"b": np.eye(3), "b_rcond": 0.1, "type": 2}, "b_rcond is for type 1"),
        ({"b_rcond": 0.1}, "b_rcond needs b"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(ValueError, match=message):
        ef.eigh(np.eye(3), **keywords)


@pytest.mark.parametrize("method", ["auto", "lapack", "jacobi-cyclic"])
@pytest.mark.parametrize("b", [np.zeros((2, 2)), np.ones((2, 2)), -np.eye(2), [[1, 2], [2, 1]]])
def test_a_b_that_is_not_definite(method, b):
    with pytest.raises(ef.SingularError, match=r"not positive definite.*b_rcond"):
        ef.eigh(np.eye(2), b, method=method)


def test_a_singular_b_that_rounding_lets_through_cholesky():
    b = np.array([[1, 1], [1, 1 + 2**-52]])
    scipy.linalg.cholesky(b)
    with pytest.raises(ef.SingularError, match="working precision"):
        ef.eigh(np.eye(2), b)


def test_the_measures_notice_wrong_results():
    a, b = pencil(8)
    w, x = scipy.linalg.eigh(a, b)
    assert ef.accuracy((w, x), a, b, problem="eigh").ok
    assert ef.accuracy(w, a, b, problem="eigvalsh").ok
    assert ef.accuracy((w + 1e-10, x), a, b, problem="eigh").residual > 20
    assert ef.accuracy((w, x * (1 + 1e-10)), a, b, problem="eigh").orthogonality > 20
    assert not ef.accuracy(w + 1e-10, a, b, problem="eigvalsh").ok


@pytest.mark.parametrize("condition", [2, 1e3, 1e8, 1e13])
def test_memory(condition):
    a, u = pencil(300)[0], ef.qr(normal((300, 300))).Q
    b = u * np.geomspace(1, 1 / condition, 300) @ u.T
    ef.eigh(a, b)
    tracemalloc.start()
    ef.eigh(a, b)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * (a.nbytes + b.nbytes)


def test_benzene():
    a, b = (ef.read_matrix(shared_file(f"pencils/ELSES_MATRIX_BNZ30_{x}.mtx")) for x in "AB")
    result = ef.eigh(a, b)
    assert_accurate(result, a, b)
    published = np.loadtxt(shared_file("pencils/ELSES_MATRIX_BNZ30_ev.txt"))[:, -1]
    assert_close(result.eigenvalues, published, 30)
