"""Running a Schur method, and all that follows from its result: the general eigenproblem."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from eigenforge._accuracy import ACCURACY_LIMIT
from eigenforge._errors import MethodError
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, measures, outputs, rectangular
from eigenforge.kernels.arrays import is_complex, largest, unit_scale
from eigenforge.kernels.blas import PLAIN, product
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.schur import read_eigenvalues, standardize
from eigenforge.problems.general import balancing
from eigenforge.problems.general.back_substitution import eigenvectors

if TYPE_CHECKING:
    from eigenforge.plugin.declarations import Method


# The share of the accuracy limit that a result from a balanced matrix may use up.
_MARGIN = 0.25


class Eigensystem(NamedTuple):
    """Complex eigenvalues, and right and left eigenvectors as rows of any length."""

    values: Array
    right: Array | None
    left: Array | None


def schur(
    method: "Method", info: Info, a: Array, vectors: bool, settings: dict[str, Any]
) -> tuple[Array, Any]:
    """T in standard form and Z. Without `vectors`, only the diagonal blocks of T have meaning."""
    returned = method._run(info, (a,), {"vectors": vectors, **settings})
    t, z = outputs.unpack(method.name, returned, "T", "Z")
    t = rectangular.compact(method.name, "T", t, a.shape, a.dtype)
    if not rectangular.passes.clear_below(t, -1):
        raise outputs.not_finite(method.name, "T")
    zh = np.empty((len(a), 0), a.dtype)
    if vectors:  # Only real blocks are rotated, so no conjugate is needed.
        zh = rectangular.columns(method.name, "Z", z, a.shape, a.dtype).T
    if not _standardize_all(t, zh):
        raise MethodError(f"method {method.name!r} returned a T that is not in Schur form")
    return t, zh.T if vectors else None


@kernel
def _standardize_all(t: Array, zh: Array) -> bool:
    for k in range(len(t) - 1):
        if t[k + 1, k] != 0:
            if is_complex(t) or (k + 2 < len(t) and t[k + 2, k + 1] != 0):
                return False
            standardize(t, zh, k)
    return True


def unscaled(t: Array, z: Array, exponent: int) -> tuple[Array, Array]:
    """Undo the scaling of the input. A block whose upper entry underflows is no longer a pair."""
    t, zh = outputs.unscaled("T", t, exponent), np.ascontiguousarray(z.T)
    _standardize_all(t, zh)
    return t, zh.T


def unpermuted(rows: Array, order: Array | None, axis: int) -> Array:
    """Undo `balancing.permute` along one axis."""
    return rows if order is None else rows.take(np.argsort(order), axis)


def eigensystem(
    a: Array,
    decompose: Callable[[Array, bool], tuple[Array, Any]],
    right: bool,
    left: bool,
    balance: bool | None,
    info: Info,
) -> Eigensystem:
    """Balance, take the Schur form and substitute back.

    Scaling usually helps the eigenvalues, but can ruin them or the vectors (Watkins, 2006). So
    unless `balance` forces it, a result from a scaled matrix is checked against the given one.
    """
    order, low, high = balancing.permute(a)
    found = None
    if balance is None or balance:
        scaled, scales = a.copy(), np.ones(len(a))
        if balancing.equilibrate(scaled, low, high, inputs.SAFE_SIZE[a.dtype] ** 2, scales):
            found = _solve(decompose, scaled, scales, right or not balance, left)
            if not (balance or _is_accurate(a, found)):
                found = None
        del scaled
    info.count("balanced", found is not None)
    w, x, y = found or _solve(decompose, a, None, right, left)
    del found
    x = _unpacked(w, unpermuted(x, order, 1)) if right and x is not None else None
    return Eigensystem(w, x, None if y is None else _unpacked(w, unpermuted(y, order, 1)))


def _solve(
    decompose: Callable[[Array, bool], tuple[Array, Any]],
    a: Array,
    scales: Array | None,
    right: bool,
    left: bool,
) -> Eigensystem:
    """As `eigensystem`, with the vectors of real input still packed in real rows."""
    t, z = decompose(a, right or left)
    w = np.empty(len(t), inputs.COMPLEX_OF[t.dtype])
    read_eigenvalues(t, w)
    if z is None:
        return Eigensystem(w, None, None)
    shifts = w.astype(np.complex128)
    _scale_to_one(t, shifts)
    x, y = None, None
    if right:
        x = _in_proportion(eigenvectors(t, z.T, shifts), w, scales)
    if left:
        # They are the right vectors of the adjoint, which is upper triangular backwards. Reversing
        # the two rows of a pair conjugates its vector, up to a phase, just as is needed.
        flipped, backwards = np.conjugate(t.T[::-1, ::-1], order="C"), z.T[::-1].copy()
        y = eigenvectors(flipped, backwards, shifts[::-1].conj())[::-1].copy()
        y = _in_proportion(y, w, None if scales is None else 1 / scales)
    return Eigensystem(w, x, y)


@kernel
def _scale_to_one(t: Array, w: Array) -> None:
    size = 0.0
    for i in range(len(t)):
        size = max(size, largest(t[i]))
    factor = unit_scale(size)
    for i in range(len(t)):
        w[i] *= factor
        row = t[i, max(i - 1, 0) :]
        for j in range(row.size):
            row[j] *= factor


def _pairs(w: Array, rows: Array) -> Array:
    """The first row of each conjugate pair that is packed in real rows."""
    return np.flatnonzero((w.imag > 0) & (rows.dtype.kind == "f"))


def _in_proportion(rows: Array, w: Array, scales: Array | None) -> Array:
    """Undo the balancing, and bring the largest entry of each vector back to about 1."""
    if scales is not None:
        rows *= scales
        sizes, first = np.abs(rows).max(axis=1), _pairs(w, rows)
        sizes[first] = sizes[first + 1] = np.maximum(sizes[first], sizes[first + 1])
        inputs.times_power_of_two(rows, -np.frexp(sizes)[1][:, None], in_place=True)
    return rows


def _unpacked(w: Array, rows: Array) -> Array:
    if rows.dtype.kind == "c" or not np.count_nonzero(w.imag):
        return rows
    vectors = np.empty(rows.shape, w.dtype)
    _unpack(w, rows, vectors)
    return vectors


@kernel
def _unpack(w: Array, rows: Array, vectors: Array) -> None:
    for i in range(len(rows)):
        sign = 1 if w[i].imag > 0 else -1 if w[i].imag < 0 else 0
        real, imaginary = rows[i + min(sign, 0)], rows[i + max(sign, 0)]
        for j in range(real.size):
            vectors[i, j] = complex(real[j], sign * imaginary[j])


def _is_accurate(a: Array, found: Eigensystem) -> bool:
    """Whether the scaled residuals are well within the limit."""
    w = found.values
    allowed = _MARGIN * ACCURACY_LIMIT * len(a) * np.finfo(a.dtype).eps
    for rows, is_left in ((found.right, False), (found.left, True)):
        if rows is None:
            continue
        size, matrix = measures.norm(a.T if is_left else a), a.conj() if is_left else a.T.copy()
        images = product(rows, PLAIN, matrix, PLAIN)
        del matrix
        for start, stop in _whole_pairs(w, rows):
            values = w[start:stop]
            x, image = _unpacked(values, rows[start:stop]), _unpacked(values, images[start:stop])
            error = np.abs(image - (values.conj() if is_left else values)[:, None] * x).sum(axis=1)
            if not (error <= allowed * size * np.sqrt((np.abs(x) ** 2).sum(axis=1))).all():
                return False
    return True


def _whole_pairs(w: Array, rows: Array) -> Iterator[tuple[int, int]]:
    """A few rows at a time, to save memory."""
    packed = rows.dtype.kind == "f"
    inside = [k + (packed and w[k].imag < 0) for k in range(64, len(w) - 1, 64)]
    return pairwise([0, *inside, len(w)])
