"""Deciding in python-flint's arithmetic whether exact values lie in given intervals.

The matrix is reduced to tridiagonal form with many digits, and Sturm's counts do the rest.
"""

from contextlib import contextmanager

import numpy as np
import pytest

flint = pytest.importorskip("flint", reason="python-flint, of the dev extra, is not installed")
acb, acb_mat, arb, arb_mat = flint.acb, flint.acb_mat, flint.arb, flint.arb_mat

LEVEL = 1e-25


@contextmanager
def _precision(bits):
    before, flint.ctx.prec = flint.ctx.prec, bits
    try:
        yield
    finally:
        flint.ctx.prec = before


def _matrix(a):
    return (acb_mat if np.iscomplexobj(a) else arb_mat)(np.asarray(a).tolist())


def _adjoint(a):
    return a.conjugate().transpose() if isinstance(a, acb_mat) else a.transpose()


def _tridiagonal(a):
    """The diagonal and the squared moduli beside it, by reflectors."""
    kind, n, squares = type(a), a.nrows(), [arb(0)]
    for k in range(n - 1):
        column = [a[i, k] if i > k else acb(0) if kind is acb_mat else arb(0) for i in range(n)]
        v = kind(n, 1, column)
        squares.append((_adjoint(v) * v)[0, 0].real.mid())
        if all(x == 0 for x in column[k + 2 :]):
            continue
        head = column[k + 1]
        v[k + 1, 0] = head + (1 if head == 0 else head / abs(head)) * squares[-1].sqrt()
        v = (v / (_adjoint(v) * v)[0, 0].real.sqrt()).mid()
        p = a * v
        change = (p - v * (_adjoint(v) * p)[0, 0]) * 2 * _adjoint(v)
        a = (a - change - _adjoint(change)).mid()
    return [a[i, i].real for i in range(n)], squares


class Spectrum:
    """The exact eigenvalues of a Hermitian a or of aᴴ diag(j) a, or the singular values of a."""

    def __init__(self, a, j=None, *, singular=False, bits=512):
        a = np.asarray(a)
        self.singular, self.bits = singular, bits * (1 + singular)
        if singular:
            a = a if len(a) >= a.shape[1] else a.T
            j = np.ones(len(a))
        with _precision(self.bits):
            m = _matrix(a)
            if j is not None:
                m = (_adjoint(m) * _matrix(np.where(np.asarray(j)[:, None] > 0, a, -a))).mid()
            self.diagonal, self.squares = _tridiagonal(m)
            size = sum(abs(d) + s.sqrt() for d, s in zip(self.diagonal, self.squares, strict=True))
            # Above the rounding of this arithmetic, and far below any radius that is not zero.
            self.blur = ((size + arb(2) ** -9000) * arb(2) ** (40 - self.bits)).mid()

    def _count_below(self, x, side):
        if self.singular:
            x = x * abs(x)
        x, count, pivot = (x + side * self.blur).mid(), 0, arb(1)
        for d, square in zip(self.diagonal, self.squares, strict=True):
            pivot = (d - x - square / pivot).mid()
            pivot = self.blur**2 if pivot == 0 else pivot
            count += pivot < 0
        return count

    def _outside(self, lows, highs):
        """The indices at which the exact value is not in the interval."""
        n, found = len(self.diagonal), []
        for i, low, high in zip(range(n), lows, highs, strict=True):
            rank = n - 1 - i if self.singular else i
            if low.is_finite() and not self._count_below(low, -1) <= rank < self._count_below(
                high, 1
            ):
                found.append(i)
        return found

    def outside(self, values, radii):
        """The indices at which the exact value is farther than the radius from the given one."""
        assert np.shape(values) == np.shape(radii) and not np.isnan(radii).any()
        assert (np.isfinite(values) | np.isinf(radii)).all()
        with _precision(max(self.bits, 2200)):
            pairs = [(arb(float(x)), arb(float(r))) for x, r in zip(values, radii, strict=True)]
            ends = [x - r for x, r in pairs], [x + r for x, r in pairs]
        with _precision(self.bits):
            return self._outside(*ends)

    def assert_within(self, values, radii):
        outside = self.outside(values, radii)
        assert not outside, [(i, values[i], radii[i]) for i in outside[:5]]

    def assert_between(self, lows, highs):
        assert np.isfinite([lows, highs]).all()
        with _precision(self.bits):
            assert not self._outside(map(arb, lows.tolist()), map(arb, highs.tolist()))

    def assert_full(self, values, units=4):
        """The promise of accuracy="full", as far as the dtype has numbers so small."""
        moduli, limits = np.abs(values).astype(float), np.finfo(values.dtype)
        radii = units * float(limits.eps) * np.maximum(moduli, LEVEL * moduli.max())
        self.assert_within(values, np.maximum(radii, float(limits.smallest_subnormal)))
