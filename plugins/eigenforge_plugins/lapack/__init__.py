"""LAPACK through NumPy and SciPy: the baseline, and the only plugin that may call it."""

import eigenforge as ef


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="lapack",
            problem="eigh",
            function=f"{__name__}.hermitian:eigh",
            summary="The baseline: LAPACK's syevd and heevd.",
            stacks=True,
        ),
        ef.Solver(
            name="lapack",
            problem="eigh_tridiagonal",
            function=f"{__name__}.hermitian:eigh_tridiagonal",
            summary="The baseline: LAPACK's stevd.",
        ),
        ef.Solver(
            name="lapack",
            problem="eigh_update",
            function=f"{__name__}.hermitian:eigh_update",
            summary="The baseline: form the updated matrix and call syevd or heevd.",
        ),
    ]


@ef.hookimpl
def eigenforge_transformations() -> list[ef.Transformation]:
    return [
        ef.Transformation(
            name="lapack",
            problem="tridiagonalize",
            function=f"{__name__}.hermitian:tridiagonalize",
            summary="The baseline: LAPACK's sytrd and hetrd.",
        )
    ]
