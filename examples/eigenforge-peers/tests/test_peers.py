"""The conformance suite for each library that is installed, and a use for more digits."""

from collections.abc import Callable

import numpy as np

import eigenforge as ef
from eigenforge.testing import parametrize_with_checks


@parametrize_with_checks(plugin="peers")
def test_conformance(check: Callable[[], None]) -> None:
    check()


def test_flint_finds_an_eigenvalue_far_below_the_rounding_of_the_largest() -> None:
    a = [[2.0**40 + 1, 2.0**40], [2.0**40, 2.0**40 - 1]]  # Its determinant is -1.
    small, large = ef.eigvalsh(a, method="flint", bits=200)
    np.testing.assert_allclose(small * large, -1, rtol=1e-15)
