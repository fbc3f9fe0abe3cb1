"""The Hermitian-definite pencil by LAPACK's steps, and with its accuracy.

Our own call goes on to mend what an ill-conditioned B has spoilt, or warns of it. That can take
several times as long, and the program has not asked for it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.problems.definite import cholesky
from eigenforge.problems.hermitian import conventions as hermitian


def _whole(a: Array, triangle: str) -> Array:
    work, exponents = hermitian.load(a, triangle, compare=False, stacklevel=1)
    return work[0] if exponents is None else inputs.times_power_of_two(work[0], exponents[0])


def solve(standard: Callable[[Array], Any], a: Array, b: Array, triangle: str, type: int) -> Any:
    """What `standard` gives for the reduced matrix, with any vectors transformed back."""
    factor = cholesky.factor(_whole(b, triangle))
    found = standard(factor.reduced(_whole(a, triangle), type))
    if not isinstance(found, tuple) or not found[0].size:
        return found
    rows = factor.vectors(np.ascontiguousarray(found[1].T), type)
    return found[0], outputs.unscaled("the eigenvectors", rows, 0).T
