"""Francis's implicit QR algorithm for general matrices."""

import eigenforge as ef


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="francis",
            problem="schur",
            function=f"{__name__}.driver:solve",
            summary="Multishift QR with aggressive early deflation.",
            options={
                "max_iterations": ef.Option(300, "The cap on sweeps for one deflation.", minimum=1),
                "reduction": ef.Option("auto", "The `hessenberg` method that comes first."),
            },
            warmup_orders=(400,),
        )
    ]
