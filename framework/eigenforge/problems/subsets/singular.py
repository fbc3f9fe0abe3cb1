"""Some singular triples: the calls, and methods from those of other problems."""

import contextlib
from typing import Any

import numpy as np

import eigenforge
from eigenforge._errors import ConvergenceError
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs, rectangular, stacks
from eigenforge.kernels.phases import bidiagonal_phases
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.registry import registry
from eigenforge.plugin.selection import select
from eigenforge.problems.singular import conventions as singular
from eigenforge.problems.singular.results import SVDResult
from eigenforge.problems.subsets import conventions as subsets
from eigenforge.problems.subsets.hermitian import adapting
from eigenforge.problems.subsets.subset import Subset, size

# Uᵀ, S and Vᴴ; without vectors, None in their places.
Triples = tuple[Any, Array, Any]


def dense(
    a: Array,
    subset: Subset,
    vectors: bool,
    accuracy: str,
    name: str,
    trace: bool,
    options: dict[str, Any],
) -> Any:
    """`svd` or `svdvals` with a subset."""
    *stack, rows, columns = a.shape
    n, k, wide = min(rows, columns), size(subset), rows < columns
    if name == "auto" and (a.size == 0 or (stack and n < subsets.FEW_FROM)):
        return _of_small_stack(a, subset, vectors, accuracy, trace, options)
    if name == "auto":
        name = subsets.automatic("svd", n, vectors, accuracy, options)
    method, settings = select("svd_subset", name, n, a.dtype, vectors, options, accuracy)
    keywords = {"vectors": vectors, **settings, **adapting(name, method)}
    info = Info("svd", method.name, trace)
    s = np.empty((*stack, k), inputs.REAL_OF[a.dtype])
    ut, vh = (np.empty((*stack, k * vectors, length), a.dtype) for length in (rows, columns))

    def solve(index: tuple[int, ...]) -> None:
        work, exponent = rectangular.load(a[index].T if wide else a[index], a)
        left, values, right = _run(method, info, (work,), work.shape, subset, a.dtype, keywords)
        found = (right, values, left) if wide else (left, values, right)
        left, s[index], right = _finish(info.method, found, exponent)
        if vectors:
            ut[index], vh[index] = left, right

    if a.size:
        stacks.each(solve, stack, info)
    return _result((ut.mT, s, vh), subset, info) if vectors else s


def _of_small_stack(
    a: Array, subset: Subset, vectors: bool, accuracy: str, trace: bool, options: dict[str, Any]
) -> Any:
    """All the triples of the whole stack at once cost less than a call for each matrix."""
    wanted = slice(subset.low, subset.high + 1)
    whole = eigenforge.svd(a, False, vectors, accuracy=accuracy, trace=trace, **options)
    if not vectors:
        return whole[..., wanted].copy()
    parts = whole.U[..., wanted], whole.S[..., wanted], whole.Vh[..., wanted, :]
    return _result(tuple(part.copy() for part in parts), subset, whole.info)


@np.errstate(under="ignore")
def bidiagonal(
    d: Array,
    e: Array,
    subset: Subset,
    vectors: bool,
    name: str,
    trace: bool,
    options: dict[str, Any],
) -> Any:
    """`svd_bidiagonal` or its form for values, with a subset. d and e have one dtype."""
    n, dtype, real = d.size, d.dtype, inputs.REAL_OF[d.dtype]
    if name == "auto":
        name = subsets.automatic("svd_bidiagonal", n, vectors, "absolute", options)
    method, settings = select("svd_bidiagonal_subset", name, n, real, vectors, options)
    keywords = {"vectors": vectors, **settings, **adapting(name, method)}
    info = Info("svd_bidiagonal", method.name, trace)
    exponent = inputs.safe_exponent(inputs.largest_part(d, e), dtype)
    d, e = (inputs.times_power_of_two(x, -exponent) for x in (d, e))
    left, s, right = solve_bidiagonal(method, info, np.abs(d), np.abs(e), subset, dtype, keywords)
    if vectors:
        u_phases, v_phases = bidiagonal_phases(d, e)
        left, right = left * u_phases, right * v_phases.conj()
    left, s, right = _finish(info.method, (left, s, right), exponent)
    return _result((left.T, s, right), subset, info) if vectors else s


def solve_bidiagonal(
    method: Method,
    info: Info,
    d: Array,
    e: Array,
    subset: Subset,
    dtype: np.dtype[Any],
    keywords: dict[str, Any],
) -> Triples:
    """Run a method for `svd_bidiagonal_subset`, which need not know of order 1."""
    n, keywords, vectors = d.size, dict(keywords), keywords["vectors"]
    if n == 1:
        return (np.eye(n, dtype=dtype), d, np.eye(n, dtype=dtype)) if vectors else (None, d, None)
    if keywords.pop("_adapt", False):
        if subsets.is_few(subset, d, e):
            with contextlib.suppress(ConvergenceError):
                return _run(method, info, (d, e), (n, n), subset, dtype, keywords)
        info.method = registry().problems["svd_bidiagonal"].automatic(n, vectors)
        method = registry().get("svd_bidiagonal_subset", info.method)
        keywords = {"vectors": vectors, **method._settings(d.dtype, {})}
    return _run(method, info, (d, e), (n, n), subset, dtype, keywords)


def _run(
    method: Method,
    info: Info,
    operands: tuple[Array, ...],
    shape: tuple[int, ...],
    subset: Subset,
    dtype: np.dtype[Any],
    keywords: dict[str, Any],
) -> Triples:
    name, (m, n), k = method.name, shape, size(subset)
    returned = method._run(info, (*operands, subset), keywords)
    u, s, vh = outputs.unpack(name, returned, "U", "S", "Vh")
    s = outputs.finite_array(name, "S", s, (k,), inputs.REAL_OF[dtype])
    if not keywords["vectors"]:
        return None, s, None
    left = outputs.array(name, "U", u, (m, k), dtype, True)
    return left, s, outputs.array(name, "Vh", vh, (k, n), dtype)


def _finish(method: str, found: Triples, exponent: int) -> Triples:
    """Sort, fix signs and scale back."""
    left, s, right = found
    order = np.argsort(-np.abs(s), kind="stable")
    values = outputs.unscaled("the singular values", np.abs(s[order]), exponent)
    if left is None:
        return None, values, None
    outputs.require_finite(method, U=left)
    right, phases = subsets.with_signs(method, "Vh", right, order)
    with np.errstate(under="ignore"):
        return left[order] * (np.copysign(1, s[order]) * phases.conj())[:, None], values, right


def _result(parts: tuple[Array, ...], subset: Subset, info: Info) -> SVDResult:
    result = SVDResult(*parts)
    result.info, info.subset = info, subset
    return result


def by_choosing(solver: Method, problem: str) -> Method:
    """A method that finds all the triples, and keeps some."""

    def solve(*arguments: Any, vectors: bool, info: Info, **options: Any) -> Triples:
        first, *others, subset = arguments
        shape = (1,) * solver.stacks + (len(first), first.shape[-1])
        operands = first[None] if solver.stacks else first, *others
        returned = solver._run(info, operands, {"vectors": vectors, **options})
        left, s, right = singular.triples(solver.name, returned, shape, first.dtype, vectors)
        outputs.require_finite(solver.name, S=s)  # Sorting would move NaN out of sight.
        keep = subset.positions(-np.abs(s[0]))
        return (
            (left[0, keep].T, s[0, keep], right[0, keep]) if vectors else (None, s[0, keep], None)
        )

    return solver.derive(problem, solve)
