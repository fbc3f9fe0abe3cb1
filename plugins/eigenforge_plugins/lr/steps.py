"""Two steps of the iterated indefinite decomposition (Singer, 1997, Algorithm 6.1.3):

    A₁ = G₁ᴴ J G₁,    A₂ = G₁ G₁ᴴ = G₂ᴴ G₂,    A₃ = G₂ J G₂ᴴ.

Then Q = G₁ᴴ G₂⁻¹ has orthonormal columns, and A₁ = Q A₃ Qᴴ. For a positive definite matrix J is I,
and these are two steps of the iterated Cholesky decomposition (Algorithm 6.1.1).
"""

import math

import numpy as np

from eigenforge import Array
from eigenforge.kernels.arrays import axpy, copy, dot, scale
from eigenforge.kernels.blas import ADJOINT, PLAIN, gemm, trsm
from eigenforge.kernels.compiler import inner, kernel_with

# Bunch and Parlett's constant: a smaller diagonal entry makes a 2 × 2 pivot the safer one.
_ALPHA = (1 + math.sqrt(17)) / 8
# What `iterate` returns for the order if G₁ G₁ᴴ has no Cholesky factor.
NOT_DEFINITE = -1


@kernel_with(allocates=True)
def iterate(a: Array, basis: Array, negligible: float, history: Array) -> tuple[int, int]:
    """Take pairs of steps, which keep basisᴴ a basis, and note the largest off-diagonal entry.

    It stops when `history` is full, that entry is negligible, or a singular matrix has shrunk to
    its rank. Returns the order that is left, and the number of pairs.
    """
    n = len(a)
    g, r, signs, turned = np.empty_like(a), np.empty_like(a), np.empty(n), np.empty_like(basis)
    for step in range(history.size):
        rank = _decompose(a, g, signs, negligible)
        first, second, new = g[:rank], r[:rank, :rank], a[:rank, :rank]
        gemm(1.0, first, PLAIN, first, ADJOINT, 0.0, second)
        if not _cholesky(r, rank):
            return NOT_DEFINITE, step
        trsm(second, ADJOINT, first, True)  # Now Qᴴ.
        gemm(1.0, first, PLAIN, basis, PLAIN, 0.0, turned[:rank])
        for i in range(rank):
            copy(turned[i], basis[i])
            for k in range(rank):
                g[i, k] = r[i, k] * signs[k]
        gemm(1.0, g[:rank, :rank], PLAIN, second, ADJOINT, 0.0, new)
        peak = 0.0
        for i in range(rank):
            for k in range(i):
                peak = max(peak, (a[i, k].conjugate() * a[i, k]).real)
        history[step] = math.sqrt(peak)
        if rank < n or history[step] <= negligible:
            return rank, step + 1
    return n, history.size


@inner
def _decompose(a: Array, g: Array, signs: Array, negligible: float) -> int:
    """a = gᴴ diag(signs) g, with g block triangular in the order of the pivots. Returns its rows.

    Each pivot is sought in the longest column. Its length tends to the modulus of an eigenvalue
    even where the diagonal does not, as between λ and -λ, so pivoting does not undo the sorting
    that the iteration brings about.
    """
    n, rank = len(a), 0
    while rank < n:
        p, longest = 0, 0.0
        for i in range(n):
            square = dot(a[i], a[i]).real
            if square > longest:
                p, longest = i, square
        if math.sqrt(longest) <= negligible:
            break
        q, peak = p, 0.0
        for i in range(n):
            square = (a[p, i].conjugate() * a[p, i]).real
            if i != p and square > peak:
                q, peak = i, square
        first, second, beside = a[p, p].real, a[q, q].real, math.sqrt(peak)
        if max(abs(first), abs(second)) < _ALPHA * beside:
            # In a 2 × 2 pivot, the sum of the two rows with the right phase comes first.
            phase = a[p, q] * math.copysign(1 / beside, first + second)
            copy(a[p], g[rank])
            axpy(phase, a[q], g[rank])
            _eliminate(a, g[rank], first + second + 2 * (phase * a[q, p]).real, signs[rank:])
            rank += 1
        else:
            p = q = p if abs(first) >= _ALPHA * beside else q
        copy(a[q], g[rank])
        _eliminate(a, g[rank], a[q, q].real, signs[rank:])
        rank += 1
        for i in range(n):
            a[p, i] = a[i, p] = a[q, i] = a[i, q] = 0
    return rank


@inner
def _eliminate(a: Array, row: Array, pivot: float, signs: Array) -> None:
    """Make a row of g from one of a, and subtract its part of the product."""
    signs[0] = math.copysign(1.0, pivot)
    scale(1 / math.sqrt(abs(pivot)), row, row)
    for i in range(len(a)):
        if row[i] != 0:
            axpy(-signs[0] * row[i].conjugate(), row, a[i])


@inner
def _cholesky(r: Array, n: int) -> bool:
    """Overwrite the leading block with its upper triangular factor. False if there is none."""
    for k in range(n):
        if not r[k, k].real > 0:
            return False
        r[k, k] = r[k, k].real
        scale(1 / math.sqrt(r[k, k].real), r[k, k:n], r[k, k:n])
        for i in range(k + 1, n):
            axpy(-r[k, i].conjugate(), r[k, i:n], r[i, i:n])
            r[i, k] = 0
    return True
