"""The threaded passes over one large matrix do just what the plain ones do."""

import warnings

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.conventions import large_passes, rectangular_passes
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.singular import conventions as singular
from support import DTYPES, normal


@pytest.fixture
def both_ways(monkeypatch, threads):
    """Checks that a call has the same outcome, bit for bit, by either pass; and returns it."""
    threads(3)
    monkeypatch.setattr(large_passes, "_STRIP", 9)
    monkeypatch.setattr(rectangular_passes, "_TILE_BYTES", 64)

    def outcome(order, call, *arguments, **keywords):
        monkeypatch.setattr(hermitian, "LARGE_FROM", order)
        monkeypatch.setattr(singular, "LARGE_FROM", order)
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                result = [x.tobytes() for x in call(*arguments, **keywords)]
            except (ValueError, ef.MethodError) as error:
                result = repr(error)
        return result, [x.category for x in caught]

    def compare(*arguments, **keywords):
        plain = outcome(10**6, *arguments, **keywords)
        assert outcome(2, *arguments, **keywords) == plain
        return plain

    return compare


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("layout", "CF")
@pytest.mark.parametrize("uplo", [None, "L", "U"])
def test_loading(both_ways, uplo, layout, dtype):
    a = normal((41, 41), dtype)
    a = np.array(a + a.conj().T, order=layout)
    for factor in (0, 1, np.finfo(dtype).tiny, np.finfo(dtype).max / 2**8):
        assert both_ways(ef.tridiagonalize, a * factor, uplo)[1] == []
    for index in (40, 0), (3, 30), (20, 19), (19, 20), (40, 40):
        for value in (np.nan, np.inf, 7, np.finfo(dtype).max / 2**8):
            spoilt = a.copy(layout)
            spoilt[index] = value
            result, caught = both_ways(ef.tridiagonalize, spoilt, uplo)
            if uplo is None:
                assert isinstance(result, str) != np.isfinite(value)
                assert bool(caught) == (np.isfinite(value) and index != (40, 40))


@pytest.mark.parametrize("dtype", DTYPES)
def test_order_and_signs(both_ways, dtype):
    for family in ("random", "clustered", "toeplitz"):
        both_ways(ef.eigh, ef.gallery.matrix(family, 70, dtype), method="cuppen")
    for shape in (70, 70), (90, 66), (66, 90):
        for full in (True, False):
            both_ways(ef.svd, normal(shape, dtype), full, method="divide-and-conquer")


@pytest.mark.parametrize("spoilt", range(4))
def test_ties_negative_values_and_output_that_is_not_finite(both_ways, register, spoilt):
    def parts(a, *, vectors):
        found = [np.tile([1.0, -2, 2, 0], 10), normal(a.shape), normal(a.shape, seed=1), np.ones(1)]
        found[spoilt].flat[-1] = np.nan
        return found

    def eigh(a, *, vectors):
        return tuple(parts(a, vectors=vectors)[:2])

    def svd(a, *, vectors):
        s, u, vh, _ = parts(a, vectors=vectors)
        return u, s, vh

    for call, function, checked in (ef.eigh, eigh, 2), (ef.svd, svd, 3):
        register(ef.Solver(name="made-up", problem=call.__name__, function=function, summary="."))
        result = both_ways(call, np.ones((40, 40)), method="made-up")[0]
        assert isinstance(result, str) == (spoilt < checked)
