"""QR and the reductions by Householder reflectors."""

import eigenforge as ef


def _is_small(shape: tuple[int, int, int], dtype: object, vectors: bool) -> bool:
    from eigenforge_plugins.householder.qr import small

    return small.takes(*shape[1:])


@ef.hookimpl
def eigenforge_transformations() -> list[ef.Transformation]:
    return [
        ef.Transformation(
            name="householder",
            problem="qr",
            function=f"{__name__}.qr.driver:qr",
            summary="Householder reflectors on micropanels; a reduction tree for tall matrices.",
            options={"pivoting": ef.Option(False, "Take the longest remaining column first.")},
            warmup_orders=(40, 400),
            small={
                "qr": ef.SmallKernel(f"{__name__}.qr.small:qr", _is_small, counters=(), cost=1 / 8)
            },
        ),
        ef.Transformation(
            name="householder",
            problem="hessenberg",
            function=f"{__name__}.two_sided.hessenberg:hessenberg",
            summary="Householder reflectors: fused, or blocked for very large orders.",
            warmup_orders=(400,),
        ),
        ef.Transformation(
            name="householder",
            problem="tridiagonalize",
            function=f"{__name__}.tridiagonal.driver:tridiagonalize",
            summary="Householder reflectors: fused in the cache, blocked beyond it.",
            warmup_orders=(300, 700),
        ),
        ef.Transformation(
            name="householder",
            problem="bidiagonalize",
            function=f"{__name__}.two_sided.bidiagonal:bidiagonalize",
            summary="Householder reflectors from both sides in turn; fused or blocked.",
            warmup_orders=(400,),
        ),
    ]
