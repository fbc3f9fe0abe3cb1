"""The passes of a multiword product: cutting rows into slices, and adding without error.

A sum of matrices is held flat, as the rows of one array:

    row 0    the next term, which is also seen as a matrix
    row 1    for each entry, the sum of the moduli that its last word has had after each addition
    row 2…   the words

Only an addition to the last word rounds, so u times row 1 bounds the error of the sum.
"""

import math

from eigenforge._types import Array
from eigenforge.kernels.arrays import dot
from eigenforge.kernels.blas import PLAIN, TRANSPOSE, gemm
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.doubled import two_sum
from eigenforge.kernels.vectors import fma

UNIT_ROUNDOFF = 2.0**-53
SLICE_BITS = 26
# No norm counts as less than this. So no product of slices underflows, and what underflow costs
# elsewhere, at most 2⁻¹⁰²² for each operation, is far below it.
LEAST_NORM = 2.0**-400
TERM, _MODULI, WORDS = 0, 1, 2
# A factor of this norm is left out, and counted as an error. That skips the slices that are zero.
_NEGLIGIBLE = 2.0**-380
# Entries that go through all the words while they are in the first-level cache.
_CHUNK = 512

_step = kernel_with(contract=False, from_python=False)


@_step
def _norm(x: Array) -> float:
    """An upper bound: the sum of squares loses at most a factor 1 - u for each term."""
    return math.sqrt(dot(x, x)) * (1 + (2 * x.size + 8) * UNIT_ROUNDOFF) + LEAST_NORM


@_step
def _frobenius(a: Array) -> float:
    """The same for a matrix, but for the rounding that the margin of every bound covers."""
    squares = 0.0
    for i in range(len(a)):
        squares += dot(a[i], a[i])
    return math.sqrt(squares) + LEAST_NORM


@_step
def _carry(upper: Array, lower: Array) -> None:
    """Move all that fits into the upper word. The sum stays exactly what it was."""
    for j in range(upper.size):
        upper[j], lower[j] = two_sum(upper[j], lower[j])


@_step
def _add_term(sums: Array) -> None:
    for start in range(0, sums.shape[1], _CHUNK):
        stop = start + _CHUNK
        term, moduli = sums[TERM][start:stop], sums[_MODULI][start:stop]
        for word in range(WORDS, len(sums) - 1):
            _carry(sums[word][start:stop], term)
        last = sums[len(sums) - 1][start:stop]
        for j in range(last.size):
            total = last[j] + term[j]
            last[j] = total
            moduli[j] += abs(total)


@_step
def _take_slice(rest: Array, piece: Array) -> None:
    """Move the next slice of each row from the multiword `rest` into `piece`, exactly."""
    for i in range(len(piece)):
        row, taken = rest[0, i], piece[i]
        # The last bit of this number, and of its sum with any entry, is the unit of the slice.
        rounder = math.ldexp(1.5, math.frexp(_norm(row))[1] + 52 - SLICE_BITS)
        for j in range(row.size):
            taken[j] = (row[j] + rounder) - rounder
            row[j] -= taken[j]
        for word in range(len(rest) - 1, 0, -1):
            _carry(rest[word - 1, i], rest[word, i])


@kernel_with(contract=False)
def split(rest: Array, slices: Array, norms: Array) -> None:
    """Cut P into P₁ … P_d, with the norms of their rows; then that of the words that P_d drops."""
    depth = len(slices)
    for k in range(depth - 1):
        _take_slice(rest, slices[k])
    for i in range(rest.shape[1]):
        row, last = rest[0, i], slices[depth - 1, i]
        for j in range(row.size):
            last[j] = row[j]
        for k in range(depth):
            norms[k, i] = _norm(slices[k, i])
        norms[depth, i] = 0.0
        for word in range(1, len(rest)):
            norms[depth, i] += _norm(rest[word, i])


@_step
def _add_product(
    p: Array,
    norms: Array,
    q: Array,
    size: float,
    rounding: float,
    sums: Array,
    term: Array,
    errors: Array,
) -> None:
    """Add p qᵀ, which BLAS gets right to `rounding` times the `norms` of p and the `size` of q."""
    largest = 0.0
    for i in range(norms.size):
        largest = max(largest, norms[i])
    if min(largest, size) <= _NEGLIGIBLE:
        rounding = 1.0
    else:
        gemm(1.0, p, PLAIN, q, TRANSPOSE, 0.0, term)
        _add_term(sums)
    for i in range(norms.size):
        errors[i] += rounding * norms[i] * size


@kernel_with(contract=False)
def add_products(
    slices: Array, norms: Array, rest: Array, piece: Array, sums: Array, term: Array, errors: Array
) -> None:
    """Add P Qᵀ to `sums`. `rest` starts as Q, and is T_j after j slices."""
    depth, rounding = len(slices), slices.shape[2] * UNIT_ROUNDOFF
    for j in range(depth):
        k, size, dropped = depth - 1 - j, _frobenius(rest[0]), 0.0
        for word in range(1, len(rest)):
            dropped += _frobenius(rest[word])
        _add_product(slices[k], norms[k], rest[0], size, rounding, sums, term, errors)
        for i in range(errors.size):
            errors[i] += norms[k, i] * dropped
            if j == 0:
                errors[i] += norms[depth, i] * (size + dropped)
        if k > 0:
            _take_slice(rest, piece)
        for exact in range(k):  # Rounding to a slice at most doubles an entry.
            _add_product(slices[exact], norms[exact], piece, 2 * size, 0.0, sums, term, errors)


@kernel_with(contract=False)
def add_scaled(factors: Array, x: Array, sums: Array, term: Array) -> None:
    """Add diag(factors) X: each product rounded, and then its rounding error."""
    for word in range(len(x)):
        for is_error in range(2):
            for i in range(factors.size):
                factor, row, scaled = factors[i], x[word, i], term[i]
                for j in range(row.size):
                    rounded = factor * row[j]
                    scaled[j] = fma(factor, row[j], -rounded) if is_error else rounded
            _add_term(sums)


@kernel_with(contract=False)
def finish(sums: Array, words: int, errors: Array) -> None:
    """Gather the sums into their first words. The others and the rounding count as errors."""
    for _ in range(WORDS, len(sums) - 1):
        for word in range(len(sums) - 1, WORDS, -1):
            _carry(sums[word - 1], sums[word])
    lost, width = sums[_MODULI], sums.shape[1] // errors.size
    for j in range(lost.size):
        lost[j] *= UNIT_ROUNDOFF
    for word in range(WORDS + words, len(sums)):
        dropped = sums[word]
        for j in range(lost.size):
            lost[j] += abs(dropped[j])
    for i in range(errors.size):
        errors[i] += _norm(lost[i * width : (i + 1) * width])
