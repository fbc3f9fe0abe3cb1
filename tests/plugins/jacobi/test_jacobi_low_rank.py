"""Exactly low-rank input, on which rounding errors are all that is left to iterate on."""

import numpy as np
import pytest

import eigenforge as ef
from support import DTYPES, assert_accurate, assert_close
from support.svd import JACOBI, check_svd

pytestmark = pytest.mark.parametrize("dtype", DTYPES)


def low_rank(n, dtype):
    """Hermitian matrices, as a stack."""
    index, rng = np.arange(n), np.random.default_rng(n)
    x, subnormal = rng.integers(-2, 3, (n, 3)), np.finfo(dtype).smallest_subnormal
    groups = index * 3 // n
    beside_one = 5 * subnormal * np.ones((n, n))
    beside_one[0, 0] = 1
    matrices = [
        np.ones((n, n)),
        np.add.outer(index, index) % 2,
        np.add.outer(groups, groups) - 1,
        x @ x.T,
        beside_one,
        np.outer(*[np.where(index < n // 2, 1, np.sqrt(float(subnormal)) * 4)] * 2),
    ]
    phases = 1j ** (index % 4) if "complex" in dtype else np.ones(n)
    return (np.array(matrices) * np.outer(phases, phases.conj())).astype(dtype)


@pytest.mark.parametrize("n", [3, 24, 100])
def test_singular_values(n, dtype):
    stack = low_rank(n, dtype)
    for a in (stack, stack[:, : n // 2 + 1], *stack):
        expected = np.linalg.svd(a.astype(complex), compute_uv=False)
        assert_close(check_svd(a, accuracy="relative").S, expected, n)
        assert_close(ef.svdvals(a, accuracy="relative"), expected, n)


def test_a_large_order_needs_few_sweeps(dtype):
    for a in low_rank(300, dtype)[:3]:
        assert check_svd(a, accuracy="relative").info.iterations < 15
    expected = np.eye(300)[0] * 300
    assert_close(ef.svdvals(np.ones((300, 300), dtype), accuracy="relative"), expected, 300)


@pytest.mark.parametrize("method", JACOBI)
def test_eigenvalues(method, dtype):
    for n in (3, 24, 100) if method == "jacobi-cyclic" else (3, 24):
        stack = low_rank(n, dtype)
        result = ef.eigh(stack, method=method)
        assert_accurate(result, stack)
        for w, a in zip(result.eigenvalues, stack, strict=True):
            assert_close(w, np.linalg.eigvalsh(a.astype(complex)), n)
