"""Diagonal unitary matrices that make condensed forms real and non-negative. Not for kernels."""

import numpy as np

from eigenforge._types import Array

__all__ = ["bidiagonal_phases", "running_phases"]


def running_phases(e: Array) -> Array:
    """The diagonal of the D for which Dᴴ T D has the subdiagonal |e|, when T has e."""
    steps = np.sign(e) if e.dtype.kind == "f" else np.exp(1j * np.angle(e.astype(np.complex128)))
    product = np.cumprod(np.concatenate([[1], np.where(e == 0, 1, steps)]))
    return (product / np.abs(product)).astype(e.dtype)


def bidiagonal_phases(d: Array, e: Array) -> tuple[Array, Array]:
    """The diagonals of L and R for which Lᴴ B R = |B|, when B has d and, above it, e."""
    chain = np.empty(len(d) + len(e), d.dtype)
    chain[::2], chain[1::2] = d, e.conj()
    phases = running_phases(chain)
    return phases[1::2], phases[::2]
