"""Givens's and Gentleman's rotations: batches, skipped zeros and the rescaling of weights."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.kernels.pivot_rotations import GIVENS, SCALE, SWAP, UNIT
from eigenforge_plugins.givens import product, qr, reductions
from support import DTYPES, assert_accurate, assert_close, normal

both = pytest.mark.parametrize("method", ["givens", "gentleman"])
every_dtype = pytest.mark.parametrize("dtype", DTYPES)


def kinds(q):
    """How many steps of each kind a unitary factor holds."""
    runs = np.concatenate([np.empty((0, 5), int), *(sequence.runs for sequence in q._sequences)])
    return np.bincount(runs[:, 0], runs[:, 3], minlength=4).astype(int)


def rotations(q):
    return kinds(q)[[GIVENS, UNIT, SWAP]].sum()


def factor(a, method):
    return getattr(qr, f"{method}_qr")(a.copy(), mode="reduced")


@both
@every_dtype
@pytest.mark.parametrize("count", [1, 2, 3])
def test_batches_shared_among_threads(monkeypatch, threads, method, dtype, count):
    monkeypatch.setattr(qr, "BATCH_ROWS", 13)
    monkeypatch.setattr(qr, "THREADED_FROM", 0)
    monkeypatch.setattr(product, "TASK_COLUMNS", 24)
    threads(count)
    for shape in [(70, 70), (90, 37), (37, 90)]:
        full = normal(shape, dtype)
        for a in (full, np.tril(np.triu(full, -20), 3), full * (normal(shape, seed=1) > 1.5)):
            assert_accurate(ef.qr(a, "complete", method=method), a)


@both
@every_dtype
def test_more_rows_than_one_batch(method, dtype):
    a = normal((2300, 35), dtype)
    q, r = factor(a, method)
    assert_close(q.apply(a, adjoint=True), np.pad(np.triu(r), [(0, 2265), (0, 0)]), 2300)
    assert_accurate(ef.qr(a, method=method), a)


@both
@pytest.mark.parametrize("below", [0, 1, 4, 99])
def test_one_rotation_for_each_entry_of_the_lower_band(method, below):
    a = np.triu(normal((100, 100)), -below)
    assert rotations(factor(a, method)[0]) == np.count_nonzero(np.tril(a, -1))


@both
def test_a_reduced_form_needs_no_rotation(method):
    a = np.triu(normal((30, 30)), -1)
    band = np.tril(a, 1)
    assert rotations(getattr(reductions, f"{method}_hessenberg")(a)[1]) == 0
    assert rotations(getattr(reductions, f"{method}_tridiagonalize")(band + band.T)[2]) == 0
    u, _, _, v = getattr(reductions, f"{method}_bidiagonalize")(np.triu(band))
    assert rotations(u) == rotations(v) == 0


@every_dtype
@pytest.mark.parametrize("growth", [1.2, 1.41, 2**0.5, 2])
def test_rows_that_each_weigh_as_much_as_all_before(dtype, growth):
    # Up to √2 the pivot's weight shrinks at every step and would underflow; beyond, rows swap.
    m = int(1.8 * np.finfo(dtype).maxexp * 0.5 / np.log2(growth))
    a = normal((m, 4), dtype)
    a[:, 0] /= np.abs(a[:, 0])
    a = (a * growth ** np.arange(1.0 - m, 1)[:, None]).astype(dtype)
    assert kinds(factor(a, "gentleman")[0])[SCALE if growth < 2**0.5 else SWAP] > 0
    result = ef.qr(a, method="gentleman")
    assert_accurate(result, a)
    assert_close(result.R, ef.qr(a, method="lapack").R, 4)


@both
@every_dtype
@pytest.mark.parametrize("step", [1, -1])
def test_graded_matrices(method, dtype, step):
    scales = 0.5 ** (np.arange(150) / 2)[::step]
    full = normal((150, 150), dtype)
    for pattern in (
        full * scales[:, None],
        np.tril(full) * scales,
        full * np.outer(scales, scales),
    ):
        a = pattern.astype(dtype)
        for call in (ef.qr, ef.hessenberg, ef.bidiagonalize):
            assert_accurate(call(a, method=method), a)
