"""The conventions of the SVD: the input that a method gets, the order and the signs.

A method sees only tall or square matrices. Vectors are handled as rows: `left` is Uᵀ and `right`
is Vᴴ, so that transposing the matrix only swaps the two.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

import eigenforge
from eigenforge._info import Info
from eigenforge._lazy import LazyModule
from eigenforge._operator import Operator
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, rectangular

if TYPE_CHECKING:
    from eigenforge.plugin.declarations import Method
    from eigenforge.problems.singular import large_passes, passes
else:
    passes = LazyModule("eigenforge.problems.singular.passes")
    large_passes = LazyModule("eigenforge.problems.singular.large_passes")

# Up to this length, completing U by projections is faster than by a QR factorization.
_PROJECT_UP_TO = 48
# From this many rows for each column, one block reflector is faster still.
_REFLECT_FROM = 16
# From this many triples, sorting those of one matrix is worth sharing among threads.
LARGE_FROM = 520
# From this many rows for each column, and this many entries, it pays to reduce R instead.
QR_FIRST_FROM, _QR_FIRST_ENTRIES = 1.5, 4096


class Triples(NamedTuple):
    """Stacks of left vectors, values and right vectors. Those of vectors may be empty."""

    left: Array
    values: Array
    right: Array


def allocate(
    count: int, m: int, n: int, dtype: np.dtype[Any], vectors: bool, full: bool
) -> Triples:
    """Room for the results of a stack of tall matrices."""
    left = np.empty((count * vectors, m if full else n, m), dtype)
    return Triples(
        left, np.empty((count, n), inputs.REAL_OF[dtype]), np.empty((count * vectors, n, n), dtype)
    )


def load(stack: Array, whole: Array) -> tuple[Array, Array | None]:
    """A C-ordered copy in which each matrix is scaled by itself, and any exponents."""
    work = np.array(stack, order="C")
    if passes.all_safe(work.reshape(len(work), -1), inputs.SAFE_SIZE[work.dtype]):
        return work, None
    if not np.isfinite(work).all():
        inputs.require_finite("a", whole)
    exponents = inputs.unsafe_exponents(work)
    return inputs.times_power_of_two(work, -exponents, in_place=True), exponents[..., 0]


def triples(
    method: str, returned: Any, shape: tuple[int, ...], dtype: np.dtype[Any], vectors: bool
) -> Triples:
    """What a method returned for one matrix or a stack, checked, and as a stack."""
    *stack, m, n = shape
    u, s, vh = outputs.unpack(method, returned, "U", "S", "Vh")
    s = outputs.array(method, "S", s, (*stack, n), inputs.REAL_OF[dtype]).reshape(-1, n)
    if not vectors:
        return Triples(np.empty((0, n, m), dtype), s, np.empty((0, n, n), dtype))
    left = outputs.array(method, "U", u, shape, dtype, True)
    right = outputs.array(method, "Vh", vh, (*stack, n, n), dtype)
    return Triples(left, s, right) if stack else Triples(left[None], s, right[None])


def finish(method: str, found: Triples, exponents: Any, wide: bool, out: Triples) -> None:
    """Sort, fix signs, scale back and complete the left vectors, into `out`."""
    if len(found.left) == 1 and found.values.size >= LARGE_FROM:
        finite = large_passes.sort_triples(found, wide, out)
    else:
        finite = passes.sort_triples(*found, wide, *out)
    if not finite:
        raise outputs.not_finite(method, "U, S or Vh")
    if exponents is not None:
        outputs.unscaled("the singular values", out.values, exponents)
    n, m = out.values.shape[1], out.left.shape[2]
    if out.left.shape[1] > n:
        for rows in out.left if m > _PROJECT_UP_TO else ():
            if m >= _REFLECT_FROM * n:
                _complete_by_reflector(rows, n)
            else:
                rows[n:] = eigenforge.qr(rows[:n].T, "complete").Q[:, n:].T
        passes.finish_completion(out.left, n, m <= _PROJECT_UP_TO)


@np.errstate(under="ignore")
def _complete_by_reflector(rows: Array, n: int) -> None:
    """Given n orthonormal rows [L₁ L₂], fill in the others.

    With L₁ = X C Zᴴ and Y = [L₁ + X Zᴴ, L₂], the block reflector I - Yᴴ X (I + C)⁻¹ Xᴴ Y takes the
    given rows into the first n coordinates. So its later rows are orthogonal to them.
    """
    x, cosines, zh = eigenforge.svd(rows[:n, :n])
    y = x.conj().T @ rows[:n]  # Xᴴ Y
    y[:, :n] += zh
    np.matmul(y[:, n:].conj().T / -(1 + cosines), y, out=rows[n:])
    later = np.arange(n, len(rows))
    rows[later, later] += 1


def sorted_values(method: str, returned: Any, n: int, dtype: np.dtype[Any], exponent: int) -> Array:
    """`triples` and `finish` for one matrix without vectors."""
    s = outputs.array(method, "S", outputs.unpack(method, returned, "U", "S", "Vh")[1], (n,), dtype)
    values = np.empty(n, dtype)
    if not passes.sort_values(s, values):
        raise outputs.not_finite(method, "U, S or Vh")
    return outputs.unscaled("the singular values", values, exponent) if exponent else values


def solve_bidiagonal(
    method: "Method",
    info: Info,
    d: Array,
    e: Array,
    dtype: Any,
    vectors: bool,
    options: dict[str, Any],
) -> tuple[Any, Array, Any]:
    """Run a bidiagonal solver, which need not know of order 1: Uᵀ, S and Vh, in `dtype`."""
    n, name = len(d), method.name
    if n == 1:
        return np.ones((1, 1), dtype), d, np.ones((1, 1), dtype)
    returned = method._run(info, (d, e), {"vectors": vectors, **options})
    u, s, vh = outputs.unpack(name, returned, "U", "S", "Vh")
    s = outputs.array(name, "S", s, (n,), d.dtype)
    if not vectors:
        return None, s, None
    return (
        outputs.array(name, "U", u, (n, n), dtype, True),
        s,
        outputs.array(name, "Vh", vh, (n, n), dtype),
    )


def by_reduction(
    qr: "Method",
    reducer: "Method",
    solve: Callable[[Array, Array], tuple[Any, Array, Any]],
    info: Info,
    a: Array,
    vectors: bool,
) -> tuple[Any, Array, Any]:
    """U, S and Vh of a tall matrix, through the triples that `solve` finds from d and e."""
    (m, n), dtype, outer = a.shape, a.dtype, None
    if m >= QR_FIRST_FROM * n and a.size >= _QR_FIRST_ENTRIES:
        outer, r = qr._run(info, (a,), {"mode": "reduced" if vectors else "r", "pivoting": False})
        a = np.triu(r)
    name, real = reducer.name, inputs.REAL_OF[dtype]
    returned = reducer._run(info, (a,), reducer._settings(dtype, {}))
    u, d, e, v = outputs.unpack(name, returned, "U", "d", "e", "V")
    d, e = outputs.array(name, "d", d, (n,), real), outputs.array(name, "e", e, (n - 1,), real)
    if not passes.are_finite(d, e):
        outputs.require_finite(name, d=d, e=e)
    left, values, right = solve(d, e)
    if not vectors:
        return None, values, None
    left = _expanded(name, "U", u, left, len(a))
    del returned, u  # Room for packing V.
    right = _expanded(name, "V", v, right, n)
    if outer is not None:
        left = _expanded(qr.name, "Q", outer, left, m)
    return left.T, values, np.conjugate(right, out=right) if dtype.kind == "c" else right


def _expanded(method: str, name: str, factor: Any, rows: Array, length: int) -> Array:
    """The first columns of a unitary factor, times each row."""
    n = rows.shape[1]
    if (
        not isinstance(factor, Operator)
        or factor.shape != (length, length)
        or factor.dtype != rows.dtype
    ):
        return rows @ rectangular.columns(method, name, factor, (length, n), rows.dtype).T
    if length > n:
        rows = np.concatenate([rows, np.zeros((len(rows), length - n), rows.dtype)], axis=1)
    return factor.apply_to_rows(rows)
