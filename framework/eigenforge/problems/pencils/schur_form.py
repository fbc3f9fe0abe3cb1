"""Running a QZ method, and putting its result in standard form and in order."""

from typing import Any

import numpy as np

from eigenforge._errors import MethodError
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, rectangular
from eigenforge.kernels import pencil_swaps
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge.kernels.compiler import kernel_with
from eigenforge.kernels.pencils import Pencil, read_eigenvalues, standardize_all
from eigenforge.plugin.declarations import Method
from eigenforge.problems.general import ordering
from eigenforge.problems.general.ordering import exchanges
from eigenforge.problems.pencils import balancing


def decompose(
    method: Method,
    info: Info,
    settings: dict[str, Any],
    a: Array,
    b: Array,
    left: bool,
    right: bool,
) -> Pencil:
    """The standard form, made in place, with Qᴴ if `left` and Zᴴ if `right`.

    With neither, only the diagonal blocks have meaning.
    """
    found = balancing.isolate(a, b)
    if found is None:
        p = _run(method, info, settings, a, b, left, right)
    else:
        borders = [_gather_core(m, found) for m in (a, b)]
        size = found.core.stop - found.core.start
        cores = [m.reshape(-1)[: size**2].reshape(size, size) for m in (a, b)]
        has_side = right and found.core.stop < len(a)  # Those columns need Q.
        p = _run(method, info, settings, cores[0], cores[1], left or has_side, right)
        for m, form, (above, beside) in zip((a, b), p, borders, strict=False):
            _scatter_core(m, form.copy(), above, beside, p)
        qh = _embedded(p.qh, found.rows, found.core, left)
        p = Pencil(a, b, qh, _embedded(p.zh, found.columns, found.core, right))
    if not standardize_all(p):
        raise MethodError(f"method {method.name!r} returned an AA that is not in Schur form")
    return p


def _run(
    method: Method,
    info: Info,
    settings: dict[str, Any],
    a: Array,
    b: Array,
    left: bool,
    right: bool,
) -> Pencil:
    if a.size == 0:
        return Pencil(a, b, a, a)
    returned = method._run(info, (a, b), {"left": left, "right": right, **settings})
    *forms, q, z = outputs.unpack(method.name, returned, "AA", "BB", "Q", "Z")
    for m, name, form, band in zip((a, b), ("AA", "BB"), forms, (-1, 0), strict=True):
        m[...] = outputs.array(method.name, name, form, a.shape, a.dtype)
        if not rectangular.passes.clear_below(m, band):
            raise outputs.not_finite(method.name, name)

    def adjoint(name: str, factor: Any, wanted: bool) -> Array:
        if not wanted:
            return np.empty((len(a), 0), a.dtype)
        rows = rectangular.columns(method.name, name, factor, a.shape, a.dtype).T
        return np.conjugate(rows, out=rows)

    return Pencil(a, b, adjoint("Q", q, left), adjoint("Z", z, right))


def _gather_core(m: Array, found: balancing.Isolation) -> tuple[Array, Array]:
    """Pack the core at the start of m's memory. Returns what lies above it and beside it."""
    ordered, core = m[np.ix_(found.rows, found.columns)], found.core
    m.reshape(-1)[: ordered[core, core].size] = ordered[core, core].ravel()
    return ordered[: core.start].copy(), ordered[core.start :, core.stop :].copy()


def _scatter_core(m: Array, form: Array, above: Array, beside: Array, p: Pencil) -> None:
    low, high = len(above), len(above) + len(form)
    core = slice(low, high)
    m[low:, :high] = 0
    m[:low], m[low:, high:], m[core, core] = above, beside, form
    if p.zh.size and low:
        m[:low, core] = product(above[:, core], PLAIN, p.zh, ADJOINT)
    if p.qh.size and high < len(m):
        m[core, high:] = product(p.qh, PLAIN, beside[: len(form)], PLAIN)


def _embedded(factor: Array, order: Array, core: slice, wanted: bool) -> Array:
    """The adjoint factor of the whole pencil, from that of its core."""
    n = len(order)
    whole = np.zeros((n, n * wanted), factor.dtype)
    if wanted:
        whole[np.arange(n), order] = 1
        whole[core, order[core]] = factor
    return whole


def eigenvalues(p: Pencil) -> tuple[Array, Array]:
    """alpha and beta of a standard form."""
    alpha, beta = (np.empty(len(p.a), of[p.a.dtype]) for of in (inputs.COMPLEX_OF, inputs.REAL_OF))
    read_eigenvalues(p.a, p.b, alpha, beta)
    return alpha, beta


def reorder(p: Pencil, chosen: Array) -> int:
    """Move the chosen eigenvalues to the top, and return their number."""
    count = ordering.reorder(p[:2], p[2:], chosen, _lift)
    standardize_all(p)
    return count


@kernel_with(allocates=True)
def _lift(window: Array, chosen: Array) -> bool:
    p, work = Pencil(window[0], window[1], window[2], window[3]), pencil_swaps.workspace()
    plan = exchanges(p.a, chosen)
    for i in range(len(plan)):
        if not pencil_swaps.swap(p, plan[i, 0], plan[i, 1], plan[i, 2], work):
            return False
    return True
