"""Refusing a problem that LAPACK's integers cannot count, before anything is allocated for it.

LAPACK's workspace query overflows in silence, and may wrap round to a plausible number. So each
function here bounds, in Python's integers, the longest workspace of the routine that it is named
after. Routines on square matrices whose workspace is linear in the order need none.
"""

from eigenforge import MethodError

# LAPACK's block size in its factorizations, and the room for one block reflector's triangle.
_BLOCK, _TRIANGLE = 32, 65 * 64


def require(name: str, bits: int, *counts: int) -> None:
    """Raise unless all these dimensions and workspace sizes fit in signed integers of `bits`."""
    if (largest := max(counts)) >= 1 << (bits - 1):
        raise MethodError(
            f"the problem is too large for LAPACK's {name}: it would count to {largest:,}, which "
            f"its {bits}-bit integers cannot hold; use another method, such as method='auto'"
        )


def syevd(n: int, vectors: bool) -> int:
    return 2 * n * n + 71 * n + _TRIANGLE if vectors else 100 * n


def stevd(n: int, vectors: bool) -> int:
    return n * n + 4 * n + 1 if vectors else n


def bdsdc(n: int, vectors: bool) -> int:
    return max(3 * n * n * vectors + 4 * n, 8 * n)


def geqrf(columns: int) -> int:
    """Also of geqp3, and of ormqr on that many columns."""
    return (_BLOCK + 2) * columns + _TRIANGLE


def gesdd(m: int, n: int, vectors: bool, is_complex: bool) -> int:
    """For m ≥ n. With vectors, the entries of U are counted too."""
    linear = 4 * _BLOCK * n + _TRIANGLE
    if not vectors:
        return linear
    if is_complex:
        return max(5 * n * n, 2 * m * n + 2 * n * n) + linear
    starts_with_qr = m >= 11 * n // 6
    return max((4 if starts_with_qr else 3) * n * n + linear, m * n)


def gelsd(m: int, n: int, count: int, is_complex: bool) -> int:
    """For `count` right-hand sides."""
    k = min(m, n)
    tree = (4 * _BLOCK + 8 * k.bit_length()) * k
    sides = (n if is_complex else k) * (count + 1) + (77 if is_complex else _BLOCK) * count
    return tree + sides + (m * m + n if m < n else 0) + _TRIANGLE
