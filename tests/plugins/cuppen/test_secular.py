"""The secular equation, against mpmath."""

import mpmath
import numpy as np
import pytest

from eigenforge_plugins.cuppen.secular import find_roots, weights_from_roots
from support import LIMIT, eps

K = 9
POLES = {
    "even": np.linspace(-1, 1, K),
    "geometric": np.geomspace(1e-14, 1, K),
    "cluster": 0.5 + 1e-14 * np.arange(K),
}
WEIGHTS = {
    "equal": np.full(K, 1 / K),
    "falling": np.geomspace(0.5, 1e-28, K),
    "rising": np.geomspace(1e-28, 0.5, K),
    "alternating": np.where(np.arange(K) % 2, 0.2, 1e-25),
}


@pytest.mark.parametrize("weights", WEIGHTS.values(), ids=WEIGHTS)
@pytest.mark.parametrize("poles", POLES.values(), ids=POLES)
def test_roots_interlace_and_are_backward_stable(poles, weights):
    origins, offsets, steps = np.empty(K), np.empty(K), np.empty(K, np.int64)
    find_roots(poles, weights, 0, K, 100, origins, offsets, steps)
    assert steps.max() < 20
    with mpmath.workprec(400):
        for i in range(K):
            root = mpmath.mpf(origins[i]) + offsets[i]
            assert poles[i] < root < (poles[i + 1] if i + 1 < K else np.inf)
            terms = [1, *(w / (mpmath.mpf(p) - root) for p, w in zip(poles, weights, strict=True))]
            assert abs(sum(terms)) < LIMIT * eps(float) * sum(map(abs, terms))
    exact = np.empty(K)
    weights_from_roots(poles, origins, offsets, 0, K, exact)
    assert np.abs(np.sqrt(exact) - np.sqrt(weights)).max() < LIMIT * K * eps(float)
