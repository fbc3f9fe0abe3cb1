"""Reductions by Householder reflectors."""

import eigenforge as ef


@ef.hookimpl
def eigenforge_transformations() -> list[ef.Transformation]:
    return [
        ef.Transformation(
            name="householder",
            problem="tridiagonalize",
            function=f"{__name__}.tridiagonal.driver:tridiagonalize",
            summary="Householder reflectors: fused in the cache, blocked beyond it.",
            warmup_orders=(200, 2800),
        )
    ]
