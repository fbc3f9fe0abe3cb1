"""Jacobi's methods: slower than reduction, but they keep the small values of a graded matrix."""

import eigenforge as ef

_CAP = {"max_iterations": ef.Option(60, "The cap on sweeps.", minimum=1)}
_ORDERING = ef.Option(
    "rows", "How an unblocked sweep visits the pairs.", choices=("rows", "columns")
)
_PRECONDITION = ef.Option(True, "Start from approximate vectors where that is as accurate.")


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="jacobi-cyclic",
            problem="eigh",
            function=f"{__name__}.two_sided:cyclic",
            summary="Every pair in turn; blocked for large orders, and across a stack for small.",
            options={**_CAP, "ordering": _ORDERING},
            stacks=True,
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
            relative_accuracy=True,
            warmup_orders=(40, 130),
        ),
    ]
