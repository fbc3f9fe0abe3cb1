"""QR, the reductions and streaming fits by Gentleman's rotations, which need no square roots."""

import eigenforge as ef
from eigenforge_plugins.givens import transformations


@ef.hookimpl
def eigenforge_transformations() -> list[ef.Transformation]:
    summary = "Plane rotations without square roots, at half the multiplications."
    return transformations("gentleman", summary)


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    summary = "Gentleman's rotations add rows, and Saunders's downdating removes them."
    return [ef.Solver("gentleman", "streaming_lstsq", f"{__name__}.streaming:update", summary)]
