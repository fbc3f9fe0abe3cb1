"""An example plugin, with one solver and one transformation.

This module only declares them. Each function is named by a string, so that its module is not
imported until the method is used.
"""

import eigenforge as ef


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="bisection",
            problem="eigh_tridiagonal",
            function=f"{__name__}.bisection:solve",
            summary="Sturm bisection for the values, inverse iteration for the vectors.",
            options={
                "max_iterations": ef.Option(10, "The cap on steps of inverse iteration.", minimum=1)
            },
            max_order=1000,
        )
    ]


@ef.hookimpl
def eigenforge_transformations() -> list[ef.Transformation]:
    return [
        ef.Transformation(
            name="lanczos",
            problem="tridiagonalize",
            function=f"{__name__}.lanczos:tridiagonalize",
            summary="The Lanczos process with full reorthogonalization.",
            max_order=1000,
        )
    ]
