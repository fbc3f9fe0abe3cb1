"""The calls on Dask arrays against the local ones. test_cluster.py has real workers."""

import collections
import weakref

import numpy as np
import pytest

import eigenforge as ef
from support import (
    DTYPES,
    LIMIT,
    assert_close,
    blas_threads,
    eps,
    method_names,
    normal,
    run_python,
    shared_files,
)
from support.exact_fits import digits, exact_fit, read_nist

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
ed = pytest.importorskip("eigenforge.distributed")

M, N = 90, 6
CHUNKS = {
    "one block": -1,
    "even": (30, N),
    "columns": (40, 4),
    "uneven and empty": ((0, 1, 50, 0, 0, 36, 3), (2, 0, 4)),
    "shorter than wide, in two levels": (2, N),
}


def signs(m):
    return np.where(normal(m, seed=5) > -0.5, 1, -1)


def assert_same(actual, expected, n=N):
    assert type(actual) is type(expected)
    if isinstance(expected, tuple):
        assert actual.info.method == expected.info.method
        for ours, theirs in zip(actual, expected, strict=True):
            assert_same(ours, theirs, n)
    elif isinstance(expected, np.ndarray):
        assert actual.dtype == expected.dtype
        if expected.dtype.kind == "i":
            np.testing.assert_array_equal(actual, expected)
        else:
            assert_close(actual, expected, n)
    else:
        assert actual == expected


def assert_all_agree(x, a, b, j, given_b, given_j):
    assert_same(ed.qr(x), ef.qr(a, "r"))
    assert_same(ed.svdvals(x), ef.svdvals(a))
    assert_same(ed.lstsq(x, given_b), ef.lstsq(a, b))
    assert_same(ed.eigvalsh_factored(x, given_j), ef.eigvalsh_factored(a, j))
    assert_same(ed.eigh_factored(x, given_j), ef.eigh_factored(a, j), M)
    ours, theirs = ed.jqr(x, given_j), ef.jqr(a, j, "r")
    assert (ours.Q, ours.rows) == (None, None)
    for field in ("R", "signs", "cols", "rank", "blocks"):
        assert_same(getattr(ours, field), getattr(theirs, field))
    assert ours.info.inertia == theirs.info.inertia


@pytest.mark.parametrize("chunks", CHUNKS.values(), ids=CHUNKS)
def test_any_chunks(chunks):
    a, b, j = normal((M, N)), normal((M, 3), seed=1), signs(M)
    x = da.from_array(a, chunks)
    assert_all_agree(x, a, b, j, da.from_array(b, (17, 2)), da.from_array(j, 41))


@pytest.mark.parametrize("dtype", [*DTYPES, "int16"])
def test_dtypes(dtype):
    a, b, j = (10 * normal((M, N), dtype)), normal(M, dtype, seed=1), signs(M)
    assert_all_agree(da.from_array(a, (25, N)), a, b, j, b, j)


@pytest.mark.parametrize("shape", [(0, 3), (5, 0), (0, 0), (1, 1), (3, 5)])
def test_small_shapes(shape):
    a, b, j = normal(shape), normal(shape[0], seed=1), signs(shape[0])
    assert_all_agree(da.from_array(a, 2), a, b, j, b, j)


def test_input_that_is_not_dask():
    a, b, j = normal((M, N)), normal(M, "complex128"), signs(M)
    assert_all_agree(a, a, b, j, b.tolist(), j.tolist())
    assert dask.compute(ed.lstsq(a, b))[0].info.method == "householder"


def test_unknown_sizes():
    a, b, j = normal((M, N)), normal(M, seed=1), signs(M)
    x, keep = da.from_array(a, (30, N)), a[:, 0] > -1

    def filtered(array, chunks):
        return da.from_array(array, chunks)[da.from_array(keep, chunks)]

    x = x[x[:, 0] > -1]
    kept = a[keep], b[keep], j[keep]
    assert_all_agree(x, *kept, filtered(b, 30), filtered(j, ((10, 20, 60),)))
    assert_all_agree(x, *kept, b[keep], filtered(j, 45))
    assert np.isnan(x.shape[0])


def test_long_blocks_are_read_in_slabs(monkeypatch):
    monkeypatch.setattr("eigenforge.distributed._tree.SLAB_BYTES", 1)
    a, b, j = normal((5000, N)), normal(5000, seed=1), signs(5000)
    assert_all_agree(da.from_array(a, (3000, N)), a, b, j, b, j)
    a[4321, 2] = np.inf
    with pytest.raises(ValueError, match=r"a\[4321, 2\] is infinite"):
        ed.qr(da.from_array(a, (3000, N)))


@pytest.mark.parametrize("method", method_names("qr"))
def test_qr_methods(method):
    a = normal((M, N))
    assert_same(ed.qr(da.from_array(a, 20), method=method), ef.qr(a, "r", method=method))


def test_options_reach_the_root():
    a, b, j = normal((M, N)), normal(M, seed=1), signs(M)
    x = da.from_array(a, 20)
    assert_same(ed.qr(x, pivoting=True), ef.qr(a, "r", pivoting=True))
    for options in {"method": "svd"}, {"rcond": 0.9}, {"refine": False}, {"weights": 4}:
        assert_same(ed.lstsq(x, b, **options), ef.lstsq(a, b, **options), M)
    weights = np.exp(10 * normal(M, seed=2)) * (j > 0)
    assert_same(ed.lstsq(x, b, weights=da.from_array(weights, 7)), ef.lstsq(a, b, weights=weights))
    assert ed.jqr(x, j, method="jqr-givens", pivoting="partial").info.method == "jqr-givens"


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_extreme_scales(scale):
    a, b = normal((M, N)) * scale, normal(M, seed=1) * scale
    assert_same(ed.qr(da.from_array(a, 20)), ef.qr(a, "r"))
    assert_same(ed.lstsq(da.from_array(a, 20), b).x, ef.lstsq(a, b).x)


@pytest.mark.parametrize("noise", [0, 5e-14])
def test_the_rank_rule_counts_every_row(noise):
    a, b = normal((40_000, 4)) * [1, 100, 1, 0], normal((40_000, 2), seed=1)
    a[:, 2] = a[:, 0] + noise * a[:, 2]
    fit = ed.lstsq(da.from_array(a, (3000, 4)), b)
    assert fit.rank == 2
    assert_same(fit, ef.lstsq(a, b), 200)


@pytest.mark.parametrize("path", shared_files("nist-strd/*.dat"))
@pytest.mark.parametrize("rows", [2, 9])
def test_certified_digits(path, rows):
    a, y, certified, squares = read_nist(path)
    fit = ed.lstsq(da.from_array(a, (rows, -1)), y)
    # Rounding Filip's powers to float64 already costs all but 7.6 digits.
    wanted = 7 if path.stem == "Filip" else 13
    assert digits(fit.x, certified) >= wanted and fit.rank == len(certified)
    assert fit.residuals[0] == pytest.approx(squares, rel=10.0**-wanted * LIMIT, abs=1e-25)


@pytest.mark.parametrize("dtype", DTYPES)
def test_refinement_solves_the_data_as_they_are(dtype):
    a, b = normal((40, 3), dtype), normal(40, dtype, seed=1)
    a[:, 2] = a[:, 0] + eps(dtype) ** 0.3 * a[:, 2]
    x, squares = exact_fit(a, b)
    fit = ed.lstsq(da.from_array(a, 11), b)
    np.testing.assert_allclose(fit.x, x, LIMIT * eps(dtype))
    np.testing.assert_allclose(fit.residuals, squares, LIMIT * eps(dtype))


def test_graded_columns_keep_their_small_values():
    g, j = normal((400, N)) * 1e-20 ** np.array([3, 0, 5, 1, 4, 2]), signs(400)
    x, tolerance = da.from_array(g, (13, N)), LIMIT * N * eps(float)
    np.testing.assert_allclose(ed.eigh_factored(x, j)[0], ef.eigvalsh_factored(g, j), tolerance)
    relative = {"accuracy": "relative"}
    np.testing.assert_allclose(ed.svdvals(x, **relative), ef.svdvals(g, **relative), tolerance)


def test_small_rows_are_not_lost_among_large_ones():
    a = normal((M, N)) * 1e-30
    a[[40, 85]] *= 1e30
    expected = ef.svdvals(a, accuracy="relative")
    found = ed.svdvals(da.from_array(a, 20), accuracy="relative")
    np.testing.assert_allclose(found, expected, LIMIT * N * eps(float))


@pytest.mark.filterwarnings("ignore::eigenforge.GrowthWarning")
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("seed", range(3))
def test_rows_that_cancel_leave_the_rank_of_the_rest(dtype, seed):
    half = normal((20_000, 3), dtype, seed)
    g = np.vstack([half, half[::-1], np.array([[200, 100, 0]], dtype)])
    j = np.repeat([1, -1], [20_000, 20_001])
    assert ed.jqr(da.from_array(g, (7000, 3)), j).info.inertia == (0, 1, 2)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("rows", ["rounded", "exact", "exact and faint"])
def test_rounding_errors_of_the_tree_do_not_count_as_rank(dtype, rows):
    left, right, j = 4 * normal((M, 2), dtype), 4 * normal((2, N), dtype, seed=1), signs(M)
    g = left @ right if rows == "rounded" else left.round() @ right.round()
    if rows == "exact and faint":
        g[::7] *= 2.0**-40
    ours, theirs = ed.jqr(da.from_array(g, (20, N)), j), ef.jqr(g, j, "r")
    assert ours.rank == 2
    assert_same(ours.R, theirs.R, M)


def test_single_precision_survives_cancellation_and_warns():
    half = normal((40, 3), "float32")
    g, j = np.vstack([half, half[::-1] * np.float32(1 + 2**-20)]), np.repeat([1, -1], 40)
    x, exact = da.from_array(g, (7, 3)), ef.eigh_factored(g.astype(float), j)
    with pytest.warns(ef.GrowthWarning):
        assert ed.jqr(x, j).R.dtype == np.float32
    assert_same(ed.eigh_factored(x, j).eigenvalues, exact.eigenvalues.astype(np.float32))


def test_a_bad_entry_is_named_by_its_place_in_the_whole():
    a, b, j, weights = normal((M, N)), normal(M), signs(M), np.ones(M)
    good = da.from_array(a.copy(), (4, 4))
    a[[71, 88], 5], b[50], j[33], weights[60] = np.nan, np.inf, 0, -1
    bad = da.from_array(a, (4, 4))
    for message, call in {
        r"a\[71, 5\] is NaN": lambda: ed.qr(bad),
        r"a\[70, 5\] is NaN": lambda: ed.svdvals(bad[da.arange(M, chunks=4) != 9]),
        r"g\[71, 5\] is NaN": lambda: ed.jqr(bad, signs(M)),
        r"b\[50\] is infinite": lambda: ed.lstsq(good, b),
        r"j\[33\] is 0": lambda: ed.eigh_factored(good, j),
        r"weights\[60\] is negative": lambda: ed.lstsq(good, j, weights=weights),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("chunks", [(10, 1), (10, N), (M, 2)])
def test_a_block_of_objects_names_a_bad_entry_in_the_whole(chunks):
    a = normal((M, N)).astype(object)
    a[33, 3] = None
    bad, masked = da.from_array(a, chunks), np.ma.masked_invalid(a.astype(float))
    lapack = {"method": "lapack"}
    for place, call in {
        r"a\[33, 3\]": lambda: ed.qr(bad, **lapack),
        r"b\[33\]": lambda: ed.lstsq(bad[:, :2], bad[:, 3], **lapack),
        r"a\[5, 3, 3\]": lambda: ed.map_stack(
            "svdvals", da.from_array(a.reshape(-1, N, N), 2), **lapack
        ).compute(),
    }.items():
        with pytest.raises(TypeError, match=f"{place} is None"):
            call()
    with pytest.raises(ValueError, match=r"a\[33, 3\] is masked"):
        ed.qr(da.from_array(masked, chunks, asarray=False), **lapack)


def test_one_complex_entry_makes_an_array_of_objects_complex():
    a, j = normal((M, N)).astype(object), signs(M)
    a[33, 3] = 5j
    x, stack = da.from_array(a, (10, 2)), a.reshape(-1, N, N)
    pairs = [
        (ed.qr(x), ef.qr(a, "r")),
        (ed.lstsq(x[:, :3], x[:, 3]).x, ef.lstsq(a[:, :3], a[:, 3]).x),
        (ed.eigvalsh_factored(x, j), ef.eigvalsh_factored(a, j)),
        (ed.map_stack("qr", da.from_array(stack, 2), "r").compute(), ef.qr(stack, "r")),
        (ed.qr(x[:30]), ef.qr(a[:30], "r")),
    ]
    for found, local in pairs:
        assert found.dtype == local.dtype and np.allclose(found, local, rtol=1e-11, atol=1e-11)


def test_bad_arguments_are_refused_before_a_block_is_read():
    x = da.from_delayed(dask.delayed(pytest.fail)("a block was read"), (M, N), float)
    stack, j = x.reshape(-1, N, N), signs(M)
    for message, call in {
        "mode must be 'r'": lambda: ed.qr(x, "reduced"),
        "householder": lambda: ed.qr(x, method="housholder"),
        "colour": lambda: ed.eigh_factored(x, j, colour=1),
        r"j of shape \(89,\) does not fit": lambda: ed.jqr(x, j[1:]),
        r"b of shape \(89,\) does not fit": lambda: ed.lstsq(x, j[1:]),
        "use map_stack": lambda: ed.svdvals(stack),
        "must hold integers": lambda: ed.qr(x.astype("U3")),
        "did you mean 'eigh'": lambda: ed.map_stack("eihg", stack),
        "must be a stack": lambda: ed.map_stack("qr", x),
        "cuppen": lambda: ed.map_stack("eigh", stack, method="cupen"),
        "needs b": lambda: ed.map_stack("lstsq", stack),
        r"square.*\(15, 6, 5\)": lambda: ed.map_stack("eig", stack[..., 1:]),
        "does not fit a": lambda: ed.map_stack("lstsq", stack, j),
    }.items():
        with pytest.raises((ValueError, TypeError), match=message):
            call()


@pytest.mark.parametrize("call", ["qr", "lstsq", "jqr"])
def test_each_block_is_made_once_and_let_go(call):
    made, alive = collections.Counter(), []

    def make(block_id=None):
        made[block_id] += 1
        assert sum(block() is not None for block in alive) <= 2
        block = normal((3 if block_id[0] % 2 else 50, N), seed=block_id[0])
        alive.append(weakref.ref(block))
        return block

    x = da.map_blocks(make, chunks=((50, 3) * 20, (N,)), meta=np.empty((0, 0)))
    with dask.config.set(scheduler="synchronous"):
        getattr(ed, call)(x, *([] if call == "qr" else [da.sign(x[:, 0])]))
    assert list(made.values()) == [1] * 40


def test_a_task_has_one_thread_and_the_setting_comes_back(register, threads):
    seen = []

    def spy(a, *, mode):
        seen.append({ef.get_num_threads(), *blas_threads()})
        return None, np.linalg.qr(a, "r")

    register(ef.Transformation("spy", "qr", spy))
    threads(3)
    ed.qr(da.from_array(normal((M, N)), 30), method="spy")
    assert seen[:-1] == [{1}] * 4 and ef.get_num_threads() == 3


@pytest.mark.parametrize(
    ("call", "shape", "options"),
    [
        ("eigh", (4, 4), {"UPLO": "U", "method": "jacobi-cyclic"}),
        ("eigvalsh", (4, 4), {"UPLO": "L"}),
        ("svd", (5, 3), {}),
        ("svd", (3, 5), {"full_matrices": False, "method": "lapack"}),
        ("svdvals", (3, 5), {}),
        ("qr", (5, 3), {"pivoting": True}),
        ("qr", (5, 3), {"mode": "r", "method": "givens"}),
    ],
)
def test_stacks(call, shape, options):
    a = normal((3, 5, *shape), "float32")
    lazy = ed.map_stack(getattr(ef, call), da.from_array(a, (2, (2, 0, 3), 2, -1)), **options)
    expected, (computed,) = getattr(ef, call)(a, **options), dask.compute(lazy)
    if isinstance(expected, tuple):
        assert type(lazy) is type(computed) is type(expected)
        assert lazy.info.method == expected.info.method
    else:
        lazy, computed, expected = [lazy], [computed], [expected]
    for promised, ours, theirs in zip(lazy, computed, expected, strict=True):
        assert (promised.shape, promised.dtype) == (theirs.shape, theirs.dtype)
        assert_same(ours, theirs)


@pytest.mark.parametrize("shape", [(7, 5), (7, 5, 2), (5,), (5, 2), (2, 1, 5, 3)])
@pytest.mark.parametrize("method", ["auto", "svd"])
def test_stacks_of_fits(shape, method):
    a, b = normal((7, 5, 3)), normal(shape, seed=1)
    options = {"weights": np.arange(1, 6), "method": method}
    lazy = ed.map_stack("lstsq", da.from_array(a, 3), da.from_array(b, 2), **options)
    for ours, theirs in zip(dask.compute(*lazy), ef.lstsq(a, b, **options), strict=True):
        assert_same(ours, theirs)


def test_eig_is_complex_in_every_chunk():
    a = np.array([[[2, 1], [0, 3]], [[0, -1], [1, 0]]], np.float32)
    lazy = ed.map_stack("eig", da.from_array(a, 1), condition=True)
    expected = ef.eig(a, condition=True)
    assert lazy.eigenvalues.blocks[0].compute().dtype == lazy.eigenvalues.dtype == np.complex64
    for name in ("eigenvalues", "eigenvectors", "left_eigenvectors", "condition_numbers"):
        assert_same(np.asarray(getattr(lazy, name)), getattr(expected, name))
    assert_same(ed.map_stack("eigvals", a).compute(), ef.eigvals(a))


def test_a_stack_names_a_bad_entry_when_it_is_computed():
    a = normal((4, 6, 3, 3))
    a[3, 5, 2, 1] = np.nan
    lazy = ed.map_stack("svdvals", da.from_array(a, 2))
    with pytest.raises(ValueError, match=r"a\[3, 5, 2, 1\] is NaN"):
        lazy.compute()


def test_a_bad_entry_that_the_stack_shares_is_named_in_its_own_array():
    a, bad = da.ones((4, 3, 2), chunks=2), np.array([1, np.nan, 1])
    for message, (b, weights) in {
        r"b\[1\] is NaN": (bad, None),
        r"b\[0, 1, 0\] is NaN": (bad[None, :, None], None),
        r"weights\[1\] is NaN": (np.ones(3), bad),
        "weights is negative": (np.ones(3), -1),
    }.items():
        with pytest.raises(ValueError, match=message):
            ed.map_stack("lstsq", a, b, weights=weights, method="lapack")[0].blocks[1].compute()


def test_without_dask_the_error_names_the_extra(tmp_path):
    job = """
import sys
sys.modules["dask"] = sys.modules["distributed"] = None
from eigenforge.cli.app import run
print(run(["bench", "--quick", "--scheduler", "127.0.0.1:1", "--out", sys.argv[1]]))
import eigenforge.distributed
"""
    done = run_python("-c", job, tmp_path, check=False)
    lines = done.stderr.splitlines()
    assert done.stdout == "2\n"
    assert "'eigenforge[distributed]'" in lines[0] and "'eigenforge[distributed]'" in lines[-1]
