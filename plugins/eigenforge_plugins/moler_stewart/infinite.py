"""Making B triangular, and deflating the infinite eigenvalues that its null space shows.

Left to the iteration, rounding errors would turn many of them into large finite ones. Each step is
one of the staircase algorithm (Van Dooren, 1979): the null vectors of B become its first columns,
and A is made triangular in those.
"""

import numpy as np

import eigenforge as ef
from eigenforge import Array
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge.kernels.pencils import Pencil

# A step costs O(n³). Three cover constrained mechanical systems; the iteration finds the rest.
STEPS = 3
# The rounding errors that each step adds, in units of ε ‖B‖.
_NOISE = 2


def triangularize(p: Pencil, negligible: float) -> int:
    """Returns how many infinite eigenvalues were moved to the top. `negligible` is ε ‖B‖."""
    low, eps = 0, float(np.finfo(p.b.dtype).eps)
    for step in range(STEPS + 1):
        q, r = ef.qr(p.b[low:, low:])
        if step < STEPS and np.abs(r.diagonal()).min() <= negligible / eps**0.5:
            del q, r
            low += (count := _deflate_null_space(p, low, _NOISE * (step + 1) * negligible))
            if low == len(p.b):
                return low
            if count:
                continue
            q, r = ef.qr(p.b[low:, low:])
        p.b[low:, low:] = r
        del r
        if low == 0 and p.qh.size:  # It is still the identity.
            np.conjugate(q.T, out=p.qh)
        _from_left(q, p.a[low:, low:], *([p.qh[low:]] if low else []))
        break
    return low


def _deflate_null_space(p: Pencil, low: int, noise: float) -> int:
    a, b = p.a, p.b
    # With the large columns first, reflectors disturb the small ones only in proportion.
    order = low + np.argsort(-np.abs(b[low:, low:]).max(axis=0), kind="stable")
    a[:, low:], b[:, low:], p.zh[low:] = a[:, order], b[:, order], p.zh[order]
    z, r, _ = ef.qr(b[low:, low:].T, pivoting=True)
    lengths = np.einsum("ij,ij->i", r, r.conj()).real[::-1]
    del r
    # Each dropped column is noise, and so are all of them together.
    count = int(np.count_nonzero(np.cumsum(lengths) <= noise**2 * np.arange(1, len(z) + 1) ** 0.5))
    if count == 0:
        return 0
    zh = np.roll(z.T, count, axis=0)
    del z
    for m in (a, b):
        m[:, low:] = product(m[:, low:], PLAIN, zh, ADJOINT)
    if p.zh.size:
        p.zh[low:] = product(zh, PLAIN, p.zh[low:], PLAIN)
    del zh
    high = low + count
    q, a[low:, low:high] = ef.qr(a[low:, low:high], "complete")
    b[low:, low:high] = 0
    _from_left(q, a[low:, high:], b[low:, high:], p.qh[low:])
    return count


def _from_left(q: Array, *blocks: Array) -> None:
    """It overwrites q."""
    qh = np.conjugate(q.T, out=q.T)
    for block in blocks:
        if block.size:
            block[...] = product(qh, PLAIN, block, PLAIN)
