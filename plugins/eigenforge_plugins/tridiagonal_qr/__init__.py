"""The implicit QR algorithm for symmetric tridiagonal matrices."""

import eigenforge as ef


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="tridiagonal-qr",
            problem="eigh_tridiagonal",
            function=f"{__name__}.driver:solve",
            summary="Implicit QR with Wilkinson's shift; the fastest at small orders.",
            warmup_orders=(200,),
            options={
                "max_iterations": ef.Option(
                    30, "The cap on sweeps, per eigenvalue on average.", minimum=1
                )
            },
        )
    ]
