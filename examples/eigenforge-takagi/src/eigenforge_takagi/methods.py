"""Two ways to a unitary U and a vector d with A = U diag(d) Uᵀ, both in double precision."""

from collections.abc import Iterator

import numpy as np

import eigenforge as ef


def embedding(a: ef.Array) -> tuple[ef.Array, ef.Array]:
    """For A = B + iC, A ū = σ u says that (Re u, Im u) is an eigenvector of [[B, C], [C, -B]]."""
    n, a = len(a), a.astype(complex)
    w, v = ef.eigh(np.block([[a.real, a.imag], [a.imag, -a.real]]))
    w, v = w[::-1][:n], v[:, ::-1][:, :n]
    # The eigenvalue -σ belongs to i u. Near zero the two mix, and the columns of U lose their
    # orthogonality by ε‖A‖/σ. QR, the largest σ first, restores it and changes A by only ε‖A‖.
    return ef.qr(v[:n] + 1j * v[n:]).Q, w


def jacobi(a: ef.Array, *, info: ef.Info, max_sweeps: int) -> tuple[ef.Array, ef.Array]:
    """Replace A by Gᵀ A G until it is diagonal. U is the conjugate of the product of the G."""
    a, product = a.astype(complex), np.eye(len(a), dtype=complex)
    negligible = np.finfo(float).eps * np.abs(a).max()
    for _ in range(max_sweeps):
        info.count("iterations")
        for p, q in _rounds(len(a)):
            large = np.abs(a[p, q]) > negligible
            p, q = p[large], q[large]
            c, s = _rotations(a[p, p], a[p, q], a[q, q])
            for m in (a, a.T, product):
                m[:, p], m[:, q] = c * m[:, p] + s * m[:, q], c * m[:, q] - s.conj() * m[:, p]
            a[p, q] = a[q, p] = 0
        remaining = np.abs(np.triu(a, 1)).max()
        info.record("largest off-diagonal entry", [remaining])
        if remaining <= negligible:
            return product.conj(), a.diagonal()
    raise ef.ConvergenceError(f"jacobi did not converge in {max_sweeps} sweeps")


def _rotations(first: ef.Array, off: ef.Array, last: ef.Array) -> tuple[ef.Array, ef.Array]:
    """c = cos θ and s = z sin θ, with |z| = 1, for G = [[c, -s̄], [s, c]] of each 2 × 2 block.

    Gᵀ A G is diagonal if tan 2θ = 2 off / (first z̄ - last z), and z is chosen to make that real.
    """
    first, last = (x * (np.abs(off) / off) for x in (first, last))
    z = np.exp(1j * np.angle(first + last.conj()))
    gap = (first * z.conj() - last * z).real
    theta = np.copysign(np.arctan2(2 * np.abs(off), np.abs(gap)) / 2, gap)
    return np.cos(theta), z * np.sin(theta)


def _rounds(n: int) -> Iterator[tuple[ef.Array, ef.Array]]:
    """Every pair p < q once, in rounds of disjoint pairs: those with the same p + q modulo n."""
    p = np.arange(n)
    for total in range(n):
        q = (total - p) % n
        yield p[p < q], q[p < q]
