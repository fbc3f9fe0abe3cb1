"""The differential qd algorithm with shifts."""

import eigenforge as ef


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="dqds",
            problem="svd_bidiagonal",
            function=f"{__name__}.iteration:solve",
            summary="Values only; those of a bidiagonal all come out with small relative error.",
            options={
                "max_iterations": ef.Option(
                    200, "The cap on steps, per value on average.", minimum=1
                )
            },
            vectors=False,
            relative_accuracy=True,
        )
    ]
