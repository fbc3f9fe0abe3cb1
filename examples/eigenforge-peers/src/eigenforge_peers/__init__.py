"""An example plugin that wraps other libraries. It declares a method for each that is installed."""

from importlib.util import find_spec

import eigenforge as ef

_FRAMEWORKS = {"torch": "PyTorch", "jax": "JAX"}


def _of_frameworks(kind: type[ef.Method], *problems: str) -> list[ef.Method]:
    return [
        kind(
            name=name,
            problem=problem,
            function=f"{__name__}.{name}_peer:PEER.{problem}",
            summary=f"{title}'s linalg.{problem}, on the CPU.",
            stacks=problem in ("eigh", "svd"),
        )
        for name, title in _FRAMEWORKS.items()
        if find_spec(name)
        for problem in problems
    ]


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Method]:
    of_flint = [
        ef.Solver(
            name="flint",
            problem=problem,
            function=f"{__name__}.flint_peer:{problem}",
            summary="FLINT's complex QR iteration, in multiple precision.",
            options={"bits": ef.Option(128, "The working precision.", minimum=53)},
            vectors=problem == "eig",  # In a cluster they are not orthogonal.
            max_order=100,
        )
        for problem in ("eig", "eigh")
        if find_spec("flint")
    ]
    return [*of_flint, *_of_frameworks(ef.Solver, "eigh", "eig", "svd")]


@ef.hookimpl
def eigenforge_transformations() -> list[ef.Method]:
    return _of_frameworks(ef.Transformation, "qr")
