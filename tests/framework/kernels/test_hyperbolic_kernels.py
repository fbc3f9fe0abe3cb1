"""The public J-rotations and J-reflectors."""

import numpy as np
import pytest

from eigenforge.kernels import hyperbolic as kernels
from support import DTYPES, assert_close, normal

J = np.diag([1, -1, 1, -1])
dtypes = pytest.mark.parametrize("dtype", DTYPES)


@dtypes
def test_a_hyperbolic_rotation_clears_an_entry_and_keeps_the_j_products(dtype):
    rows = normal((2, 6), dtype)
    rows[:, 0] *= np.array([5, 3]) / np.abs(rows[:, 0])
    before = rows.copy()
    t, c = kernels.hyperbolic(*rows[:, 0])
    kernels.hyperbolic_rotate(rows[0], rows[1], t, c)
    assert_close(rows[:, 0], [0.8 * before[0, 0], 0])
    assert_close(*((x.conj().T @ J[:2, :2] @ x).astype(dtype) for x in (rows, before)), 2)


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_a_hyperbolic_rotation_at_any_scale(scale):
    assert_close(kernels.hyperbolic(5 * scale, -3 * scale), [-0.6, 0.8])


def pairs(dtype):
    """4 × 2 and 3 × 2 pivots that are safely indefinite."""
    for seed in range(60):
        e = normal((4, 2), dtype, seed)
        e[2:, 0] = 0
        e[2 + seed % 3 : 3 + seed % 3] = 0
        if np.linalg.det(e.conj().T @ J @ e).real < -1 and np.linalg.cond(e[:2]) < 5:
            yield e


def block_rotation(e, reflect):
    u = np.empty((4, 4), e.dtype)
    assert kernels.block_rotation(e, reflect, u)
    return u


@dtypes
def test_the_block_rotation_is_the_closed_formula(dtype):
    found, half, one = list(pairs(dtype)), J[:2, :2], np.eye(2)
    assert len(found) > 10
    for e in found:
        t = -e[2:] @ np.linalg.inv(e[:2].astype(complex))
        adjoint = half @ t.conj().T @ half
        r = (1 + np.trace(adjoint @ t).real) ** -0.5
        x, y = r * t, r * adjoint
        expected = np.block([[one - y @ x / (1 + r), -y], [x, one - x @ y / (1 + r)]])
        assert_close(block_rotation(e, False), expected, 4)


@dtypes
def test_the_block_reflector_is_that_of_the_sum(dtype):
    for e in pairs(dtype):
        f = block_rotation(e.astype(complex), False) @ e
        assert_close(f[:2].conj().T @ J[:2, :2] @ f[:2], e.conj().T @ J @ e.astype(complex), 4)
        f[2:] = 0
        s = e + f
        expected = np.eye(4) - 2 * s @ np.linalg.solve(s.conj().T @ J @ s, s.conj().T @ J)
        assert_close(block_rotation(e, True), expected, 4)


@dtypes
@pytest.mark.parametrize("reflect", [False, True])
def test_a_block_step_with_a_singular_top(dtype, reflect):
    e = np.array([[5, 10], [4, 8], [0, 8], [0, 10]], dtype)
    e *= np.array([1, 1j]) if dtype[0] == "c" else 1
    u = block_rotation(e, reflect)
    assert_close((u.conj().T @ J @ u).astype(dtype), J, 4 * np.abs(u).max() ** 2)
    f = u @ e
    assert_close(f, np.vstack([f[:2], np.zeros((2, 2))]), 4)


def test_a_definite_pair_has_no_block_step():
    e = np.array([[2.0, 0], [0, 0], [0, 1], [0, 0]])
    assert not kernels.block_rotation(e, False, np.empty((4, 4)))


@dtypes
@pytest.mark.parametrize("target", [0, 3])
def test_a_j_reflector(dtype, target):
    x, j = normal(5, dtype), np.array([1, 1, -1, -1, 1])
    x[target] = 6
    w, h = x.copy(), np.eye(5, dtype=dtype)
    beta, tau = kernels.make_j_reflector(w, j, target)
    for column in h:
        kernels.j_reflect(w, j, tau, column)
    assert_close(h.T @ x, beta * np.eye(5)[target], 5)
    assert_close(((h.conj() * j) @ h.T).astype(dtype), np.diag(j), 5)


@dtypes
def test_a_j_reflector_on_some_rows_and_the_last_columns(dtype):
    a, rows, j = normal((200, 5), dtype), np.arange(199, 49, -1), np.tile([1, 1, -1], 50)
    w, expected = normal(150, np.result_type(dtype, float), 1), a.copy()
    tau = kernels.make_j_reflector(w, j, 0)[1]
    expected[rows, 2:] -= tau * np.outer(w, (w.conj() * j) @ a[rows, 2:])
    kernels.j_reflect_rows(w, j, tau, a, rows, np.empty((2, 3), w.dtype))
    assert_close(a, expected, 5)


@pytest.mark.parametrize("x", [[3.0, 5.0], [1.0, 1.0], [0.0, 0.0]])
def test_a_j_reflector_needs_the_sign_of_its_target(x):
    with pytest.raises(ValueError, match="J-norm"):
        kernels.make_j_reflector(np.array(x), np.array([1, -1]), 0)
