"""A part of a spectrum by Sturm counts and inverse iteration, in O(n k) memory."""

import eigenforge as ef


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="sturm",
            problem=problem,
            function=f"{__name__}.driver:{function}",
            summary="Multisection and inverse iteration; the fastest for a few values of many.",
            options={
                "max_iterations": ef.Option(20, "The cap on steps of inverse iteration.", minimum=1)
            },
        )
        for problem, function in (
            ("eigh_tridiagonal_subset", "eigenpairs"),
            ("svd_bidiagonal_subset", "singular_triples"),
        )
    ]
