"""QR, the reductions and Cholesky updates by Givens's plane rotations.

`gentleman` shares the drivers, and so lies within this package, but has an entry point of its own.
"""

import eigenforge as ef

_MODULES = {
    "qr": "qr",
    "hessenberg": "reductions",
    "tridiagonalize": "reductions",
    "bidiagonalize": "reductions",
}


def transformations(name: str, summary: str) -> list[ef.Transformation]:
    """The factorization and the reductions by one kind of rotation."""
    return [
        ef.Transformation(name, problem, f"{__name__}.{module}:{name}_{problem}", summary)
        for problem, module in _MODULES.items()
    ]


@ef.hookimpl
def eigenforge_transformations() -> list[ef.Transformation]:
    update = ef.Transformation(
        "givens",
        "cholesky_update",
        f"{__name__}.cholesky:update",
        "Plane rotations add rows, and hyperbolic ones in mixed form remove them.",
    )
    summary = "Plane rotations that skip zeros, so banded input is cheap."
    return [*transformations("givens", summary), update]
