"""Rutishauser's LR iteration for Hermitian matrices, in its explicit form and without shifts."""

import eigenforge as ef


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="lr",
            problem="eigh",
            function=f"{__name__}.iteration:solve",
            summary="Factor, and multiply in reverse: linear convergence, if the moduli differ.",
            options={"max_iterations": ef.Option(3000, "The cap on pairs of steps.", minimum=1)},
            conditional=True,
            max_order=24,
        )
    ]
