"""What only large matrices meet: the way round the method for triangles, and passes in tiles."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.conventions import rectangular_passes
from eigenforge.problems.general import balancing, packed_rows, schur_form
from support import DTYPES, assert_accurate, assert_close, normal
from support.schur import checked_eig, checked_schur

dtypes = pytest.mark.parametrize("dtype", DTYPES)


@pytest.fixture(autouse=True)
def in_tiles(monkeypatch, threads):
    monkeypatch.setattr(rectangular_passes, "_TILE_BYTES", 2**10)
    monkeypatch.setattr(packed_rows, "_THREADED_FROM", 0)
    monkeypatch.setattr(schur_form, "SURVEY_FROM", 0)
    threads(3)


@dtypes
@pytest.mark.parametrize("form", ["diagonal", "upper", "lower", "permuted", "defective"])
def test_a_triangle_is_its_own_schur_form(monkeypatch, form, dtype):
    t, order = np.triu(normal((140, 140), dtype)), np.random.default_rng(0).permutation(140)
    a = {
        "diagonal": np.diag(t.diagonal()),
        "upper": t,
        "lower": t.T,
        "permuted": t[np.ix_(order, order)],
        "defective": np.triu(t, 1).T,
    }[form]
    monkeypatch.setattr(schur_form, "schur", None)
    result = checked_eig(a, method="francis")
    assert result.info.counts == {"iterations": 0, "balanced": 0}
    assert result.info.reduction is None
    for w in (result.eigenvalues, ef.eigvals(a)):
        np.testing.assert_array_equal(w, np.sort(a.diagonal()), strict=True)
    t, z = checked_schur(a, method="francis")
    assert np.array_equal(z @ t @ z.T, a)
    assert checked_schur(a, method="francis", sort="rhp").sdim == (a.diagonal().real >= 0).sum()


@dtypes
def test_the_vectors_of_a_triangle_are_those_that_the_method_gives(dtype):
    a = np.tril(normal((70, 70), dtype), -1) + np.diag(np.arange(70, dtype=dtype) * 4)
    short, long = ef.eig(a, left=True), ef.eig(a, left=True, max_iterations=9)
    assert long.info.reduction == "householder"
    assert_close(short.eigenvectors, long.eigenvectors, 70)
    assert_close(short.left_eigenvectors, long.left_eigenvectors, 70)
    with pytest.raises(ef.UnknownMethodError):
        ef.eig(a, reduction="housholder")


@pytest.mark.parametrize("call", [ef.eig, ef.schur])
def test_a_triangle_reaches_a_named_method_and_a_trace(register, call):
    def mine(a, *, vectors, info):
        info.count("calls")
        return a, np.eye(len(a))

    a = np.triu(normal((70, 70)))
    register(ef.Solver("mine", "schur", mine))
    assert call(a, method="mine").info.counts["calls"] == 1
    assert call(a, trace=True).info.history == {"subdiagonal entry": []}


@pytest.mark.parametrize("count", [1, 2])
def test_a_triangle_at_the_end_of_a_stack_does_not_hide_the_reduction(threads, count):
    threads(count)
    assert ef.eig([normal((70, 70)), np.eye(70)]).info.reduction == "householder"


@dtypes
@pytest.mark.parametrize("kind", ["even", "scaled", "graded", "isolated"])
def test_every_pass_in_tiles(kind, dtype):
    a, weights = normal((135, 135), dtype), np.logspace(0, 4, 135)
    if kind == "isolated":
        a[7, :7] = a[7, 8:] = a[:90, 90] = a[91:, 90] = 0
    a = {"scaled": a * weights / weights[:, None], "graded": a * weights}.get(kind, a).astype(dtype)
    assert balancing.is_even(a) == (kind == "even")
    assert checked_eig(a).info.counts["balanced"] == (kind in ("scaled", "graded"))
    assert_accurate(ef.schur(a), a)


def test_what_looks_even_needs_no_balancing():
    found = []
    for a in normal((300, 6, 6)) * np.logspace(0, 1.2, 6)[:, None] * np.logspace(0, 1.2, 6):
        found.append(balancing.is_even(a))
        if found[-1]:
            scales, sizes, work = np.ones((3, 6))
            assert balancing.equilibrate(a, 0, 6, 1e100, scales, sizes, work) == (False, False)
    assert 0 < sum(found) < len(found)


def test_a_stack_beyond_the_small_kernel_is_shared_out_too():
    a = normal((2, 3, 66, 66))
    result, loop = ef.eig(a), [ef.eig(one) for one in a.reshape(6, 66, 66)]
    for part, expected in zip(result, zip(*loop, strict=True), strict=True):
        assert np.array_equal(part, np.reshape(expected, part.shape))
    assert result.info.iterations == sum(one.info.iterations for one in loop)
    assert result.info.reduction == "householder"
