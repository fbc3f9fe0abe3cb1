"""The implicit QR algorithm for symmetric tridiagonal matrices."""

from typing import Any

import eigenforge as ef

CAP = 30
# The order up to which one kernel with the plainest reduction beats the steps that Python drives,
# by the kind of dtype and whether vectors are wanted.
_WHOLE_UP_TO = {("f", False): 88, ("c", False): 72, ("f", True): 64, ("c", True): 48}


def _is_small(shape: tuple[int, int, int], dtype: Any, vectors: bool) -> bool:
    return shape[2] <= _WHOLE_UP_TO[dtype.kind, bool(vectors)]


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="tridiagonal-qr",
            problem="eigh_tridiagonal",
            function=f"{__name__}.driver:solve",
            summary="Implicit QR with Wilkinson's shift; the fastest at small orders.",
            warmup_orders=(200,),
            small={
                "eigh": ef.SmallKernel(
                    f"{__name__}.small:eigh",
                    _is_small,
                    reduction="householder",
                    history="off-diagonal entry",
                )
            },
            options={
                "max_iterations": ef.Option(
                    CAP, "The cap on sweeps, per eigenvalue on average.", minimum=1
                )
            },
        )
    ]
