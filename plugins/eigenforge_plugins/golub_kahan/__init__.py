"""Implicit QR for the SVD of a bidiagonal matrix, with shifts and without; and fits by the SVD."""

import eigenforge as ef


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    cap = "The cap on sweeps, per singular value on average."
    return [
        ef.Solver(
            name="golub-kahan",
            problem="svd_bidiagonal",
            function=f"{__name__}.driver:golub_kahan",
            summary="Implicit QR, with zero shifts where small values need them.",
            options={"max_iterations": ef.Option(60, cap, minimum=1)},
        ),
        ef.Solver(
            name="flip-flap",
            problem="svd_bidiagonal",
            function=f"{__name__}.driver:flip_flap",
            summary="Repeated QR of the transposed factor: linear convergence, slow on clusters.",
            options={"max_iterations": ef.Option(2000, cap, minimum=1)},
            conditional=True,
            max_order=200,
        ),
        ef.Solver(
            name="svd",
            problem="lstsq",
            function=f"{__name__}.fit:solve",
            summary="By the singular value decomposition, which it also gives the values of.",
        ),
    ]
