"""The two-sided reductions by plane rotations: one sequence for each column or row.

With Gentleman's rotations the matrix is D_left^½ Z D_right^½, and the roots are taken at the end.
"""

from functools import partial

import numpy as np

from eigenforge import Array
from eigenforge.kernels.annihilation import annihilate
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.phases import bidiagonal_phases, running_phases
from eigenforge.kernels.pivot_rotations import apply_to_rows, new_sequence
from eigenforge_plugins.givens.product import Rotations, Sequence

# From the right, this many rows are rotated together, so that no multiply-add waits for the last.
_ROWS_TOGETHER = 8


class _Side:
    """The rotations on one side of the matrix, and the weights that go with them."""

    def __init__(self, order: int, a: Array, gentleman: bool) -> None:
        self._weights, self._gentleman, self._dtype = np.ones(order), gentleman, a.dtype
        self._room, self._sequences = new_sequence(order, a), list[Sequence]()

    def annihilate(self, x: Array, pivot: int) -> tuple[Array, Array]:
        """Rotations, numbered from `pivot`, that leave only the first entry of x."""
        x, (runs, factors) = np.array(x), self._room
        made, used = _annihilate(x, self._weights[pivot:], self._gentleman, runs, factors)
        runs, factors = runs[:made].copy(), factors[:used].copy()
        if made:
            high = pivot + int(runs[-1, 2] + runs[-1, 3])
            self._sequences.append(Sequence((pivot, pivot + 1, pivot + 1, high), runs, factors))
        return runs, factors

    def roots(self) -> Array:
        return np.sqrt(self._weights).astype(np.finfo(self._dtype).dtype)

    def product(self, phases: Array) -> Rotations:
        """The unitary factor, its first columns multiplied by `phases`."""
        scales = self.roots().astype(self._dtype)
        scales[: len(phases)] *= phases
        return Rotations(self._sequences, scales)


@kernel
def _annihilate(
    x: Array, weights: Array, gentleman: bool, runs: Array, factors: Array
) -> tuple[int, int]:
    return annihilate(x, weights, 0, 1, x.size, gentleman, runs, factors)


@kernel
def _from_right(runs: Array, factors: Array, a: Array, pivot: int) -> None:
    for top in range(0, a.shape[0] if len(runs) else 0, _ROWS_TOGETHER):
        columns = a[top : top + _ROWS_TOGETHER].T[pivot:]
        apply_to_rows(runs, factors, columns, 0, columns.shape[1], True)


def _similarity(a: Array, gentleman: bool, hermitian: bool) -> _Side:
    n = len(a)
    side = _Side(n, a, gentleman)
    for k in range(n - 2):
        sequence = side.annihilate(a[k + 1 :, k], k + 1)
        apply_to_rows(*sequence, a[k + 1 :], k, n, False)
        # The finished rows of a Hermitian matrix are known from its columns.
        _from_right(*sequence, a[k + 1 :] if hermitian else a, k + 1)
    return side


def _hessenberg(a: Array, *, gentleman: bool) -> tuple[Array, Rotations]:
    side = _similarity(a, gentleman, hermitian=False)
    roots = side.roots()
    a *= roots[:, None]
    a *= roots
    return a, side.product(np.ones(0))


def _tridiagonalize(a: Array, *, gentleman: bool) -> tuple[Array, Array, Rotations]:
    side = _similarity(a, gentleman, hermitian=True)
    roots = side.roots()
    e = a.diagonal(-1) * roots[:-1] * roots[1:]
    return a.diagonal().real * roots**2, np.abs(e), side.product(running_phases(e))


def _bidiagonalize(a: Array, *, gentleman: bool) -> tuple[Rotations, Array, Array, Rotations]:
    m, n = a.shape
    left, right = _Side(m, a, gentleman), _Side(n, a, gentleman)
    for k in range(n):
        apply_to_rows(*left.annihilate(a[k:, k], k), a[k:], k, n, False)
        if k + 2 < n:
            _from_right(*right.annihilate(a[k, k + 1 :].conj(), k + 1), a[k:], k + 1)
    row_roots, column_roots = left.roots()[:n], right.roots()
    d = a.diagonal() * row_roots * column_roots
    e = a.diagonal(1) * row_roots[:-1] * column_roots[1:]
    u_phases, v_phases = bidiagonal_phases(d, e)
    return left.product(u_phases), np.abs(d), np.abs(e), right.product(v_phases)


givens_hessenberg = partial(_hessenberg, gentleman=False)
givens_tridiagonalize = partial(_tridiagonalize, gentleman=False)
givens_bidiagonalize = partial(_bidiagonalize, gentleman=False)
gentleman_hessenberg = partial(_hessenberg, gentleman=True)
gentleman_tridiagonalize = partial(_tridiagonalize, gentleman=True)
gentleman_bidiagonalize = partial(_bidiagonalize, gentleman=True)
