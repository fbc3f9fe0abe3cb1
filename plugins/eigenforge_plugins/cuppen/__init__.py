"""Divide and conquer for eigenvalues and singular values, and the rank-one update at its heart."""

import eigenforge as ef

_OPTIONS = {
    "max_iterations": ef.Option(100, "The cap on steps for one secular root.", minimum=1),
}


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="cuppen",
            problem="eigh_tridiagonal",
            function=f"{__name__}.divide:solve",
            summary="Divide and conquer; the fastest at all but small orders.",
            options=_OPTIONS,
            warmup_orders=(300, 700),
        ),
        ef.Solver(
            name="divide-and-conquer",
            problem="svd_bidiagonal",
            function=f"{__name__}.singular:solve",
            summary="Cuppen's idea for the SVD; the fastest with vectors, which it always makes.",
            options=_OPTIONS,
            warmup_orders=(300, 700),
        ),
        ef.Solver(
            name="cuppen",
            problem="eigh_update",
            function=f"{__name__}.update:solve",
            summary="One merge of divide and conquer: a secular equation and one product.",
            options=_OPTIONS,
            warmup_orders=(300, 700),
        ),
    ]
