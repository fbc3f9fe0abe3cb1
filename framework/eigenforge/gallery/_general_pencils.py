"""The matrices of general pencils. NAME-a and NAME-b belong together at one order and seed."""

from collections.abc import Callable

import numpy as np

from eigenforge._types import Array
from eigenforge.gallery._family import Family, Request, rotate_rows


def _hidden(pencil: Array, request: Request) -> Array:
    """Both matrices after one random unitary equivalence."""
    pencil = pencil.astype(complex if request.is_complex else float)
    for _ in range(2):
        for i, j, phases in request.pairings():
            sines = phases * request.rng.uniform(0.5, 0.85, i.size)
            for matrix in pencil:
                rotate_rows(matrix, i, j, sines)
        pencil = pencil.mT
    return pencil


def _descriptor(request: Request) -> Array:
    finite, k = (request.n + 1) // 2, np.arange(request.n)
    b = np.diag(1.0 * (k < finite))
    chained = np.arange(finite, request.n - 1, 2)
    b[chained, chained + 1] = 1
    return _hidden(np.array([np.diag(np.where(k < finite, (k + 1) / finite, 1)), b]), request)


def _springs(request: Request) -> Array:
    """λ² 2 I + λ T / 2 + T, for the second difference T. An odd order adds λ = ∞."""
    m, (a, b) = request.n // 2, np.zeros((2, *request.shape))
    t, unit = 2 * np.eye(m) - np.eye(m, k=1) - np.eye(m, k=-1), np.eye(m)
    a[-1, -1] = 1
    a[: 2 * m, : 2 * m] = np.block([[0 * unit, unit], [-t, -t / 2]])
    b[: 2 * m, : 2 * m] = np.diag(np.repeat([1, 2], m))
    return np.array([a, b])


def _kronecker(request: Request) -> Array:
    """A block with one column more than rows, and one with a row more."""
    n, wide = request.n, request.n // 2
    before = (np.arange(n) < wide)[:, None]
    a = np.where(before, np.eye(n), np.eye(n, k=1))
    b = np.where(before, np.eye(n, k=1), np.diag(1.0 * (np.arange(n) > wide)))
    return _hidden(np.array([a, b]), request)


def _pair(name: str, summary: str, make: Callable[[Request], Array]) -> list[Family]:
    return [
        Family(f"{name}-a", f"With {name}-b, {summary}", lambda request: make(request)[0]),
        Family(f"{name}-b", f"The second matrix for {name}-a.", lambda request: make(request)[1]),
    ]


FAMILIES = [
    *_pair(
        "descriptor",
        "half the eigenvalues are even in (0, 1], and half infinite in chains of two.",
        _descriptor,
    ),
    *_pair("springs", "the linearized quadratic problem of a damped chain of masses.", _springs),
    *_pair("kronecker", "a singular pencil that has no eigenvalue.", _kronecker),
]
