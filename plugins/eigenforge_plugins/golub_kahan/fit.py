"""Least squares by the SVD: x = V Σ⁺ Uᴴ b."""

import numpy as np

import eigenforge as ef
from eigenforge import Array


def solve(a: Array, b: Array, *, rcond: float) -> tuple[Array, int, Array]:
    m, n = a.shape
    if m > n + b.shape[1] and b.shape[1] <= n:  # The triangle of [a b] holds all that matters.
        triangle = ef.qr(np.hstack([a, b]), "r")
        a, b = triangle[:n, :n], triangle[:n, n:]
    u, s, vh = ef.svd(a, full_matrices=False)
    rank = int(np.count_nonzero(s > rcond * s[0]))
    return vh[:rank].conj().T @ (u[:, :rank].conj().T @ b / s[:rank, None]), rank, s
