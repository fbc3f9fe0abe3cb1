"""Running a Schur method, and all that follows from its result: the general eigenproblem."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from eigenforge._errors import MethodError
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, rectangular
from eigenforge.kernels.arrays import is_complex
from eigenforge.kernels.compiler import kernel
from eigenforge.kernels.schur import read_eigenvalues, standardize
from eigenforge.problems.general import balancing, newton, packed_rows, repair
from eigenforge.problems.general.back_substitution import SchurBasis
from eigenforge.problems.general.declarations import AUTOMATIC

if TYPE_CHECKING:
    from eigenforge.plugin.declarations import Method

# Back-substitution leaves entries up to 2²⁵⁶, so that their products with this cannot overflow.
HARMLESS_SCALE = 2.0**700
# From this order, a matrix that is triangular in some order need not be handed to the method.
SHORTCUT_FROM = 65
# From this order, it pays to look on all threads whether there is anything to balance.
SURVEY_FROM = 400

# (matrix to overwrite, whether Z is wanted) -> T, Z
Decompose = Callable[[Array, bool], tuple[Array, Any]]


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

    def clear(tile: slice) -> None:
        if not rectangular.passes.clear_below(t[tile], tile.start - 1):
            raise outputs.not_finite(method.name, "T")

    rectangular.passes.in_tiles(clear, t)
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


def permuted_schur(
    method: "Method", info: Info, a: Array, settings: dict[str, Any]
) -> tuple[Array, Array]:
    """As `schur`, after moving the eigenvalues that zeros isolate out of the method's way."""
    order, low, high = balancing.isolating_order(a)
    if low == high and has_shortcut(method, info, a, settings):
        info.count("iterations", 0)
        z, index = np.zeros(a.shape, a.dtype), np.arange(len(a))
        z[index if order is None else order, index] = 1
        return a if order is None else balancing.reordered(a, order, order), z
    balancing.reorder(a, order)
    t, z = schur(method, info, a, True, settings)
    return t, _unpermuted(z.T, order).T


def has_shortcut(method: "Method", info: Info, a: Array, settings: dict[str, Any]) -> bool:
    """Whether a triangular matrix may pass the method by.

    Another method is named in order to be run, and only a method can judge its options or trace.
    """
    is_plain = method.name == AUTOMATIC and settings == method._defaults and not info.trace
    return is_plain and len(a) >= SHORTCUT_FROM


def _unpermuted(rows: Array, order: Array | None) -> Array:
    """Vectors of the matrix in that order become those of the given one."""
    return rows if order is None else balancing.reordered(rows, None, np.argsort(order))


def eigensystem(
    method: "Method",
    info: Info,
    a: Array,
    right: bool,
    left: bool,
    balance: bool | None,
    settings: dict[str, Any],
) -> Eigensystem:
    """Balance, take the Schur form and substitute back.

    Scaling usually helps the eigenvalues, but can ruin them or the vectors (Watkins, 2006). So
    unless `balance` forces it, a result from a scaled matrix is checked against the given one.
    """
    order, low, high = balancing.isolating_order(a)
    if low == high and has_shortcut(method, info, a, settings):
        info.count("iterations", 0)
        info.count("balanced", 0)
        return _of_triangle(a, order, right, left)
    decompose = partial(schur, method, info, settings=settings)
    balancing.reorder(a, order)
    scaled, scales, downward = _balanced(a, low, high, balance)
    is_scaled, is_graded = scales is not None and bool((scales != 1).any()), downward is not None
    if downward is not None:
        order = downward if order is None else order[downward]
    if scales is None or balance:
        w, x, y = _solve(decompose, scaled, scales, right, left)
    else:
        basis = _basis(decompose, balancing.reordered(scaled, None, None) if is_graded else scaled)
        w = basis.values
        if is_graded:
            w = newton.corrected_values(scaled, basis, low, repair.harmless_shift(a))
        del scaled
        sides = _refined(a, w, basis, scales, left)
        del basis
        (w, x, y), is_kept = _verified(decompose, a, sides)
        is_scaled = is_scaled and is_kept
        del sides
    info.count("balanced", is_scaled)
    x = packed_rows.unpacked(w, _unpermuted(x, order)) if right and x is not None else None
    return Eigensystem(w, x, y if y is None else packed_rows.unpacked(w, _unpermuted(y, order)))


def _of_triangle(a: Array, order: Array | None, right: bool, left: bool) -> Eigensystem:
    """As `eigensystem`, for a matrix that in this order is its own Schur form."""
    index = np.arange(len(a)) if order is None else order
    w = a.diagonal()[index].astype(inputs.COMPLEX_OF[a.dtype])
    if not right:
        return Eigensystem(w, None, None)
    basis = SchurBasis(a if order is None else balancing.reordered(a, order, order), a[:0], w)
    x, y = _unpermuted(basis.eigenvectors(), order), None
    if left:
        basis.take_adjoint()
        y = _unpermuted(basis.eigenvectors()[::-1], index[::-1])
    return Eigensystem(w, x, y)


def _balanced(
    a: Array, low: int, high: int, balance: bool | None
) -> tuple[Array, Array | None, Array | None]:
    """D⁻¹ a D, the diagonal of D, and for a graded matrix the order that a has been sorted into.

    With nothing to do, they are a itself and None.
    """
    n, is_off = len(a), balance is not None and not balance
    if is_off or (n == high - low >= SURVEY_FROM and balancing.is_even(a)):
        return a, None, None
    scaled, scales, sizes = balancing.reordered(a, None, None), np.ones(n), np.empty(n)
    ceiling, work = balancing.CEILING[a.dtype], np.empty(n, a.dtype)
    is_scaled, is_graded = balancing.equilibrate(scaled, low, high, ceiling, scales, sizes, work)
    if not is_graded:
        return (scaled, scales, None) if is_scaled else (a, None, None)
    order = np.empty(n, np.int64)
    balancing.downward_order(a, low, high, sizes, order)
    balancing.reorder(a, order)
    return balancing.reordered(scaled, order, order), scales[order], order


def _eigenvalues(t: Array) -> Array:
    w = np.empty(len(t), inputs.COMPLEX_OF[t.dtype])
    read_eigenvalues(t, w)
    return w


def _basis(decompose: Decompose, a: Array) -> SchurBasis:
    t, z = decompose(a, True)
    return SchurBasis(t, z.T, _eigenvalues(t))


def _solve(
    decompose: Decompose, a: Array, scales: Array | None, right: bool, left: bool
) -> Eigensystem:
    """As `eigensystem`, unchecked, and with the vectors of real input still packed in real rows."""
    if not (right or left):
        return Eigensystem(_eigenvalues(decompose(a, False)[0]), None, None)
    return _substitute(_basis(decompose, a), scales, left)


def _substitute(basis: SchurBasis, scales: Array | None, left: bool) -> Eigensystem:
    w, x = basis.values, _vectors(basis, scales)
    if not left:
        return Eigensystem(w, x, None)
    basis.take_adjoint()  # Left vectors are the right vectors of the adjoint.
    y = _vectors(basis, None if scales is None else 1 / scales)
    return Eigensystem(w, x, packed_rows.mirrored(basis.values, y)[1])


def _vectors(basis: SchurBasis, scales: Array | None) -> Array:
    """The eigenvectors, with the balancing undone."""
    w, rows = basis.values, basis.eigenvectors()
    if scales is None:
        return rows
    if scales.max() > HARMLESS_SCALE:
        packed_rows.in_proportion(w, rows)
    packed_rows.in_groups(lambda part: packed_rows.rescale(w[part], rows[part], scales), w, rows)
    return rows


def _refined(
    a: Array, w: Array, balanced: SchurBasis, scales: Array, left: bool
) -> list[repair.Eigenpairs]:
    """The eigenpairs of a and, with `left`, of its adjoint, as good as balancing can make them."""
    right = repair.Eigenpairs(a, w, _vectors(balanced, scales))
    newton.correct_vectors(right, balanced, scales)
    if not left:
        return [right]
    balanced.take_adjoint()
    rows = _vectors(balanced, 1 / scales)
    adjoint = repair.Eigenpairs(np.conjugate(a.T, order="C"), w[::-1].conj(), rows)
    newton.correct_vectors(adjoint, balanced, 1 / scales)
    return [right, adjoint]


def _verified(
    decompose: Decompose, a: Array, sides: list[repair.Eigenpairs]
) -> tuple[Eigensystem, bool]:
    """The balanced values if they are backward stable for a, else those of a itself; and which."""
    right, *left = sides
    if any(side.spoilt() for side in sides):
        plain = _basis(decompose, a.copy())
        repair.iterate_inversely(right, plain)
        if left and right.are_acceptable:
            plain.take_adjoint()
            repair.iterate_inversely(left[0], plain)
            plain.take_adjoint()
        if not all(side.are_acceptable for side in sides):
            return _substitute(plain, None, bool(left)), False
    y = packed_rows.mirrored(left[0].values, left[0].rows)[1] if left else None
    return Eigensystem(right.values, right.rows, y), True
