"""One pencil, from the caller's matrices to what the caller gets."""

from typing import Any

import numpy as np

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, passes
from eigenforge.kernels.blas import PLAIN, TRANSPOSE, product
from eigenforge.kernels.pencils import Pencil
from eigenforge.kernels.threads import tiles
from eigenforge.plugin.declarations import ComposedSolver, Method
from eigenforge.problems.general import packed_rows, regions
from eigenforge.problems.general.conventions import arranged
from eigenforge.problems.pencils import conventions, schur_form
from eigenforge.problems.pencils.conventions import Eigensystem, Given
from eigenforge.problems.pencils.results import QZResult
from eigenforge.problems.pencils.singularity import is_singular

# Vectors in one product, to save memory.
_TOGETHER = 128


def qz(method: Method, info: Info, settings: dict[str, Any], given: Given) -> Pencil:
    """The standard form of the scaled pencil. `info` counts whether that is singular."""
    lacks_rank = is_singular(given)  # First, while there is most room.
    p = schur_form.decompose(method, info, settings, *given.copies(), True, True)
    info.count("singular", lacks_rank or _has_zero_over_zero(*schur_form.eigenvalues(p)))
    return p


def _has_zero_over_zero(alpha: Array, beta: Array) -> bool:
    return bool(((alpha == 0) & (beta == 0)).any())


def finished(p: Pencil, given: Given, sort: regions.Sort) -> QZResult:
    """That form in order, and at the caller's scale."""
    alpha, beta = schur_form.eigenvalues(p)
    (first, second), sdim = given.exponents, 0
    if sort is not None:
        pairs = conventions.homogeneous(alpha, beta, given.exponents)
        w = conventions.quotients(alpha, beta, first - second)
        sdim = schur_form.reorder(p, regions.of_pencil(sort, pairs[0], pairs[1].real, w))
        alpha, beta = schur_form.eigenvalues(p)
    forms = outputs.unscaled("AA", p.a, first), outputs.unscaled("BB", p.b, second)
    result = QZResult(*forms, *(np.conjugate(m, out=m).T for m in p[2:]))
    result.alpha = outputs.unscaled("alpha", alpha, first)
    result.beta = outputs.unscaled("beta", beta, second).astype(p.b.dtype)
    result.sdim = sdim
    if sort is not None:
        sizes = np.array([inputs.largest_part(form) for form in forms])
        regions.confirm(sort, sdim, result.alpha, result.beta.real, sizes)
    return result


def eig(
    method: Method,
    info: Info,
    settings: dict[str, Any],
    given: Given,
    vectors: bool,
    homogeneous: bool,
    sort: bool = True,
) -> list[Any]:
    """The eigenvalues, sorted or as in the Schur form, the right vectors and the left ones."""
    keywords, real = {"vectors": vectors, **settings}, given.a.dtype.kind == "f"
    lacks_rank = is_singular(given)
    if isinstance(method, ComposedSolver):
        alpha, beta, *sides = method._run(info, (given,), keywords)
    else:
        returned = method._run(info, given.copies(), keywords)
        alpha, beta, *sides = _checked(method.name, returned, given.a, vectors)
        del returned
    info.count("singular", lacks_rank or _has_zero_over_zero(alpha, beta))
    order = _order(alpha, beta, real) if sort else np.arange(len(alpha))
    convert = conventions.homogeneous if homogeneous else conventions.eigenvalues
    parts = [convert(alpha[order], beta[order], given.exponents)]
    while sides:  # One at a time, to save memory.
        if (rows := sides.pop(0)) is not None:
            rows = packed_rows.unpacked(alpha, rows)
            rows = arranged(method.name, rows, order)
        parts.append(rows)
    if real and not alpha.imag.any():
        return [x.real.copy() if x is not None and x.dtype.kind == "c" else x for x in parts]
    return parts


def _checked(method: str, returned: Any, a: Array, vectors: bool) -> Eigensystem:
    """What a direct solver returned, with beta made real and not negative."""
    *pair, v = outputs.unpack(method, returned, "alpha", "beta", "eigenvectors")
    dtype = inputs.COMPLEX_OF[a.dtype]
    alpha, beta = (
        outputs.finite_array(method, name, values, a.shape[:1], dtype)
        for name, values in zip(("alpha", "beta"), pair, strict=True)
    )
    phases = np.where(beta.imag != 0, np.exp(-1j * np.angle(beta)), np.where(beta.real < 0, -1, 1))
    rows = outputs.array(method, "eigenvectors", v, a.shape, dtype, True) if vectors else None
    return Eigensystem((alpha * phases).astype(dtype), np.abs(beta), rows, None)


def _order(alpha: Array, beta: Array, real: bool) -> Array:
    """The finite eigenvalues as for a matrix, then the infinite ones, and 0 / 0 last."""
    finite, rest = np.flatnonzero(beta), np.flatnonzero(beta == 0)
    order = np.empty(len(finite), np.int64)
    if len(finite):
        passes.order_eigenvalues(conventions.quotients(alpha[finite], beta[finite]), real, order)
    return np.concatenate([finite[order], rest[np.argsort(alpha[rest] == 0, kind="stable")]])


def condition_numbers(given: Given, right: Array, left: Array) -> Array:
    """1 / |yᴴ B x| for each pair of columns."""
    b = inputs.times_power_of_two(given.b.astype(right.dtype), -given.exponents[1], in_place=True)
    pieces = (slice(*tile) for tile in tiles(0, len(b), _TOGETHER))
    images = (np.vecdot(left.T[i], product(right.T[i], PLAIN, b, TRANSPOSE)) for i in pieces)
    sizes = np.abs(np.concatenate([*images]))
    with np.errstate(divide="ignore", over="ignore"):
        return inputs.times_power_of_two(1 / sizes, -given.exponents[1])
