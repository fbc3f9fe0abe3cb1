"""A problem for a part of each spectrum. Every method for the whole serves it too."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from eigenforge._info import Info
from eigenforge._types import Array
from eigenforge.plugin.declarations import ComposedSolver, Method
from eigenforge.plugin.problem import Call, Problem
from eigenforge.problems.hermitian import declarations as whole_hermitian
from eigenforge.problems.qr.declarations import after_reduction
from eigenforge.problems.singular import declarations as whole_singular
from eigenforge.problems.subsets import calls, hermitian, singular
from eigenforge.problems.subsets.conventions import FEW, FEW_FROM, Pairs
from eigenforge.problems.subsets.subset import Subset, size

_WHOLE = {p.name: p for p in (*whole_hermitian.PROBLEMS, *whole_singular.PROBLEMS)}


def _from_tridiagonal(solver: Method) -> Method:
    """Only the wanted vectors are transformed back."""

    def solve(a: Array, subset: Subset, /, *, info: Info, reduction: str, **keywords: Any) -> Pairs:
        # How many values lie in an interval is known only after the reduction.
        count = len(a) // 4 + 1 if subset.by_value else size(subset)
        d, e, q = whole_hermitian.reduce(a, reduction, count if keywords["vectors"] else 0, info)
        w, rows = hermitian.solve_tridiagonal(solver, info, (d, e), subset, a.dtype, keywords)
        if rows is None:
            return w, None
        return w, whole_hermitian.transformed_back(q, rows) if w.size else rows.T

    return after_reduction(solver, "tridiagonalize", "eigh_subset", solve)


def _from_bidiagonal(solver: Method) -> Method:
    def solve(a: Array, subset: Subset, /, *, info: Info, reduction: str, **keywords: Any) -> Any:
        def inner(d: Array, e: Array) -> Any:
            return singular.solve_bidiagonal(solver, info, d, e, subset, a.dtype, keywords)

        return whole_singular.through_bidiagonal(a, reduction, inner, keywords["vectors"], info)

    return after_reduction(solver, "bidiagonalize", "svd_subset", solve)


def _unless_reduced(compose: Callable[[Method], Method], method: Method) -> Method | None:
    """A method that comes after a reduction gets here by way of its condensed problem."""
    reduced = isinstance(method, ComposedSolver) and "reduction" in method.options
    return None if reduced else compose(method)


def _call(whole: Call) -> Call:
    def spectrum(eigenvalues: Array) -> Array:
        assert whole.spectrum is not None
        return calls.tested_part(whole.spectrum(eigenvalues))

    measure = f"{__package__}.accuracy:{whole.name}"
    name, function = f"{whole.name}_subset", calls.POSED[whole.name]
    return Call(
        name,
        function,
        measure,
        whole.fields,
        values_only=whole.values_only,
        spectrum=spectrum,
        variant_of=whole.name,
    )


def _problem(
    name: str, by_choosing: Callable[..., Method], condensed: dict[str, Any], for_values: bool
) -> Problem:
    """`for_values` says whether the method for a few values is also the choice without vectors."""
    whole = _WHOLE[name]

    def auto(order: int, vectors: bool) -> str:
        few = order >= FEW_FROM and (vectors or for_values)
        return FEW if few else whole.automatic(order, vectors)

    compose = partial(by_choosing, problem=f"{name}_subset")
    return replace(
        whole,
        name=f"{name}_subset",
        calls=[_call(call) for call in whole.calls],
        auto=auto,
        pose=lambda a: calls.with_range(whole.arguments(a)),
        composed_from={name: partial(_unless_reduced, compose), **condensed},
        batched=False,
        main=False,
        position=whole.position + 4,
    )


PROBLEMS = [
    _problem("eigh", hermitian.by_choosing, {"eigh_tridiagonal_subset": _from_tridiagonal}, True),
    _problem("eigh_tridiagonal", hermitian.by_choosing, {}, True),
    # dqds keeps the small singular values, and costs little beside the reduction.
    _problem("svd", singular.by_choosing, {"svd_bidiagonal_subset": _from_bidiagonal}, False),
    _problem("svd_bidiagonal", singular.by_choosing, {}, False),
]
