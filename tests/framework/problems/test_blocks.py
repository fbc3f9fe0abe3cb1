"""Matrices that a permutation makes block diagonal."""

import pickle
import tracemalloc
import warnings
from functools import partial

import mpmath
import numpy as np
import pytest
import scipy.linalg
from scipy.sparse.csgraph import connected_components

import eigenforge as ef
from eigenforge.conventions.blocks import search, solving
from eigenforge.drop_in.adapters import schur_order
from eigenforge.problems.general import blocks
from support import DTYPES, assert_accurate, assert_close, eps, normal

ORDERS = [40, 1, 7, 2, 2, 7, 1, 30, 3, 7]
SHAPES = [(30, 9), (4, 25), (1, 0), (20, 20), (0, 1), (3, 1), (3, 1), (3, 1), (1, 1), (35, 45)]
SQUARE_CALLS = [ef.eigh, ef.eigvalsh, ef.eig, ef.eigvals, ef.schur]
CALLS = [*SQUARE_CALLS, ef.svd, ef.svdvals]
dtypes = pytest.mark.parametrize("dtype", DTYPES)


def shuffled(pieces, separately=False):
    a, rng = scipy.linalg.block_diag(*pieces), np.random.default_rng(0)
    rows = rng.permutation(len(a))
    return a[np.ix_(rows, rng.permutation(a.shape[1]) if separately else rows)]


def general(orders=ORDERS, dtype="float64"):
    return shuffled([normal((n, n), dtype, seed) for seed, n in enumerate(orders)])


def hermitian(orders=ORDERS, dtype="float64"):
    a = general(orders, dtype)
    return a + a.conj().T


def oblong(shapes=SHAPES, dtype="float64"):
    return shuffled([normal(shape, dtype, seed) for seed, shape in enumerate(shapes)], True)


def shapes_of(result):
    return sorted(x.shape for x in result.info.blocks for _ in range(x.number))


def parts(result):
    return list(result) if isinstance(result, tuple) else [result]


def assert_same(result, expected):
    for part, wanted in zip(parts(result), parts(expected), strict=True):
        np.testing.assert_array_equal(part, wanted, strict=True)


def assert_alike(part, whole):
    """The same values, signs, dtype and layout as the matrix gives when it is solved whole."""
    assert (part.dtype, part.strides) == (whole.dtype, whole.strides)
    np.testing.assert_allclose(part, whole, atol=eps(part.dtype) ** 0.5 * 10)


def assert_signs(rows):
    sizes = np.abs(rows)
    first = (sizes > (1 - eps(rows.dtype) ** 0.6) * sizes.max(axis=1, keepdims=True)).argmax(axis=1)
    largest = rows[np.arange(len(rows)), first]
    assert (largest.real > 0).all() and not largest.imag.any()


@pytest.fixture(autouse=True)
def any_order(monkeypatch):
    monkeypatch.setattr(search, "LEAST_ORDER", 2)


@pytest.fixture(params=[1, 2, 5])
def any_threads(request, threads, monkeypatch):
    """The small blocks of these tests then take the ways of large ones."""
    threads(request.param)
    monkeypatch.setattr(solving, "_THREADED_FROM", 0)
    monkeypatch.setattr(solving, "_ALONE_FROM", 0)
    monkeypatch.setattr(solving, "_ENTRIES_PER_CALL", 1)
    monkeypatch.setattr("eigenforge.conventions.blocks.assembly._THREADED_BYTES", 0)


@pytest.mark.parametrize("density", [0, 0.002, 0.005, 0.02, 0.5])
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray])
def test_the_search_finds_the_connected_components(density, layout):
    def as_sets(labels):
        return {frozenset(np.flatnonzero(labels == label)) for label in set(labels)}

    rng = np.random.default_rng(1)
    a = layout((rng.random((300, 300)) < density) * 1.0)
    for triangle, read in (None, a), ("L", np.tril(a)), ("U", np.triu(a)):
        count, labels = connected_components(read, directed=False)
        found = {frozenset(x) for group in search.of_square(a, triangle)[0] for x in group.rows}
        assert found == (as_sets(labels) if count > 1 else set())
    for b in a, a[:70], a[:, :70], a[:200]:
        m, n = b.shape
        graph = np.block([[np.zeros((m, m)), b], [np.zeros((n, m + n))]])
        labels = connected_components(graph, directed=False)[1]
        pairs = [x for group in search.of_rectangular(b) for x in zip(*group, strict=True)]
        spans = len(set(labels[:m])) == 1 or len(set(labels[m:])) == 1
        found = {frozenset([*rows, *(columns + m)]) for rows, columns in pairs}
        assert found == (set() if spans else as_sets(labels))


@pytest.mark.parametrize("family", ["random", "clement", "toeplitz", "jordan", "kahan", "frank"])
def test_dense_and_banded_matrices_are_not_searched(family, monkeypatch):
    monkeypatch.setattr(search, "_label_columns", None)
    a = ef.gallery.matrix(family, 100)
    assert search.of_square(a) == search.of_square(a.T) == ([], 0)
    if family != "clement":  # Its zero diagonal parts the even rows from the odd ones.
        assert search.of_rectangular(a) == search.of_rectangular(a.T) == []


@dtypes
@pytest.mark.parametrize("orders", [ORDERS, [50, 50], [98, 1, 1], [2] * 50])
def test_eigh(orders, dtype, any_threads):
    a = hermitian(orders, dtype)
    result, whole = ef.eigh(a), ef.eigh(a, method="cuppen")
    assert shapes_of(result) == sorted((n, n) for n in orders) and whole.info.blocks is None
    assert_accurate(result, a)
    assert_close(result.eigenvalues, np.linalg.eigvalsh(a), len(a))
    assert_close(ef.eigvalsh(a), result.eigenvalues, len(a))
    assert (ef.error_bounds(result, a) < 1e3 * eps(dtype) * len(a)).all()
    assert_signs(result.eigenvectors.T)
    assert_alike(result.eigenvalues, whole.eigenvalues)
    assert result.eigenvectors.dtype == dtype and result.eigenvectors.flags.f_contiguous


@dtypes
@pytest.mark.parametrize("orders", [ORDERS, [98, 1, 1], [2] * 50])
def test_eig(orders, dtype, any_threads):
    a = general(orders, dtype)
    result, whole = ef.eig(a, condition=True), ef.eig(a, condition=True, method="francis")
    assert shapes_of(result) == sorted((n, n) for n in orders)
    assert_accurate(result, a)
    assert_alike(result.eigenvalues, whole.eigenvalues)
    assert_alike(ef.eigvals(a), whole.eigenvalues)
    if eps(dtype) < 1e-10:
        assert_alike(result.eigenvectors, whole.eigenvectors)
        assert_alike(result.left_eigenvectors, whole.left_eigenvectors)
        assert_alike(result.condition_numbers, whole.condition_numbers)
    assert ef.eig(a).left_eigenvectors is None


def test_eig_is_real_unless_some_block_has_a_pair():
    triangles = [np.triu(normal((25, 25), seed=seed)) for seed in range(4)]
    assert [x.dtype for x in ef.eig(shuffled(triangles))] == [np.float64] * 2
    a = shuffled([*triangles, *[[[0, -1], [1, 0]]] * 3])
    w, v = result = ef.eig(a)
    assert_accurate(result, a)
    upper = np.flatnonzero(w.imag > 0)
    assert len(upper) == 3 and (w[upper + 1] == -1j).all()
    np.testing.assert_array_equal(v[:, upper + 1], v[:, upper].conj())


@dtypes
@pytest.mark.parametrize("sort", [None, "lhp", lambda w: abs(w) > 1])
def test_schur(sort, dtype, any_threads):
    a = general(ORDERS, dtype)
    result, whole = ef.schur(a, sort=sort), ef.schur(a, sort=sort, method="francis")
    assert len(shapes_of(result)) == len(ORDERS) and type(result) is type(whole)
    assert_accurate(result, a)
    assert not np.tril(result.T, -2).any() and result.T.dtype == result.Z.dtype == dtype
    if sort is not None:
        k = result.sdim
        assert k == whole.sdim and not result.T[k:, :k].any()
        assert_alike(ef.eigvals(result.T[:k, :k]), ef.eigvals(whole.T[:k, :k]))


@dtypes
@pytest.mark.parametrize(
    "shapes",
    [SHAPES, [(120, 3), (2, 97)], [(90, 96), (9, 3)], [(2, 1)] * 60 + [(1, 3)] * 20, [(1, 1)] * 99],
)
def test_svd(shapes, dtype, any_threads):
    for a in oblong(shapes, dtype), oblong(shapes, dtype).T:
        exact = np.linalg.svdvals(a.astype(complex))
        assert_close(ef.svdvals(a), exact, len(a))
        for full in True, False:
            result, whole = ef.svd(a, full), ef.svd(a, full, method="golub-kahan")
            assert sorted(map(sorted, shapes_of(result))) == sorted(map(sorted, shapes))
            assert_accurate(result, a)
            assert_close(result.S, exact, len(a))
            assert_signs(result.Vh)
            for part, other in zip(result, whole, strict=True):
                assert (part.shape, part.dtype) == (other.shape, other.dtype)
                assert part.strides == other.strides
    assert (ef.error_bounds(result, a) < 1e3 * eps(dtype) * len(a)).all()


def test_thin_factors_of_long_blocks_need_no_square_one():
    a = oblong([(20000, 60), (2, 40)])
    result, peak = with_peak(lambda: ef.svd(a, False))
    assert peak < 4 * a.nbytes and np.count_nonzero(result.S) == 62
    assert_accurate(result, a)


def test_ties_keep_the_order_of_the_blocks():
    d = np.arange(120.0) % 3 + 1
    order = np.argsort(d, kind="stable")
    for call in ef.eigh, ef.eig:
        assert_same(call(np.diag(d)), (d[order], np.eye(120)[:, order]))
    order = np.argsort(-d, kind="stable")
    assert_same(ef.svd(np.diag(-d)), (-np.eye(120)[:, order], d[order], np.eye(120)[order]))
    assert_same(ef.schur(np.diag(d)), (np.diag(d), np.eye(120)))


@pytest.mark.parametrize("call", [ef.eigvalsh, ef.eigvals, ef.svdvals])
@pytest.mark.parametrize("orders", [(40, 40, 40), (3, 100, 3)])
def test_each_block_keeps_its_own_accuracy(call, orders):
    """The second difference has the eigenvalues 4 sin²(k π / (2 n + 2))."""
    scales = 2.0**-1000, 1, 2.0**1000
    a = shuffled(
        [x * ef.gallery.matrix("toeplitz", n) for x, n in zip(scales, orders, strict=True)]
    )
    with np.errstate(all="raise"):
        found = np.split(np.sort(call(a)), np.cumsum(orders)[:-1])
    for values, scale, n in zip(found, scales, orders, strict=True):
        assert_close(values / scale, 4 * np.sin(np.arange(1, n + 1) * np.pi / (2 * n + 2)) ** 2, n)


@pytest.mark.parametrize("accuracy", ["relative", "full"])
@pytest.mark.parametrize("call", [ef.eigh, ef.svd])
def test_higher_accuracy(general_path, call, accuracy):
    a = shuffled([ef.gallery.matrix("graded", 12), ef.gallery.matrix("graded", 4), [[3]]])
    with mpmath.workdps(60):
        exact = np.array(mpmath.eigsy(mpmath.matrix(a), eigvals_only=True), float).ravel()
    result = call(a, accuracy=accuracy)
    assert len(result.info.blocks) == 3
    values = result.S[::-1] if call is ef.svd else result.eigenvalues
    np.testing.assert_allclose(values, exact, rtol=(4 if accuracy == "full" else 2000) * eps(float))
    assert_accurate(result, a)


def test_subsets():
    a = hermitian()
    w, v = ef.eigh(a)
    for keywords, wanted in [
        ({"subset_by_index": (3, 9)}, slice(3, 10)),
        ({"subset_by_value": (w[50], w[60])}, slice(51, 61)),
        ({"subset_by_value": (1e3, np.inf)}, slice(0)),
    ]:
        result = ef.eigh(a, **keywords)
        assert result.info.blocks and result.info.subset[:2] == next(iter(keywords.values()))
        assert_same(result, (w[wanted], v[:, wanted]))
    assert_close(ef.eigvalsh(a, subset_by_index=(3, 9)), w[3:10], len(a))
    a = oblong()
    u, s, vh = ef.svd(a, False)
    for low, high in (0, 4), (60, 99):
        wanted = slice(low, high + 1)
        result = ef.svd(a, subset_by_index=(low, high))
        assert result.info.blocks and result.info.subset[:2] == (low, high)
        assert_same(result, (u[:, wanted], s[wanted], vh[wanted]))
    assert ef.eigh(hermitian([90, 10]), subset_by_index=(0, 1)).info.blocks is None


@pytest.mark.parametrize("call", CALLS)
def test_any_layout_gives_the_same_and_is_left_unchanged(call, any_threads):
    a = hermitian() if call in SQUARE_CALLS else oblong()
    expected, frozen = call(a.copy()), a.copy()
    frozen.flags.writeable = False
    for b in (
        np.asfortranarray(a),
        np.repeat(a, 2, axis=1)[:, ::2],
        np.flip(np.flip(a).copy()),
        frozen,
    ):
        assert_same(call(b), expected)
        assert np.array_equal(a, b)


@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray])
@pytest.mark.parametrize("orders", [ORDERS, [98, 2]])
def test_only_the_named_triangle_is_read(orders, layout):
    a = hermitian(orders, "complex128")
    lower = np.where(np.tri(len(a), dtype=bool), a, np.nan)
    for uplo, b in ("L", lower), ("U", lower.conj().T):
        result = ef.eigh(layout(b), uplo)
        assert_same(result, ef.eigh(a))
        assert result.info.triangle == uplo and result.info.blocks


@pytest.mark.parametrize("inside", [True, False])
@pytest.mark.parametrize("keywords", [{}, {"subset_by_index": (0, 3)}])
def test_the_other_triangle_is_compared_as_in_a_dense_matrix(inside, keywords):
    a = hermitian()
    expected = ef.eigh(a, **keywords)
    position = tuple(np.argwhere(np.triu((a != 0) == inside, 1))[0])
    a[position] += 1e-12
    with warnings.catch_warnings(action="error"):
        assert_same(ef.eigh(a, **keywords), expected)
    a[position] += 1
    with pytest.warns(ef.NotHermitianWarning) as caught:
        assert_same(ef.eigh(a, **keywords), expected)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_tiny_block_need_not_be_hermitian_for_its_own_size():
    a = shuffled([hermitian(), [[1e-20, 0], [1e-20, 0]]])
    with warnings.catch_warnings(action="error"):
        assert ef.eigh(a).info.blocks


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("position", [(0, 0), (70, 3), (3, 70), (70, 71), (99, 99)])
def test_the_position_of_a_bad_entry(call, position, any_threads):
    a = scipy.linalg.block_diag(*[np.ones((33, 33))] * 3, 1)
    a[position] = np.nan
    with pytest.raises(ValueError, match=rf"a\[{position[0]}, {position[1]}\] is NaN") as caught:
        call(a)
    assert caught.value.__context__ is None


@pytest.mark.parametrize("call", CALLS)
def test_a_result_that_overflows_raises(call):
    a = scipy.linalg.block_diag(np.eye(100), np.full((2, 2), 1.5e308))
    with pytest.raises(ef.ResultOverflowError):
        call(a)


def test_info_tells_the_blocks_and_their_methods():
    info = pickle.loads(pickle.dumps(ef.eigh(hermitian([1, 70, 1, 30])))).info
    expected = [((70, 70), 1, "cuppen"), ((30, 30), 1, "tridiagonal-qr"), ((1, 1), 2, None)]
    assert info.blocks == expected and info.counts["blocks"] == 4
    assert (info.problem, info.method, info.reduction) == ("eigh", "cuppen", "householder")


@pytest.mark.parametrize("call", [ef.eigh, ef.eig, ef.schur, ef.svd])
@pytest.mark.parametrize(
    "keywords", [{"method": "lapack"}, {"trace": True}, {"reduction": "givens"}]
)
def test_a_method_that_is_named_or_set_up_gets_the_whole(call, keywords):
    assert call(hermitian(), **keywords).info.blocks is None


def test_an_interrupt_leaves_the_threads_as_they_were(threads, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    threads(2)
    monkeypatch.setattr(search.Group, "taken_from", interrupted)
    with pytest.raises(KeyboardInterrupt):
        ef.eigh(hermitian([50] * 8))
    assert ef.get_num_threads() == 2


def test_patched_calls_keep_the_conventions_of_their_libraries(any_threads):
    a = hermitian()
    calls = [np.linalg.eigh, np.linalg.svd, scipy.linalg.eigh, scipy.linalg.svd, scipy.linalg.schur]
    for call in calls:
        expected = call(a)
        with ef.patch(force=True):
            found = call(a)
        assert type(found) is type(expected)
        assert_accurate(found, a, problem=call.__name__)
        for part, other in zip(found, expected, strict=True):
            assert (part.dtype, part.strides) == (other.dtype, other.strides)
        assert np.count_nonzero(found[-1]) <= sum(n * n for n in ORDERS)


def test_patched_eig_finds_the_blocks_and_keeps_a_diagonal_in_order():
    a, d = general([40, 1, 2, 57]), normal(100)
    with ef.patch(force=True):
        w, v = found = np.linalg.eig(a)
        _, left = scipy.linalg.eig(a, left=True, right=False)
        assert_same(tuple(x.real for x in np.linalg.eig(np.diag(d))), (d, np.eye(100)))
        assert_close(np.sort(np.linalg.eigvals(a)), np.sort(w), len(a))
    assert_accurate(found, a, problem="eig")
    assert_accurate((w.conj(), left), a.T, problem="eig")
    assert v.flags.c_contiguous and left.flags.f_contiguous
    assert np.count_nonzero(v) == np.count_nonzero(a)


@pytest.mark.parametrize("dtype", ["float64", "complex64"])
def test_eigenpairs_in_the_order_of_the_schur_form(dtype, any_threads):
    a = general(ORDERS, dtype)
    of_block = partial(schur_order.eig, name="francis", vectors=True, left=True)
    w, x, y = blocks.eig_in_schur_order(a, "auto", True, True, of_block)
    assert_accurate((w, x), a, problem="eig")
    assert_accurate((w.conj(), y), a.conj().T, problem="eig")
    assert_close(w.real, ef.schur(a).T.diagonal().real, len(a))
    if dtype == "float64":
        upper = np.flatnonzero(w.imag > 0)
        np.testing.assert_array_equal(x[:, upper + 1], x[:, upper].conj())


def test_memory_of_a_dominant_block_that_needs_balancing():
    scales = np.logspace(0, 6, 399)
    a = shuffled([normal((399, 399)) * scales / scales[:, None], [[1]]])
    result, peak = with_peak(lambda: ef.eig(a))
    assert result.info.counts["balanced"] == 1 and peak <= 7 * a.nbytes


def with_peak(call):
    call()
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("orders", [[499, 1], [353, 147], [250, 250]])
@pytest.mark.parametrize(("call", "limit"), [(ef.eigh, 4), (ef.svd, 6), (ef.eig, 7)])
def test_peak_memory(call, limit, orders, threads):
    threads(2)
    a = hermitian(orders) if call is ef.eigh else general(orders)
    result, peak = with_peak(lambda: call(a))
    assert result.info.blocks and peak <= limit * a.nbytes
