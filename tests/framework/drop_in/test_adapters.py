"""A patched function answers as its original does."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.linalg as sl
from numpy import linalg as nl

import eigenforge as ef
from support import DTYPES, eps, normal

SHAPES = [(1, 1), (1, 5), (5, 1), (7, 7), (12, 5), (5, 12), (90, 4)]


def hermitian(n, dtype="float64", seed=0):
    a = normal((n, n), dtype, seed)
    return a + a.conj().T


def parts(result):
    return list(result) if isinstance(result, tuple | list) else [result]


def form(x):
    return type(x), np.shape(x), getattr(x, "dtype", None)


@pytest.fixture
def compare(outcomes):
    """Calls a function both ways. `how` has a letter for each part: = for equal, | for equal
    moduli, where the signs are arbitrary, and ? for the same form only."""

    def compare(function, *arguments, how="=====", patch=None, **keywords):
        copies = [x.copy() if isinstance(x, np.ndarray) else x for x in arguments]
        expected = function(*arguments, **keywords)
        outcomes.clear()
        with ef.patch(**patch or {"force": True}), np.errstate(all="raise"):
            found = function(*arguments, **keywords)
        assert "here" in outcomes and set(outcomes) <= {"here", "needs no covered decomposition"}
        assert type(found) is type(expected)
        for ours, theirs, rule in zip(parts(found), parts(expected), how, strict=False):
            assert form(ours) == form(theirs)
            if isinstance(theirs, np.ndarray) and theirs.ndim > 1:
                assert ours.flags.c_contiguous or not theirs.flags.c_contiguous
                assert ours.flags.f_contiguous or not theirs.flags.f_contiguous
            ours, theirs = np.asarray(ours), np.asarray(theirs)
            if rule != "?" and theirs.size:
                ours, theirs = (abs(ours), abs(theirs)) if rule == "|" else (ours, theirs)
                unit = eps(theirs.dtype) if theirs.dtype.kind in "fc" else 0
                assert abs(ours - theirs).max() <= 2000 * unit * abs(theirs).max()
        assert len(parts(found)) == len(parts(expected))
        for given, copy in zip(arguments, copies, strict=True):
            np.testing.assert_array_equal(given, copy)
        return found

    return compare


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [1, 2, 9])
def test_hermitian_eigenvalues_read_one_triangle(compare, n, dtype):
    a = normal((n, n), dtype)
    for triangle in "Lu":
        compare(nl.eigh, a, triangle, how="=|")
        compare(nl.eigvalsh, a, UPLO=triangle)
        compare(sl.eigh, a, lower=triangle == "L", how="=|")
    compare(sl.eigvalsh, a, driver="evd")
    compare(nl.eigh, normal((2, 3, n, n), dtype), how="=|")
    compare(sl.eigh, normal((2, n, n), dtype), how="=|")


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("type", [None, 1, 2, 3])
def test_definite_pencils_and_subsets(compare, type, dtype):
    a, b = normal((9, 9), dtype) * 2**20, normal((9, 9), dtype, 1) + 12 * np.eye(9, dtype=dtype)
    pencil = {"b": b, "type": type} if type else {}
    for lower in (True, False):
        compare(sl.eigh, a, lower=lower, **pencil, how="=|")
    for subset in ({"index": (0, 8)}, {"index": [2, 4]}, {"value": (0, np.inf)}, {"value": (0, 1)}):
        [(name, bounds)] = subset.items()
        compare(sl.eigh, a, **pencil, **{f"subset_by_{name}": bounds}, how="=|")
        compare(sl.eigvalsh, a, **pencil, **{f"subset_by_{name}": bounds})
    compare(sl.eigh, a, **pencil, subset_by_index=(0, 1), how="=|", patch={"eigh": "jacobi-cyclic"})


@pytest.mark.parametrize("dtype", DTYPES[:2])
def test_tridiagonal_matrices(compare, dtype):
    d, e = normal(9, dtype), normal(8, dtype)
    for part in [("i", (2, 4)), ("i", np.array([0, 8])), ("v", [0, np.inf]), ("v", (50, 60))]:
        compare(sl.eigh_tridiagonal, d, e, False, *part, how="=|")
        compare(sl.eigvalsh_tridiagonal, d, e, *part)
    compare(sl.eigh_tridiagonal, d, e, how="=|")
    compare(sl.eigvalsh_tridiagonal, d, e, lapack_driver="sterf")


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [1, 2, 6])
def test_eig(compare, n, dtype):
    for a in (normal((n, n), dtype), np.triu(normal((n, n), dtype))):
        w, v = compare(nl.eig, a, how="??")
        assert ef.accuracy((w, v), a, problem="eig").ok
        values = compare(nl.eigvals, a, how="?")
        assert abs(values[:, None] - w).min(axis=0).max() < 100 * eps(dtype)
        w, y, x = compare(sl.eig, a, left=True, how="???")
        assert abs(a @ x - x * w).max() < 100 * eps(dtype)
        assert abs(a.conj().T @ y - y * w.conj()).max() < 100 * eps(dtype)
        compare(sl.eig, a, left=True, right=False, how="??")
        assert (compare(sl.eigvals, a, homogeneous_eigvals=True, how="?")[1] == 1).all()


def test_eig_keeps_the_order_of_the_schur_form(compare):
    compare(nl.eig, [[3, 1], [0, 2]], how="=|")
    loadings = normal((20, 4)) * [5, 3, 2, 1]  # As in a factor analysis.
    compare(nl.eig, loadings.T @ loadings, how="=|")
    compare(sl.eig, normal((6, 6)), how="=|")
    compare(nl.eig, np.array([[[0, -1], [1, 0]], [[3, 1], [0, 2]]]), how="=|")


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", SHAPES)
def test_svd(compare, shape, dtype):
    a = normal(shape, dtype)
    for library in (nl, sl):
        compare(library.svd, a, False, how="|=|")
        u, s, vh = compare(library.svd, a, how="?=?")
        assert abs(u[:, : len(s)] * s @ vh[: len(s)] - a).max() < 100 * eps(dtype)
        compare(library.svdvals, a)
        compare(library.pinv, a)
    compare(nl.svd, normal((3, *shape), dtype), full_matrices=False, how="|=|")


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", SHAPES)
def test_qr_has_the_signs_of_lapack(compare, shape, dtype):
    a = normal(shape, dtype)
    for mode in ("reduced", "complete", "r"):
        compare(nl.qr, a, mode)
        compare(nl.qr, np.stack([a, -a]), mode)
        compare(nl.qr, np.triu(a), mode)
    for mode in ("full", "economic", "r"):
        compare(sl.qr, a, mode=mode)
        compare(sl.qr, a, mode=mode, pivoting=True)


@pytest.mark.parametrize("shape", [(20000, 8), (3000, 40), (400, 60), (300, 290)])
def test_large_qr_has_them_too(compare, shape):
    a = normal(shape)
    compare(nl.qr, a)
    compare(nl.qr, a * 1e-200, "r")
    compare(sl.qr, np.asfortranarray(a), mode="economic", pivoting=True)
    dummies = np.eye(shape[1])[np.arange(shape[0]) * shape[1] // shape[0]]  # Pivots of exactly 0.
    compare(nl.qr, dummies)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [3, 10, 70])
def test_hessenberg_has_the_signs_of_lapack(compare, n, dtype):
    a = normal((n, n), dtype)
    compare(sl.hessenberg, a, calc_q=True)
    compare(sl.hessenberg, np.triu(a, -1))


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_a_named_method_gets_those_signs(compare, dtype):
    a = normal((9, 6), dtype)
    compare(nl.qr, a, patch={"qr": "givens"})
    compare(nl.qr, a, "r", patch={"qr": "givens"})
    compare(sl.qr, a, pivoting=True, how="?==", patch={"qr": "lapack"})
    compare(sl.hessenberg, a[:6], True, patch={"hessenberg": "givens"})
    compare(sl.hessenberg, a[:6], patch={"hessenberg": "givens"})


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("output", ["real", "complex"])
def test_schur(compare, output, dtype):
    a = normal((8, 8), dtype)
    t, z = compare(sl.schur, a, output, how="??")
    assert ef.accuracy((t, z), a.astype(t.dtype), problem="schur").ok


@pytest.mark.parametrize("output", ["real", "complex"])
@pytest.mark.parametrize(
    "sort", ["lhp", "rhp", "iuc", "ouc", lambda x: abs(x) < 1.5, lambda x, y=0: abs(y) + x.real > 1]
)
def test_sorted_schur(compare, sort, output):
    a = normal((12, 12)) / 2
    t, _, sdim = compare(sl.schur, a, output, sort=sort, how="??=")
    expected = sl.schur(a, output, sort=sort)[0]
    assert np.trace(t[:sdim, :sdim]) == pytest.approx(np.trace(expected[:sdim, :sdim]))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [1, 2, 7])
def test_general_pencils(compare, n, dtype):
    a, b, unit = normal((n, n), dtype), normal((n, n), dtype, 1), 200 * eps(dtype)
    (alpha, beta), y, x = compare(sl.eig, a, b, True, homogeneous_eigvals=True, how="???")
    assert abs(a @ x * beta - b @ x * alpha).max() < unit
    assert abs(y.conj().T @ a * beta[:, None] - y.conj().T @ b * alpha[:, None]).max() < unit
    w = compare(sl.eigvals, a, b, how="?")
    assert abs(1 - w[:, None] / sl.eigvals(a, b)).min(axis=0).max() < 10 * unit
    for output in ("real", "complex"):
        aa, bb, q, z = compare(sl.qz, a, b, output, how="????")
        assert abs(q @ aa @ z.conj().T - a).max() + abs(q @ bb @ z.conj().T - b).max() < unit


def test_a_pencil_keeps_its_order_and_a_singular_one_goes_to_lapack(compare, outcomes):
    assert compare(sl.eigvals, np.diag([3, 1, 2]), np.eye(3)).tolist() == [3, 1, 2]
    with ef.patch(force=True):
        assert np.isnan(sl.eigvals(np.diag([1, 0]), np.diag([1, 0]))[1])
    assert outcomes[-1] == "the pencil is singular"


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("sides", [(), (3,), (40,)])
def test_lstsq(compare, shape, sides, dtype):
    a, b = normal(shape, dtype), normal((shape[0], *sides), dtype, seed=1)
    compare(nl.lstsq, a, b)
    compare(sl.lstsq, a, b)
    compare(nl.lstsq, a, b, 0.6)
    compare(sl.lstsq, a, b, 0.6, lapack_driver="gelss")


@pytest.mark.parametrize("rcond", [None, -1, 0, 1, 7.5, 1e-3])
@pytest.mark.parametrize("patch", [None, {"lstsq": "givens"}, {"lstsq": "lapack"}])
def test_lstsq_has_the_tolerance_of_lapack(compare, rcond, patch):
    compare(nl.lstsq, normal((30, 4)) * [1, 1, 1, 1e-5], normal(30), rcond, patch=patch)


@pytest.mark.parametrize("scale", [1e-300, 1e150])
def test_lstsq_at_extreme_scales(compare, scale):
    a, b = normal((30, 4)) * scale, normal(30) * scale
    compare(nl.lstsq, a, b)
    compare(nl.lstsq, a.T, b[:4])


def test_lstsq_has_the_rank_rule_of_numpy(compare):
    a = normal((60, 4))
    assert compare(nl.lstsq, a * [1, 1, 1, 1e-20], normal(60))[2] == 3
    assert compare(nl.lstsq, a[:, [0, 1, 2, 2]], normal(60))[2] == 3


def test_a_rank_that_rounding_decides_is_left_to_lapack(outcomes):
    a, b = normal((60, 4))[:, [0, 1, 2, 2]], normal(60)
    expected = sl.lstsq(a, b)
    with ef.patch(force=True):
        np.testing.assert_equal(sl.lstsq(a, b), expected)
    assert outcomes == ["rounding errors decide the rank"]


def test_what_is_built_on_them_comes_along(compare):
    a, h = normal((9, 6)), hermitian(6)
    for function in (nl.matrix_rank, nl.cond, sl.polar, lambda x: nl.norm(x, 2)):
        compare(function, a)
    compare(sl.orth, a, how="|")
    compare(sl.null_space, a.T[:, :7], how="|")
    compare(sl.pinvh, h, return_rank=True)
    compare(nl.svd, h, hermitian=True, how="|=|")
    compare(np.polyfit, a[:, 0], a[:, 1], 2)
    compare(np.roots, [1, -6, 11, -6])


def test_numpy_computes_single_precision_in_double(compare):
    a = sl.hilbert(6).astype(np.float32)
    smallest = compare(nl.eigvalsh, a)[0]
    assert smallest == pytest.approx(nl.eigvalsh(a.astype(float))[0], rel=1e-6)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "convert",
    [
        np.matrix,
        np.ndarray.tolist,
        pd.DataFrame,
        np.ma.array,
        lambda a: (9 * a).astype(int),
        lambda a: a.astype(">f8"),
        lambda a: np.broadcast_to(a[::-1], a.shape),
    ],
)
def test_kinds_of_input(compare, convert):
    a = convert(hermitian(5))
    for library in (nl, sl):
        compare(library.eigh, a, how="=|")
        compare(library.eig, a, how="??")
        compare(library.svd, a, how="|=|")
        compare(library.qr, a)
        compare(library.lstsq, normal((5, 3)), a)


def ending(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = function(*arguments, **keywords)
        except Exception as error:
            result = type(error), str(error)
    return result, [warning.category for warning in caught]


BAD = [
    np.array([[1, np.nan], [np.nan, 1]]),
    np.ones(3),
    np.ones((0, 0)),
    np.ones((2, 2), np.float16),
    np.ones((2, 2), np.longdouble),
    np.array([["a", "b"], ["c", "d"]]),
    [[1, 2], [3]],
    None,
]


@pytest.mark.parametrize("a", BAD)
@pytest.mark.parametrize("name", ["eigh", "eigvalsh", "eig", "eigvals", "svd", "qr", "lstsq"])
def test_bad_input_ends_as_in_the_original(outcomes, name, a):
    arguments = (a, np.ones(2)) if name == "lstsq" else (a,)
    for function in (getattr(nl, name), getattr(sl, name)):
        expected = ending(function, *arguments)
        with ef.patch(force=True):
            np.testing.assert_equal(ending(function, *arguments), expected)
        assert "here" not in outcomes[:1]  # For an empty matrix, SciPy solves another.
        outcomes.clear()


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        (nl.eigh, {"UPLO": "X"}),
        (nl.qr, {"mode": "raw"}),
        (nl.qr, {"mode": "full"}),
        (nl.svd, {"method": "lapack"}),
        (sl.qr, {"mode": "raw"}),
        (sl.qr, {"lwork": 1}),
        (sl.eigh, {"driver": "gv"}),
        (sl.eigh, {"subset_by_index": (2, 1)}),
        (sl.eigh, {"subset_by_index": (0, 1), "driver": "evd"}),
        (sl.eigh, {"b": -np.eye(4)}),
        (sl.eigh, {"b": np.eye(4), "type": 4}),
        (sl.svd, {"lapack_driver": "none"}),
        (sl.schur, {"output": "upper"}),
        (sl.schur, {"sort": "upper"}),
        (sl.lstsq, {"b": np.ones(4), "lapack_driver": "gelsy"}),
        (sl.lstsq, {"b": np.array([1, 1, 1, np.inf])}),
        (sl.qz, {"B": np.eye(4), "sort": "lhp"}),
    ],
)
def test_so_does_what_is_not_supported(outcomes, function, keywords):
    expected = ending(function, normal((4, 4)), **keywords)
    with ef.patch(force=True):
        np.testing.assert_equal(ending(function, normal((4, 4)), **keywords), expected)
    assert "here" not in outcomes


def test_nan_in_the_triangle_that_is_not_read(compare):
    a = np.array([[2, np.nan], [1, 2]])
    compare(nl.eigvalsh, a)
    compare(sl.eigvalsh, a, check_finite=False)
    with ef.patch(force=True), pytest.raises(ValueError, match="infs or NaNs"):
        sl.eigvalsh(a)


def test_an_overflow_is_infinity(outcomes):
    with ef.patch(force=True):
        assert nl.svdvals(np.full((3, 3), 1e308))[0] == np.inf
    assert outcomes == ["the result overflows"]
