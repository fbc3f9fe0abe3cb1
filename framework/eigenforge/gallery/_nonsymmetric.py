"""Families that are hard for general eigensolvers. Most have ill-conditioned eigenvalues."""

import numpy as np

from eigenforge._types import Array
from eigenforge.gallery._family import Family, Request, rotate_rows


def _rotated(a: Array, request: Request) -> Array:
    """A random unitary similarity."""
    a = a.astype(complex if request.is_complex else float)
    for i, j, phases in request.pairings():
        sines = phases * request.rng.uniform(0.5, 0.85, i.size)
        for _ in range(2):
            rotate_rows(a, i, j, sines)
            a = np.conjugate(a.T, order="C")
    return a


def _grcar(request: Request) -> Array:
    return sum(np.eye(request.n, k=k) for k in range(4)) - np.eye(request.n, k=-1)


def _frank(request: Request) -> Array:
    k = np.arange(request.n)
    return np.triu(request.n - np.maximum.outer(k, k), -1)


def _companion(request: Request) -> Array:
    a = np.eye(request.n, k=-1, dtype=complex if request.is_complex else float)
    a[0] = request.normal()[0] * np.logspace(0, -8, request.n)
    return a


def _jordan(request: Request) -> Array:
    return np.eye(request.n) + np.eye(request.n, k=1)


def _skewed_basis(request: Request) -> Array:
    n, eps = request.n, float(np.finfo(request.dtype).eps)
    scales = np.geomspace(1, eps**0.5, n)
    normal = _rotated(np.diag(np.linspace(-1, 1, n)), request)
    return _rotated(scales[:, None] * normal / scales, request)


FAMILIES = [
    Family("grcar", "Grcar's Toeplitz matrix, far from normal.", _grcar),
    Family("frank", "Frank's Hessenberg matrix; its small eigenvalues are sensitive.", _frank),
    Family("companion", "Of a polynomial whose random coefficients fall by 1e8.", _companion),
    Family(
        "cyclic-shift",
        "A permutation with the roots of unity as eigenvalues; it stalls the standard shifts.",
        lambda request: np.roll(np.eye(request.n), 1, axis=0),
    ),
    Family("jordan", "One Jordan block with the eigenvalue 1.", _jordan),
    Family("jordan-rotated", "The same in a random basis.", lambda r: _rotated(_jordan(r), r)),
    Family(
        "skewed-basis",
        "Even eigenvalues in [-1, 1], in a basis whose condition number is 1 / √ε.",
        _skewed_basis,
    ),
]
