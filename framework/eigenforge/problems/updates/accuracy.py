"""How accurate an updated decomposition is."""

from typing import Any

import numpy as np

from eigenforge._accuracy import Accuracy
from eigenforge.conventions import inputs, measures
from eigenforge.conventions.measures import double, norm
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.hermitian.accuracy import eigenpairs


def eigh_update(result: Any, w: Any, v: Any, u: Any, rho: float = 1.0) -> Accuracy:
    """As `eigh`, but relative to the two terms, since their sum may cancel."""
    w, v, u = inputs.vector("w", w), inputs.square("v", v, stacks=False), inputs.vector("u", u)
    dtype = np.result_type(w, v, u)
    w, u, rho, exponent = hermitian.balance_update(double(w), double(u), float(rho))
    before, change = (v * w) @ v.conj().T, rho * np.outer(u, u.conj())
    measures.require_shape("eigenvalues", result[0], w.shape)
    return eigenpairs(result, before + change, exponent, norm(before) + norm(change), dtype)
