"""The conformance suite, and what it cannot know about these two methods."""

from collections.abc import Callable

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.testing import parametrize_with_checks


@parametrize_with_checks(plugin="bisection")
def test_conformance(check: Callable[[], None]) -> None:
    check()


def test_the_two_methods_compose() -> None:
    a = ef.gallery.matrix("clustered", 40, "complex128")
    result = ef.eigh(a, method="bisection", reduction="lanczos", trace=True)
    assert ef.accuracy(result, a).ok
    assert result.info.reduction == "lanczos"
    assert len(result.info.history["residual"]) == result.info.iterations


def test_the_cap_on_iterations_is_an_error(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("eigenforge_bisection.inverse_iteration.TOLERANCE", 0)
    with pytest.raises(ef.ConvergenceError, match="in 3 steps"):
        ef.eigh(ef.gallery.matrix("random", 9), method="bisection", max_iterations=3)


def test_lanczos_restarts_on_an_invariant_subspace() -> None:
    result = ef.tridiagonalize(np.eye(4), method="lanczos")
    assert result.info.counts["restarts"] == 3
    assert not result.e.any()
