"""How the two Gram-Schmidts lose orthogonality, and how they keep it."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge_plugins.gram_schmidt import orthogonalize
from support import DTYPES, LIMIT, assert_accurate, eps, normal

both = pytest.mark.parametrize("method", ["gram-schmidt-classical", "gram-schmidt-modified"])


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize(("variant", "power"), [("classical", 2), ("modified", 1)])
def test_loss_grows_with_a_power_of_the_condition(dtype, variant, power):
    decades, losses = (2, 4, 6, 8), []
    for digits in decades:
        a = ef.gallery.matrix(f"conditioned-1e{digits}", (80, 30), dtype)
        q = ef.qr(a, method=f"gram-schmidt-{variant}").Q
        losses.append(np.linalg.norm(q.conj().T @ q - np.eye(30), 2))
        assert losses[-1] < LIMIT * eps(dtype) * 10.0 ** (power * digits)
    assert np.polyfit(decades, np.log10(losses), 1)[0] == pytest.approx(power, abs=0.3)


@both
@pytest.mark.parametrize("dtype", DTYPES)
def test_the_residual_is_small_even_when_orthogonality_is_lost(method, dtype):
    for family in ef.gallery.families("qr"):
        a = ef.gallery.matrix(family.name, (45, 30) if family.rectangular else 30, dtype)
        assert ef.accuracy(ef.qr(a, "complete", method=method), a).residual < LIMIT, family.name


@both
@pytest.mark.parametrize("dtype", DTYPES)
def test_dependent_columns_are_replaced(monkeypatch, method, dtype):
    monkeypatch.setattr(orthogonalize, "_CALL_WORK", 300)
    a = normal((20, 7), dtype)
    a[:, 0], a[:, 3], a[:, 5] = 0, a[:, 1], a[:, 2] - 2 * a[:, 4]
    for mode in ("reduced", "complete"):
        result = ef.qr(a, mode, method=method)
        assert_accurate(result, a)
        assert (result.R.diagonal().real[[0, 3, 5]] < LIMIT * 20 * eps(dtype)).all()
