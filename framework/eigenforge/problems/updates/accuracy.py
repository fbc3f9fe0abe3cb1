"""How accurate an updated decomposition is."""

from typing import Any

import numpy as np

from eigenforge._accuracy import Accuracy
from eigenforge.conventions import inputs, measures
from eigenforge.conventions.measures import double, norm
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.hermitian.accuracy import eigenpairs
from eigenforge.problems.least_squares.accuracy import lstsq


def eigh_update(result: Any, w: Any, v: Any, u: Any, rho: float = 1.0) -> Accuracy:
    """As `eigh`, but relative to the two terms, since their sum may cancel."""
    w, v, u = inputs.vector("w", w), inputs.square("v", v, stacks=False), inputs.vector("u", u)
    dtype = np.result_type(w, v, u)
    w, u, rho, exponent = hermitian.balance_update(double(w), double(u), float(rho))
    before, change = (v * w) @ v.conj().T, rho * np.outer(u, u.conj())
    measures.require_shape("eigenvalues", result[0], w.shape)
    return eigenpairs(result, before + change, exponent, norm(before) + norm(change), dtype)


def cholesky_update(
    result: Any, r: Any, add: Any = None, remove: Any = None, lower: bool = False
) -> Accuracy:
    """‖Rᴴ R - the new matrix‖ / (n ε ‖its terms‖), with what lies below R counted as an error."""
    r = inputs.square("r", r, stacks=False)
    measures.require_shape("R", result, r.shape)
    n, changes = len(r), (np.zeros(0, r.dtype) if x is None else x for x in (add, remove))
    add, remove = (inputs.as_array("rows", x).reshape(-1 if n else 0, n) for x in changes)
    dtype, new = np.result_type(r, *(x for x in (add, remove) if x.size)), np.asarray(result)
    if lower:
        r, new = r.conj().T, new.conj().T
    rows, exponent = measures.normalised(np.vstack([np.triu(r), add, remove]))
    new, kept = measures.in_scale(new, exponent), n + len(add)
    gained, lost, found = (x.conj().T @ x for x in (rows[:kept], rows[kept:], np.triu(new)))
    error = norm(found - (gained - lost)) + norm(np.tril(new, -1)) * norm(new)
    return Accuracy(measures.scaled(error, norm(gained) + norm(lost), exponent, n, dtype), None)


def streaming_lstsq(result: Any, a: Any, b: Any, *passing: Any) -> Accuracy:
    """As `lstsq`. Rows that have passed through must have left no trace."""
    return lstsq(result, a, b)
