"""The symmetric elimination on several threads."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge_plugins.jqr import pivots
from support import DTYPES, assert_accurate, normal


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", ["bunch-parlett", "bunch-kaufman"])
@pytest.mark.parametrize("rank", [100, 30])
def test_the_factor_does_not_depend_on_the_threads(rank, method, dtype, threads, monkeypatch):
    monkeypatch.setattr(pivots, "_THREAD_ROWS", 7)
    half = normal((100, rank // 2), dtype) @ normal((rank // 2, 100), dtype, seed=1)
    a, found = half + half.conj().T, []
    if rank == len(a):  # So that it needs pivots of both orders.
        np.fill_diagonal(a, 0)
    for count in 1, 2, 5:
        threads(count)
        found.append(ef.signed_cholesky(a, method=method))
    assert_accurate(found[0], a)
    for other in found[1:]:
        assert all(map(np.array_equal, found[0], other))
