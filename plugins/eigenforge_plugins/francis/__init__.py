"""Francis's implicit QR algorithm for general matrices."""

from typing import Any

import eigenforge as ef

MAX_ITERATIONS = 300
# Up to this order one kernel does everything: its workspace then stays close to the processor.
WHOLE_UP_TO = 64


def _is_small(shape: tuple[int, ...], dtype: Any, vectors: bool) -> bool:
    return 2 <= shape[-1] <= WHOLE_UP_TO


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="francis",
            problem="schur",
            function=f"{__name__}.driver:solve",
            summary="Multishift QR with aggressive early deflation.",
            options={
                "max_iterations": ef.Option(
                    MAX_ITERATIONS, "The cap on sweeps for one deflation.", minimum=1
                ),
                "reduction": ef.Option("auto", "The `hessenberg` method that comes first."),
            },
            warmup_orders=(WHOLE_UP_TO + 1, 400),
            small={
                "eig": ef.SmallKernel(
                    f"{__name__}.whole:eig",
                    takes=_is_small,
                    counters=("iterations", "balanced"),
                    reduction="householder",
                )
            },
        )
    ]
