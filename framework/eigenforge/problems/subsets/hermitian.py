"""Some eigenpairs of a Hermitian matrix: the calls, and methods from those of other problems."""

import contextlib
from typing import Any

import numpy as np

import eigenforge
from eigenforge._errors import ConvergenceError
from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.kernels.phases import running_phases
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.registry import registry
from eigenforge.plugin.selection import select
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.hermitian.results import EighResult
from eigenforge.problems.subsets import conventions as subsets
from eigenforge.problems.subsets.conventions import Pairs
from eigenforge.problems.subsets.subset import Subset, scaled


def dense(
    a: Array,
    uplo: Any,
    subset: Subset,
    vectors: bool,
    accuracy: str,
    name: str,
    trace: bool,
    options: dict[str, Any],
) -> Any:
    """`eigh` or `eigvalsh` with a subset."""
    n, which = a.shape[-1], hermitian.triangle(uplo)
    if name == "auto" and a.ndim > 2 and not subset.by_value and n < subsets.FEW_FROM:
        return _of_small_stack(a, uplo, subset, vectors, accuracy, trace, options)
    if name == "auto":
        name = subsets.automatic("eigh", n, vectors, accuracy, options)
    method, settings = select("eigh_subset", name, n, a.dtype, vectors, options, accuracy)
    keywords = {"vectors": vectors, **settings, **adapting(name, method)}
    info = Info("eigh", method.name, trace)
    info.triangle, info.subset = which, subset
    reader = hermitian.Reader("a", a, uplo)

    def solve(index: tuple[int, ...]) -> Pairs:
        work, exponent = reader.load(index, a.dtype)
        pairs = solve_dense(method, info, work, scaled(subset, -exponent), keywords)
        return subsets.finish(info.method, pairs, subset, exponent)

    result = subsets.result(solve, a.shape, a.dtype, subset, vectors, info)
    reader.warn(stacklevel=4)
    return result


def _of_small_stack(
    a: Array,
    uplo: Any,
    subset: Subset,
    vectors: bool,
    accuracy: str,
    trace: bool,
    options: dict[str, Any],
) -> Any:
    """All the pairs of the whole stack at once cost less than a call for each matrix."""
    wanted = slice(subset.low, subset.high + 1)
    if not vectors:
        return eigenforge.eigvalsh(a, uplo, accuracy=accuracy, **options)[..., wanted].copy()
    whole = eigenforge.eigh(a, uplo, accuracy=accuracy, trace=trace, **options)
    part = EighResult(*(x[..., wanted].copy() for x in whole))
    part.info, part.info.subset = whole.info, subset
    return part


def adapting(name: str, method: Method) -> dict[str, bool]:
    """The keyword that lets "auto" think again once it has the tridiagonal form."""
    return {"_adapt": True} if name == "auto" and method.name == subsets.FEW else {}


def solve_dense(
    method: Method, info: Info, a: Array, subset: Subset, keywords: dict[str, Any]
) -> Pairs:
    """Run a method for `eigh_subset` on a scaled matrix of any order, which it may overwrite."""
    if len(a) < 2:
        return subsets.of_diagonal(subset, a.diagonal(), a.dtype, keywords["vectors"])
    return subsets.run(method, info, (a,), subset, a.dtype, keywords)


def tridiagonal(
    d: Array,
    e: Array,
    subset: Subset,
    vectors: bool,
    name: str,
    trace: bool,
    options: dict[str, Any],
) -> Any:
    """`eigh_tridiagonal` or its form for values, with a subset. d and e are checked copies."""
    n, dtype = d.size, e.dtype
    if name == "auto":
        name = subsets.automatic("eigh_tridiagonal", n, vectors, "absolute", options)
    method, settings = select("eigh_tridiagonal_subset", name, n, d.dtype, vectors, options)
    info = Info("eigh_tridiagonal", method.name, trace)
    info.subset = subset

    def solve(index: tuple[int, ...]) -> Pairs:
        if n < 2:
            return subsets.of_diagonal(subset, d, dtype, vectors)
        exponent = inputs.safe_exponent(inputs.largest_part(d, e), dtype)
        for part in (d, e) if exponent else ():
            inputs.times_power_of_two(part, -exponent, in_place=True)
        real = d, e if dtype == d.dtype else np.abs(e)
        keywords = {"vectors": vectors, **settings, **adapting(name, method)}
        w, rows = solve_tridiagonal(
            method, info, real, scaled(subset, -exponent), d.dtype, keywords
        )
        if rows is not None and dtype != d.dtype:
            rows = rows * running_phases(e)
        return subsets.finish(info.method, (w, rows), subset, exponent)

    return subsets.result(solve, (n, n), dtype, subset, vectors, info)


def solve_tridiagonal(
    method: Method,
    info: Info,
    t: tuple[Array, Array],
    subset: Subset,
    dtype: np.dtype[Any],
    keywords: dict[str, Any],
) -> Pairs:
    """Run a method for `eigh_tridiagonal_subset`. The vectors come in `dtype`."""
    keywords = dict(keywords)
    if keywords.pop("_adapt", False):
        if subsets.is_few(subset, *t):
            with contextlib.suppress(ConvergenceError):
                info.method = method.name
                return subsets.run(method, info, t, subset, dtype, keywords)
        vectors = keywords["vectors"]
        info.method = registry().problems["eigh_tridiagonal"].automatic(t[0].size, vectors)
        method = registry().get("eigh_tridiagonal_subset", info.method)
        keywords = {"vectors": vectors, **method._settings(t[0].dtype, {})}
    return subsets.run(method, info, t, subset, dtype, keywords)


def by_choosing(solver: Method, problem: str) -> Method:
    """A method that finds all the eigenpairs, and keeps some."""

    def solve(*arguments: Any, vectors: bool, info: Info, **options: Any) -> Pairs:
        first, *others, subset = arguments
        stack, n = (1,) if solver.stacks else (), len(first)
        operands = first[None] if stack else first, *others
        returned = solver._run(info, operands, {"vectors": vectors, **options})
        w, rows = outputs.eigenpairs(solver.name, returned, (*stack, n), first.dtype, vectors)
        outputs.require_finite(solver.name, eigenvalues=w)  # Sorting would move NaN out of sight.
        w, rows = subsets.chosen(subset, w.reshape(n), None if rows is None else rows.reshape(n, n))
        return w, None if rows is None else rows.T

    return solver.derive(problem, solve)
