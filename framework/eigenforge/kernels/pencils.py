"""What all work on a pencil A - λ B needs: rotations from either side, and the 2 × 2 blocks.

B is upper triangular throughout. A real generalized Schur form is standard when each 2 × 2 block
of A holds a conjugate pair, and the matching block of B is diagonal.
"""

import cmath
import math
from typing import Any, NamedTuple

from eigenforge._types import Array
from eigenforge.kernels.arrays import epsilon, is_complex, narrow, unit_scale
from eigenforge.kernels.compiler import inner, kernel, kernel_with
from eigenforge.kernels.rotations import givens, jacobi
from eigenforge.kernels.schur import magnitude
from eigenforge.kernels.vectors import lanes, load, muladd, splat, store

__all__: list[str] = []


class Pencil(NamedTuple):
    """Qᴴ A Z, Qᴴ B Z, Qᴴ and Zᴴ. The last two may have no columns, and all may be padded."""

    a: Array
    b: Array
    qh: Array
    zh: Array


@inner
def _rotate_pair(a: Array, k: int, left: int, c: Any, s: Any) -> None:
    """Rows k and k + 1, which are zero before column `left`."""
    p, q, r, t = splat(a, c), splat(a, s), splat(a, -s.conjugate()), splat(a, c.conjugate())
    j, x, y = left & -lanes(a), a[k], a[k + 1]
    while j + lanes(a) <= x.size:
        xs, ys = load(x, j), load(y, j)
        store(x, j, muladd(xs, p, ys * q))
        store(y, j, muladd(xs, r, ys * t))
        j += lanes(a)
    while j < x.size:
        x[j], y[j] = c * x[j] + s * y[j], c.conjugate() * y[j] - s.conjugate() * x[j]
        j += 1


@inner
def rotate_rows(p: Pencil, k: int, left: int, c: Any, s: Any) -> None:
    """A rotation of rows k and k + 1, which in A are zero before column `left`."""
    c, s = narrow(p.a, c), narrow(p.a, s)
    _rotate_pair(p.a, k, left, c, s)
    _rotate_pair(p.b, k, k, c, s)
    _rotate_pair(p.qh, k, 0, c, s)


@inner
def rotate_columns(p: Pencil, k: int, stop: int, c: Any, s: Any) -> None:
    """Its adjoint on columns k and k + 1, which in A are zero from row `stop` on."""
    cosine, sine = narrow(p.a, c), narrow(p.a, s)
    for block in (p.a[:stop, k:], p.b[: k + 2, k:]):
        for i in range(len(block)):
            x, y = block[i, 0], block[i, 1]
            block[i, 0] = cosine.conjugate() * x + sine.conjugate() * y
            block[i, 1] = cosine * y - sine * x
    _rotate_pair(p.zh, k, 0, cosine, sine)


@inner
def clear_by_rows(p: Pencil, m: Array, k: int, column: int, left: int) -> None:
    """Zero m[k + 1, column] against the entry above it; m is A or B."""
    c, s, _ = givens(m[k, column], m[k + 1, column])
    rotate_rows(p, k, left, c, s)
    m[k + 1, column] = 0


@inner
def clear_by_columns(p: Pencil, m: Array, row: int, k: int, stop: int) -> None:
    """Zero m[row, k] against the entry to its right; m is A or B."""
    c, s, _ = givens(m[row, k + 1], -m[row, k])
    rotate_columns(p, k, stop, c, s)
    m[row, k] = 0


@kernel_with(from_python=False, inline=True)
def block_size(a: Array, k: int, order: int) -> float:
    """The largest entry of a diagonal block."""
    size = 0.0
    for i in range(k, k + order):
        for j in range(k, k + order):
            size = max(size, magnitude(a[i, j]))
    return size


@inner
def _roots(
    corner: complex, half_gap: complex, b: complex, c: complex, real: bool
) -> tuple[complex, complex]:
    """The eigenvalues of [[corner + 2 half_gap, b], [c, corner]], first the nearer to `corner`."""
    size = magnitude(half_gap) + math.sqrt(magnitude(b)) * math.sqrt(magnitude(c))
    if size < 2.0**-1000:
        return corner, corner
    p, product = half_gap * (1 / size), (b * (1 / size)) * (c * (1 / size))
    root = cmath.sqrt(p * p + product)
    if real and root.imag != 0:
        upper = complex(corner.real + half_gap.real, abs(root.imag) * size)
        return upper, upper.conjugate()
    far = p + root if (p.conjugate() * root).real >= 0 else p - root
    return corner - (product / far * size if far != 0 else 0j), corner + far * size


@kernel_with(from_python=False, inline=True)
def pivot(b: Array, k: int, least: float) -> Any:
    """b[k, k] in double precision, raised to `least` so that it can divide."""
    return b[k, k] * 1.0 if magnitude(b[k, k]) >= least else least


@inner
def block_shifts(a: Array, b: Array, k: int, least: float) -> tuple[complex, complex]:
    """The eigenvalues of the block at row k, as shifts: Wilkinson's first."""
    first, second = 1 / pivot(b, k, least) + 0j, 1 / pivot(b, k + 1, least) + 0j
    corner, below = a[k + 1, k + 1] * second, a[k + 1, k] * first
    gap = a[k, k] * first - corner - below * b[k, k + 1] * second
    above = (a[k, k + 1] - corner * b[k, k + 1]) * second
    return _roots(corner, 0.5 * gap, above, below, not is_complex(a))


@inner
def _standard_eigenvalue(a: Array, b: Array, k: int) -> tuple[complex, float, float]:
    """An eigenvalue of the real block at row k, scaled by the two factors that are also returned.

    B's block is diagonal. The root nearer to the quotient with B's larger entry is backward stable.
    """
    fa, fb = unit_scale(block_size(a, k, 2)), unit_scale(block_size(b, k, 2))
    i, j = (k, k + 1) if abs(b[k, k]) >= abs(b[k + 1, k + 1]) else (k + 1, k)
    large, small = b[i, i].real * fb, b[j, j].real * fb
    corner, other = a[i, i].real * fa / large, a[j, j].real * fa / small
    across, back = a[i, j].real * fa / large + 0j, a[j, i].real * fa / small + 0j
    return _roots(corner + 0j, 0.5 * (other - corner) + 0j, across, back, True)[0], fa, fb


@inner
def _diagonalize(p: Pencil, k: int) -> None:
    """The singular value decomposition of B's real block: make it symmetric, then diagonal."""
    b = p.b
    f, g, h = b[k, k].real * 1.0, b[k, k + 1].real * 1.0, b[k + 1, k + 1].real * 1.0
    c, s, _ = givens(f + h, -g)
    cosine, sine, first, second = jacobi(c * f, -s * f, c * h - s * g)
    rotate_rows(p, k, k, cosine * c - sine * s, cosine * s + sine * c)
    rotate_columns(p, k, k + 2, cosine, sine)
    if abs(first) >= abs(second):  # The determinant gives the smaller value all its digits.
        second = f / first * h
    else:
        first = f / second * h
    b[k, k], b[k, k + 1], b[k + 1, k], b[k + 1, k + 1] = first, 0, 0, second


@inner
def standardize(p: Pencil, k: int) -> None:
    """Split the real block at row k if its eigenvalues are real; else make B's block diagonal."""
    a, b, i = p.a, p.b, k + 1
    if b[k, i] != 0 and b[k, k] != 0 and b[i, i] != 0:
        _diagonalize(p, k)
    least = epsilon(b) ** 2 * block_size(b, k, 2)
    if abs(b[k, k]) <= least:
        b[k, k] = 0
        clear_by_rows(p, a, k, k, k)
    elif abs(b[i, i]) <= least:
        b[i, i] = 0
        clear_by_columns(p, a, i, k, k + 2)
    elif a[i, k] != 0:
        value, fa, fb = _standard_eigenvalue(a, b, k)
        if value.imag == 0:
            _split(p, k, value.real, fa, fb)


@inner
def _split(p: Pencil, k: int, value: float, fa: float, fb: float) -> None:
    """Turn the eigenvector of `value` into the first column (Van Dooren, 1981)."""
    a, b, i = p.a, p.b, k + 1
    x, y = a[k, k].real * fa - value * (b[k, k].real * fb), a[k, i].real * fa
    u, v = a[i, k].real * fa, a[i, i].real * fa - value * (b[i, i].real * fb)
    c, s, _ = givens(y, -x) if abs(x) + abs(y) >= abs(u) + abs(v) else givens(v, -u)
    rotate_columns(p, k, k + 2, c, s)
    # The two first columns are now parallel, and the longer has the more accurate direction.
    clear_by_rows(p, a if abs(value) >= 1 else b, k, k, k)
    a[i, k] = b[i, k] = 0


@kernel
def standardize_all(p: Pencil) -> bool:
    """Make a generalized Schur form standard, with B's diagonal real and not negative.

    False if it is no such form.
    """
    a, b, n = p.a, p.b, len(p.a)
    for k in range(n):
        if k + 1 < n and a[k + 1, k] != 0:
            if is_complex(a) or (k + 2 < n and a[k + 2, k + 1] != 0):
                return False
            standardize(p, k)
        if b[k, k].imag != 0 or b[k, k].real < 0:
            phase, _, modulus = givens(b[k, k], b.dtype.type(0))
            for row in (a[k, max(k - 1, 0) :], b[k, k:], p.qh[k]):
                for j in range(row.size):
                    row[j] = row[j] * phase + 0.0  # The sum leaves no -0.
            b[k, k] = modulus
    return True


@kernel
def read_eigenvalues(a: Array, b: Array, alpha: Array, beta: Array) -> None:
    """Those of a standard form, as alpha / beta. A pair shares its beta, the upper one first."""
    for k in range(len(a)):
        alpha[k], beta[k] = a[k, k], b[k, k].real
        if k > 0 and a[k, k - 1] != 0:
            value, fa, fb = _standard_eigenvalue(a, b, k - 1)
            mean = math.sqrt(beta[k - 1] * fb) * math.sqrt(beta[k] * fb)
            alpha[k - 1], beta[k - 1] = value * (mean / fa), mean / fb
            alpha[k], beta[k] = alpha[k - 1].conjugate(), beta[k - 1]
