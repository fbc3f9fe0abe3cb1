"""Jacobi's methods: slower than reduction, but they keep the small values of a graded matrix."""

from typing import Any

import eigenforge as ef

CAP = 60
# Up to this dimension a group of matrices, one in each vector lane, stays in the cache.
LANES_UP_TO = 24
# A multiple of the lanes of every vector, so that no piece of a stack leaves some empty.
_GROUP = 8

_CAP = {"max_iterations": ef.Option(CAP, "The cap on sweeps.", minimum=1)}
_ORDERING = ef.Option(
    "rows", "How an unblocked sweep visits the pairs.", choices=("rows", "columns")
)
_PRECONDITION = ef.Option(True, "Start from approximate vectors where that is as accurate.")
_FACTOR = {
    **_CAP,
    "jqr": ef.Option("auto", "The `jqr` method that comes first."),
    "pivoting": ef.Option("complete", "Its pivoting.", choices=("complete", "partial")),
}
_HYPERBOLIC = "A signed factorization, then one-sided hyperbolic Jacobi."
_REFINED = "Vectors from the fast solver, then a few hyperbolic sweeps."


def _fits_lanes(shape: tuple[int, int, int], dtype: Any, vectors: bool) -> bool:
    return max(shape[1:]) <= LANES_UP_TO


def _in_lanes(problem: str) -> dict[str, ef.SmallKernel]:
    return {problem: ef.SmallKernel(f"{__name__}.small:{problem}", _fits_lanes, group=_GROUP)}


def _hyperbolic(name: str, problem: str, function: str) -> ef.Solver:
    return ef.Solver(
        name=name,
        problem=problem,
        function=f"{__name__}.hyperbolic:{function}",
        summary=_REFINED if name == "refined" else _HYPERBOLIC,
        options=_CAP if problem == "eigh" else _FACTOR,
        relative_accuracy=True,
    )


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        _hyperbolic("jacobi-hyperbolic", "eigh", "eigh"),
        _hyperbolic("jacobi-hyperbolic", "eigh_factored", "eigh_factored"),
        _hyperbolic("jacobi-hyperbolic", "hsvd", "hsvd"),
        _hyperbolic("refined", "eigh", "refined_eigh"),
        _hyperbolic("refined", "eigh_factored", "refined_factored"),
        ef.Solver(
            name="jacobi-cyclic",
            problem="eigh",
            function=f"{__name__}.two_sided:cyclic",
            summary="Every pair in turn; blocked for large orders, and across a stack for small.",
            options={**_CAP, "ordering": _ORDERING},
            stacks=True,
            small=_in_lanes("eigh"),
            relative_accuracy=True,
            warmup_orders=(40, 130),
        ),
        ef.Solver(
            name="jacobi-threshold",
            problem="eigh",
            function=f"{__name__}.two_sided:threshold",
            summary="Every pair in turn, but the early sweeps skip the small entries.",
            options={**_CAP, "ordering": _ORDERING},
            relative_accuracy=True,
            max_order=500,
        ),
        ef.Solver(
            name="jacobi-classical",
            problem="eigh",
            function=f"{__name__}.two_sided:classical",
            summary="Always the largest entry, found through the maxima of the rows.",
            options=_CAP,
            relative_accuracy=True,
            max_order=300,
        ),
        ef.Solver(
            name="jacobi-one-sided",
            problem="svd",
            function=f"{__name__}.one_sided:solve",
            summary="Blocked sweeps on the factor of a pivoted QR; across a stack if small.",
            options={**_CAP, "precondition": _PRECONDITION},
            stacks=True,
            small=_in_lanes("svd"),
            relative_accuracy=True,
            warmup_orders=(40, 130),
        ),
    ]
