"""Textbook counts of real floating-point operations, to leading order.

They measure the problem, not our code. Deflation and early deflation do less than is counted, so
a share of the dgemm rate can pass 100%; the Jacobi methods, given their problem's count, do more.
"""

import numpy as np


def weight(dtype: np.dtype) -> float:
    """The worth of one counted operation in dgemm's.

    A complex multiply-add is four real ones, and a vector holds twice as many single numbers.
    """
    return (4 if dtype.kind == "c" else 1) * np.finfo(dtype).bits / 64


def qr(m: int, n: int) -> float:
    """R by reflectors or fast rotations. Forming the thin Q costs the same again."""
    return 2 * n**2 * (m - n / 3)


def lstsq(m: int, n: int) -> float:
    """QR, and Qᴴ times one right side."""
    return qr(m, n) + 4 * m * n


def hessenberg(n: int) -> float:
    """The reduction, and forming Q."""
    return (10 / 3 + 4 / 3) * n**3


def eigvalsh(n: int) -> float:
    """The tridiagonal reduction."""
    return 4 / 3 * n**3


def divide_and_conquer(n: int) -> float:
    """The eigenvectors of a tridiagonal matrix, without deflation."""
    return 4 / 3 * n**3


def tridiagonal_qr(n: int) -> float:
    """The same by implicit QR, at two sweeps for each eigenvalue."""
    return 6 * n**3


def eigh(n: int) -> float:
    """The reduction, divide and conquer, and the back-transformation."""
    return eigvalsh(n) + divide_and_conquer(n) + 2 * n**3


def svdvals(n: int) -> float:
    """The bidiagonal reduction."""
    return 8 / 3 * n**3


def svd(n: int) -> float:
    """The reduction; then divide and conquer, and a back-transformation, for each side."""
    return svdvals(n) + 2 * (divide_and_conquer(n) + 2 * n**3)


def eigvals(n: int) -> float:
    """The Hessenberg reduction and two Francis sweeps for each eigenvalue."""
    return 10 * n**3


def schur(n: int) -> float:
    """The same with all of T, and Z."""
    return 25 * n**3


def eig(n: int) -> float:
    """The Schur form, back-substitution, and the product with Z."""
    return schur(n) + (1 / 3 + 1) * n**3


def eigh_factored(m: int, n: int) -> float:
    """Forming one triangle of the matrix, and `eigh`."""
    return m * n**2 + eigh(n)


def eigvalsh_factored(m: int, n: int) -> float:
    """Forming one triangle of the matrix, and reducing it to tridiagonal form."""
    return m * n**2 + 4 * n**3 / 3


def cholesky_update(n: int) -> float:
    """A rotation for each row of the triangle."""
    return 3 * n**2
