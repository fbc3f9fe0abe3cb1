"""Every digit of every value: the fast solver's vectors, refined with error-free products."""

import eigenforge as ef

_CAP = ef.Option(30, "The cap on steps. Reaching it gives an `AccuracyWarning`.", minimum=1)


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="ogita-aishima",
            problem=problem,
            function=f"{__name__}.solvers:{problem}",
            summary="The fast solver's result, refined to the last digit by error-free products.",
            options={"max_iterations": _CAP},
            relative_accuracy=True,
            full_accuracy=True,
            warmup_orders=(130,),
        )
        for problem in ("eigh", "svd", "eigh_factored")
    ]
