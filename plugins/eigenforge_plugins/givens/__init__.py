"""QR and the reductions by plane rotations: Givens's, and Gentleman's without square roots."""

import eigenforge as ef

_SUMMARIES = {
    "givens": "Plane rotations that skip zeros, so banded input is cheap.",
    "gentleman": "Plane rotations without square roots, at half the multiplications.",
}
_MODULES = {
    "qr": "qr",
    "hessenberg": "reductions",
    "tridiagonalize": "reductions",
    "bidiagonalize": "reductions",
}


@ef.hookimpl
def eigenforge_transformations() -> list[ef.Transformation]:
    return [
        ef.Transformation(name, problem, f"{__name__}.{module}:{name}_{problem}", summary)
        for name, summary in _SUMMARIES.items()
        for problem, module in _MODULES.items()
    ]
