"""Matrix products to any precision from BLAS, by error-free splitting (Ozaki), with error bounds.

A multiword matrix is an array (words, rows, columns) of float64 or complex128 that stands for the
exact sum of its words, the largest first.

A slice of a row is that row rounded to multiples of 2⁻²⁶ times a power of two above its norm. By
Cauchy–Schwarz, each partial sum in the inner product of two slices is then below 2⁵³ times their
common unit, so BLAS makes no error in it, in whatever order it adds. With P = P₁ + … + P_d and
Q = Q₁ + … + Q_j + T_j, where P_d and T_j are what is left after the slices,

    P Qᵀ = Σ P_k Q_jᵀ  (k + j ≤ d; exact)  +  Σ P_k T_{d-k}ᵀ  (k ≤ d; rounded, but small).

The depth d costs d (d + 1) / 2 products. docs/every-digit.md derives the bound.
"""

import math
from itertools import pairwise

import numpy as np

from eigenforge._types import Array
from eigenforge.kernels import _slices
from eigenforge.kernels._slices import LEAST_NORM, SLICE_BITS, TERM, UNIT_ROUNDOFF, WORDS
from eigenforge.kernels.arrays import real_view
from eigenforge.kernels.threads import get_num_threads, parallel_for, tiles

__all__ = ["multiply", "normalize", "row_norms"]

# Covers the rounding in a bound itself, which is made of fewer than 2³⁴ positive terms and factors.
_MARGIN = 1 + 2.0**-16
# At this depth the slices of a row of norm 1 have reached the least norm.
_DEEPEST = 20
# A word of a sum holds 53 bits, less those taken by the carries of its terms.
_BITS_IN_WORD = 49
# Rows in a tile. BLAS is near its full rate at the most; fewer than the least are not worth
# splitting the other factor again.
_MOST_ROWS, _LEAST_ROWS = 256, 50
# The words and slices of the tiles of P take at most this many times the room of one word.
_WORKSPACE = 3.5
# Short rows go in longer tiles, of at least this many entries.
_LEAST_ENTRIES = 2**14
# Multiplications in one product from which a second thread pays.
_THREADED_FROM = 160**3


def normalize(a: Array) -> int:
    """Divide a contiguous array by 2^exponent, to a largest part in [1/2, 1); return the exponent.

    >>> a = np.array([3.0, -12.0])
    >>> normalize(a), a
    (4, array([ 0.1875, -0.75  ]))
    """
    parts = real_view(a)
    exponent = math.frexp(max(parts.max(initial=0), -parts.min(initial=0)))[1]
    with np.errstate(under="ignore"):
        if abs(exponent) < 1000:
            parts *= 2.0**-exponent
        else:
            np.ldexp(parts, -exponent, out=parts)
    return exponent


def row_norms(a: Array) -> Array:
    """Upper bounds on the Euclidean norms of contiguous rows, within 2⁻¹⁶ of them or 2⁻⁴⁰⁰."""
    parts = real_view(a)
    with np.errstate(under="ignore"):
        return np.sqrt(np.vecdot(parts, parts)) * _MARGIN + LEAST_NORM


def multiply(
    p: Array,
    q: Array,
    tolerances: Array | float,
    *,
    adjoint: bool = False,
    words: int = 1,
    minus: tuple[Array, Array] | None = None,
) -> tuple[Array, Array]:
    """P Q, or P Qᴴ, for C-ordered multiword matrices of one dtype with entries up to 2¹⁰⁰.

    Parameters
    ----------
    tolerances
        For each row, the norm of the error to aim at, before it is rounded to `words` words.
    minus
        Real numbers s and a multiword matrix X: diag(s) X is subtracted before that rounding.

    Returns
    -------
    The multiword result, and for each row a rigorous bound on the Euclidean norm of its error.

    Examples
    --------
    >>> p = np.array([[[1e20, 1.0, -1e20]]])
    >>> product, errors = multiply(p, np.ones((1, 3, 1)), 1e-20)
    >>> product, bool(errors[0] < 1e-15)
    (array([[[1.]]]), True)
    """
    parts = p.itemsize // 8
    count, length, width = p.shape[1], p.shape[2] * parts, q.shape[1 if adjoint else 2]
    sizes = row_norms(p[0]) * math.sqrt(parts * np.square(row_norms(q[0])).sum())
    precisions = _precisions(length)
    depths = np.searchsorted(-precisions[:-1], -tolerances / sizes) + 1
    result = np.empty((words, count, width), p.dtype)
    shifts, subtracted = minus or (np.zeros(count), result[:0])
    threads = get_num_threads() if count * length * width * parts >= _THREADED_FROM else 1
    # The tiles in use at one time cover at most half of a factor, and less if they are deep.
    share = threads * max(2, (depths.max() + len(p)) / _WORKSPACE)
    longest = min(max(math.ceil(count / share), _LEAST_ROWS), _MOST_ROWS)
    widest = min(-(-width // (2 * threads * parts)), _MOST_ROWS)
    stripes = tiles(
        0, width, max(widest, _LEAST_ENTRIES // (length * parts), 1, min(width // 64, 2**12))
    )
    errors = np.zeros((len(stripes), count))

    def task(work: tuple[Array, range]) -> None:
        rows, numbers = work
        depth = int(depths[rows[0]])
        slices, norms = np.empty((depth, rows.size, length)), np.empty((depth + 1, rows.size))
        _slices.split(real_view(p.take(rows, axis=1)), slices, norms)
        needed = max(words, math.ceil(-math.log2(precisions[depth - 1]) / _BITS_IN_WORD))
        factors, most = -shifts[rows], -(-width // len(stripes)) * parts
        room = np.empty((len(q) + 1) * most * length)
        for number in numbers:
            start, stop = stripes[number]
            space = room[: (len(q) + 1) * (stop - start) * parts * length]
            space = space.reshape(len(q) + 1, -1, length)
            _load(q[:, start:stop] if adjoint else q[:, :, start:stop].mT, adjoint, space[1:])
            sums = np.zeros((WORDS + needed, rows.size, space.shape[1]))
            flat, lost = sums.reshape(len(sums), -1), np.zeros(rows.size)
            others = real_view(np.ascontiguousarray(subtracted[:, rows, start:stop]))
            _slices.add_scaled(factors, others, flat, sums[TERM])
            del others
            _slices.add_products(slices, norms, space[1:], space[0], flat, sums[TERM], lost)
            _slices.finish(flat, words, lost)
            result[:, rows, start:stop] = sums[WORDS : WORDS + words].view(p.dtype)
            errors[number, rows] = lost

    parallel_for(task, _tasks(depths, longest, len(stripes), threads), threads)
    return result, row_norms(errors.T.copy())


def _precisions(length: int) -> Array:
    """For each depth, about the most that the error can be, relative to the factors' norms."""
    depths, left_by_slice = np.arange(1, _DEEPEST + 1), math.sqrt(length) * 2.0**-SLICE_BITS
    return depths * (length + 4) * UNIT_ROUNDOFF * left_by_slice ** (depths - 1)


def _tasks(depths: Array, longest: int, stripes: int, threads: int) -> list[tuple[Array, range]]:
    """Tiles of rows of about one depth, the deepest row first, and the stripes that each meets."""
    order = np.argsort(-depths, kind="stable")
    starts = [0]
    for change in np.flatnonzero(np.diff(depths[order])) + 1:
        # A few shallow rows cost less in a deep tile than splitting the other factor again.
        if order.size - change >= _LEAST_ROWS:
            starts.append(int(change))
    whole, shared = [], []
    for start, stop in pairwise([*starts, order.size]):
        if stop - start > longest:
            pieces = tiles(start, stop, longest, threads)
            whole += [(order[slice(*piece)], range(stripes)) for piece in pieces]
        else:
            pieces = tiles(0, stripes, stripes, threads)
            shared += [(order[start:stop], range(*piece)) for piece in pieces]
    return whole + shared


def _load(q: Array, conjugate: bool, rows: Array) -> None:
    """Copy q. A complex row gives two real ones, for the two parts of its inner products."""
    if q.dtype.kind != "c":
        rows[...] = q
        return
    first, second = rows.view(q.dtype)[:, ::2], rows.view(q.dtype)[:, 1::2]
    first[...] = q if conjugate else q.conj()
    second.real, second.imag = -first.imag, first.real
