"""`jqr-householder` does its work by J-reflectors, and they are those of the dissertation."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.kernels.hyperbolic import block_rotation
from eigenforge_plugins.jqr import reduction, reflections
from support import DTYPES, assert_close, eps, normal
from support.indefinite import checked_jqr, gram, random_signs

METHOD = {"method": "jqr-householder"}
SIGNS = np.array([1, -1, 1, -1])
dtypes = pytest.mark.parametrize("dtype", DTYPES)


@pytest.fixture
def made(monkeypatch):
    """The signs of each J-reflector that the kernel makes. A J-rotation would be an error."""
    found, make = [], reflections.make_j_reflector
    monkeypatch.delattr(reduction, "take_steps")
    monkeypatch.setattr(
        reflections,
        "make_j_reflector",
        lambda x, j, row: (found.append(list(j)), make(x, j, row))[1],
    )
    return found


def as_matrix(reflectors, n, dtype):
    h = np.eye(n, dtype=dtype)
    for reflector in reflectors:
        reflector.apply(h)
    return h


@dtypes
def test_one_j_reflector_clears_a_whole_column(dtype, made):
    g, j = normal((6, 1), dtype), np.repeat([1, -1], 3)
    g[3:] /= 4
    result = checked_jqr(g, j, "complete", **METHOD)
    assert made == [j.tolist()]
    w = g[:, 0].astype(complex)
    w[0] += np.sign(w[0]) * np.sqrt(gram(g, j)[0, 0].real)
    h = np.eye(6) - 2 * np.outer(w, w.conj() * j) / np.vdot(w, j * w)
    assert_close(result.Q[:, 1:], h[:, 1:], 6)
    assert result.info.step_conditions == pytest.approx([np.linalg.cond(h)], rel=100 * eps(dtype))


@dtypes
def test_a_column_that_cancels_is_gathered_first(dtype, made):
    g = np.array([[0], [3], [4], [3], [3.9]], dtype)
    result = checked_jqr(g, [1, 1, 1, -1, -1], "complete", **METHOD)
    assert made == [[1, 1, 1], [1, -1, -1]]
    least = (5 + np.hypot(3, 3.9)) / (5 - np.hypot(3, 3.9))
    assert result.info.step_conditions == pytest.approx([least], rel=1e-4)
    assert np.linalg.cond(result.Q) == pytest.approx(least, rel=1e-4)


def test_without_gathering_the_condition_is_about_squared(monkeypatch):
    g, j = np.array([[0.01], [3], [4], [3], [3.99]]), [1, 1, 1, -1, -1]
    least = np.linalg.cond(ef.jqr(g, j, "complete", **METHOD).Q)
    monkeypatch.setattr(reflections, "_WHOLE_COLUMN_UP_TO", np.inf)
    result = ef.jqr(g, j, "complete", **METHOD)
    assert result.info.step_conditions == pytest.approx([np.linalg.cond(result.Q)], rel=1e-6)
    assert result.info.step_conditions[0] > least**2 / 10


@dtypes
def test_the_block_reflector_is_that_of_the_sum(dtype):
    wide, tried = np.result_type(dtype, float), 0
    for seed in range(40):
        e, expected = normal((4, 2), dtype, seed).astype(wide), np.empty((4, 4), wide)
        e[2:, 0] = e[2 + seed % 3 : 3 + seed % 3] = 0
        block = reflections.block_reflector(*e.T.copy())
        assert bool(block) == block_rotation(e, True, expected)
        if block and np.linalg.cond(expected) < 20:
            assert_close(as_matrix(block, 4, wide), expected, 20)
            tried += 1
    assert tried > 10


@dtypes
def test_a_block_step_applies_the_block_reflector(dtype, made, monkeypatch):
    blocks, make = [], reflections.block_reflector
    monkeypatch.setattr(
        reflections, "block_reflector", lambda x, y: (blocks.append(make(x, y)), blocks[-1])[1]
    )
    g = np.array([[6, 4], [5, -4], [0, 2], [0, 3]], dtype)
    result = checked_jqr(g, SIGNS, "complete", pivoting="partial", **METHOD)
    assert result.blocks == [2] and len(blocks) == 1 and not made
    h = as_matrix(blocks[0], 4, g.dtype)
    assert_close(h @ h, np.eye(4), 4)
    assert_close(np.abs(result.R), np.abs(h @ g[:, result.cols]), 4)
    assert result.info.step_conditions == pytest.approx([np.linalg.cond(h)], rel=1e-5)


@dtypes
@pytest.mark.parametrize("family", ["normal", "neutral-factor"])
def test_the_kernels_take_every_step(dtype, family, made, monkeypatch):
    applied, apply = [], reflections.j_reflect_rows
    monkeypatch.setattr(reflections, "j_reflect_rows", lambda *x: (applied.append(x[1]), apply(*x)))
    g = ef.gallery.matrix(family, (24, 12) if family == "normal" else 12, dtype)
    j = random_signs(24) if family == "normal" else np.repeat([1, -1], 12)
    result = checked_jqr(g, j, **METHOD)
    assert sum(len(set(signs)) == 2 for signs in made) >= result.blocks.count(1) > 0
    assert len(applied) >= len(made)
