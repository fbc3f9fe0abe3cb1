"""Moler and Stewart's QZ algorithm for general pencils."""

import eigenforge as ef


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="moler-stewart",
            problem="qz",
            function=f"{__name__}.driver:solve",
            summary="Multishift QZ with aggressive early deflation.",
            options={
                "max_iterations": ef.Option(300, "The cap on sweeps for one deflation.", minimum=1),
            },
            warmup_orders=(200, 420),
        )
    ]
