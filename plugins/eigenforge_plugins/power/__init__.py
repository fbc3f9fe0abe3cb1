"""The power method."""

import eigenforge as ef


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="power",
            problem="dominant_eig",
            function=f"{__name__}.iteration:solve",
            summary="Repeated products with the matrix; one eigenvalue must be the largest.",
            options={
                "max_iterations": ef.Option(10_000, "The cap on products.", minimum=1),
                "tolerance": ef.Option(
                    0.0, "Stop when ‖A x - λ x‖ ≤ this × |λ|, or at rounding level.", minimum=0
                ),
                "v0": ef.Option(None, "The starting vector; by default a seeded random one."),
            },
            conditional=True,
        )
    ]
