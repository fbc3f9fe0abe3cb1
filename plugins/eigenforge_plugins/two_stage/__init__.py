"""Tridiagonal form by way of band form (Bischof, Lang and Sun, 2000)."""

import eigenforge as ef


@ef.hookimpl
def eigenforge_transformations() -> list[ef.Transformation]:
    return [
        ef.Transformation(
            name="two-stage",
            problem="tridiagonalize",
            function=f"{__name__}.driver:tridiagonalize",
            summary="To a band by matrix products, then bulge chasing; fastest at large orders.",
            warmup_orders=(130,),
        )
    ]
