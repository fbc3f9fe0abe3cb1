"""The paths of JQR that random matrices miss: block steps, exact singularity, panels and plans."""

import itertools
import warnings

import numpy as np
import pytest

import eigenforge as ef
from eigenforge_plugins.jqr import driver, panels, pivots, planning, products, reduction
from support import DTYPES, assert_close, normal
from support.indefinite import (
    MODES,
    PIVOTINGS,
    VARIANTS,
    checked_jqr,
    exact_inertia,
    gram,
    random_signs,
)

pytestmark = [
    pytest.mark.parametrize("method", VARIANTS),
    pytest.mark.parametrize("dtype", DTYPES),
]

# Each is [R₁; R₂] already, with the signs +, - on R₁.
BLOCK_STEPS = {
    "2x2": ([[3, 3], [3, -3]], [1, -1]),
    "3x2-positive": ([[5, 4], [5, -5], [0, 3]], [1, -1, 1]),
    "3x2-negative": ([[5, 5], [5, -4], [0, 3]], [1, -1, -1]),
    "4x2": ([[5, 4], [5, -4], [0, 3], [0, 3]], [1, -1, 1, -1]),
    "4x2-unequal": ([[6, 4], [5, -4], [0, 2], [0, 3]], [1, -1, 1, -1]),
    "3x2-singular-r1": ([[5, 10], [4, 8], [0, 6]], [1, -1, -1]),
    "3x2-singular-r1-positive": ([[4, 8], [5, 10], [0, 6]], [1, -1, 1]),
    "4x2-singular-r1": ([[5, 10], [4, 8], [0, 8], [0, 10]], [1, -1, 1, -1]),
}


@pytest.mark.parametrize("name", BLOCK_STEPS)
def test_block_steps(method, dtype, name):
    g, j = (np.array(part) for part in BLOCK_STEPS[name])
    g = g.astype(dtype)
    if g.dtype.kind == "c":
        g *= 1j ** np.arange(len(g))[:, None] * np.array([1, 1j])
    for mode, pivoting in itertools.product(MODES, PIVOTINGS):
        result = checked_jqr(g, j, mode, method=method, pivoting=pivoting)
        assert result.blocks == [2] and result.info.inertia == (1, 1, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape", [(2, 2), (3, 2), (3, 3), (4, 2), (4, 3), (4, 4), (3, 4), (5, 4)], ids=str
)
def test_small_integers_against_exact_inertia(method, dtype, shape):
    """Every sign pattern. A warning would be an error."""
    rng = np.random.default_rng([*shape, VARIANTS.index(method)])
    for j, top in itertools.product(itertools.product([1, -1], repeat=shape[0]), (1, 2)):
        real, imaginary = rng.integers(-top, top + 1, (2, *shape))
        g = (real + 1j * imaginary * (top == 1) if dtype[0] == "c" else real).astype(dtype)
        expected = exact_inertia(gram(g, j))
        for pivoting in PIVOTINGS:
            result = checked_jqr(g, j, method=method, pivoting=pivoting)
            assert result.info.inertia == expected, (g, j, pivoting)


@pytest.mark.parametrize("pivoting", PIVOTINGS)
@pytest.mark.parametrize("family", ["normal", "neutral-factor"])
@pytest.mark.parametrize("longest", [0, 15, 100])
def test_several_panels_tiles_and_calls(method, dtype, pivoting, family, longest, monkeypatch):
    g = ef.gallery.matrix(family, (46, 23) if family == "normal" else 23, dtype)
    j = np.repeat([1, -1], 23)
    usual = ef.jqr(g, j, method=method, pivoting=pivoting)
    narrow = reduction.BLOCKED._replace(panel=5)
    monkeypatch.setattr(driver, "BLOCKED", narrow)
    monkeypatch.setitem(driver.blocked.keywords, "variant", narrow)
    monkeypatch.setattr(reduction, "_TILE_ENTRIES", 64)
    monkeypatch.setattr(panels, "_TASK_COLUMNS", 8)
    monkeypatch.setattr(panels, "_GROUP_ROWS", 2)
    monkeypatch.setattr(panels, "longest_micropanel", lambda: longest)
    monkeypatch.setattr(products, "_BLOCK_ROWS", 4)
    monkeypatch.setattr(pivots, "_CALL_WORK", 1)
    for mode in MODES:
        result = checked_jqr(g, j, mode, method=method, pivoting=pivoting)
        assert (result.blocks, result.info.inertia) == (usual.blocks, usual.info.inertia)
    assert family == "normal" or usual.blocks[0] == 2


@pytest.mark.parametrize(("positives", "compressed"), [(20, [0, 1]), (37, [0]), (0, [1])])
def test_compression(method, dtype, positives, compressed, monkeypatch):
    g, j, halves = normal((40, 6), dtype), np.where(np.arange(40) < positives, 1, -1), []
    usual, compress = ef.jqr(g, j, method=method), reduction.Reduction.compress
    monkeypatch.setattr(driver, "_COMPRESS_ENTRIES", 1)
    monkeypatch.setattr(
        reduction.Reduction,
        "compress",
        lambda work, half: (halves.append(half), compress(work, half)),
    )
    for mode in MODES:
        assert checked_jqr(g, j, mode, method=method).info.inertia == usual.info.inertia
    assert halves == (compressed * 2 if method == "jqr-blocked" else [])


def test_planning_again_after_every_step(method, dtype, monkeypatch):
    g, j, eliminate = normal((20, 9), dtype), random_signs(20), pivots.eliminate
    usual = ef.jqr(g, j, method=method)
    monkeypatch.setattr(pivots, "eliminate", lambda *first: eliminate(*first[:3], np.inf, np.inf))
    result = checked_jqr(g, j, method=method)
    assert result.info.counts["iterations"] == len(result.blocks) > usual.info.counts["iterations"]
    assert result.cols.tolist() == usual.cols.tolist()
    assert_close(np.abs(result.R), np.abs(usual.R), 20)


def test_cancelled_products_are_formed_again(method, dtype):
    g = normal((20, 1), dtype) + float(np.finfo(dtype).eps) ** 0.5 * normal((20, 5), dtype, 1)
    result = checked_jqr(g, np.repeat([1, -1], [16, 4]), method=method)
    assert result.rank == 5 and result.info.counts["iterations"] > 1


@pytest.mark.parametrize("family", ["geometric", "scaled-rows", "vandermonde", "conditioned-1e10"])
def test_columns_that_fade_into_rounding_error(method, dtype, family):
    for n, pivoting in itertools.product((20, 35), PIVOTINGS):
        g = ef.gallery.matrix(family, n, dtype)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ef.GrowthWarning)
            checked_jqr(g, np.where(np.arange(n) < n / 2, 1, -1), method=method, pivoting=pivoting)
        assert checked_jqr(g, np.ones(n), method=method, pivoting=pivoting).info.inertia[1] == 0


@pytest.mark.parametrize("wrong", [[2, 1, 1], [1, 2, 1]], ids=str)
def test_a_pivot_that_is_absent_leads_to_a_new_plan(method, dtype, wrong, monkeypatch):
    g, j, plan = normal((14, 4), dtype), np.repeat([1, -1], [12, 2]), planning.plan
    g[12:] /= 8  # So A is definite, and has no 2 × 2 pivot.

    def mistaken(*arguments):
        made = plan(*arguments)
        return made if arguments[-1] else made._replace(blocks=np.array(wrong))

    monkeypatch.setattr(planning, "plan", mistaken)
    for mode in MODES:
        result = checked_jqr(g, j, mode, method=method)
        assert result.blocks == [1] * 4 and result.info.counts["iterations"] == 2
