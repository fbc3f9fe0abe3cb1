"""Implicit QR for the SVD of a bidiagonal matrix, with shifts and without; and fits by the SVD."""

from typing import Any

import eigenforge as ef

CAP = 60
# The order up to which one kernel with the plainest reduction beats the steps that Python drives,
# by the kind of dtype. An oblong matrix may take as much arithmetic, while it fits in the cache.
_WHOLE_UP_TO, _MOST_ENTRIES = {"f": 72, "c": 52}, 2**15
# With so few columns, blocked steps have nothing to gain even on a much longer matrix.
_NARROW, _MOST_NARROW_ENTRIES = 12, 2**18


def _is_small(shape: tuple[int, int, int], dtype: Any, vectors: bool) -> bool:
    _, m, n = shape
    if min(m, n) <= _NARROW:
        return m * n <= _MOST_NARROW_ENTRIES
    return m * n <= _MOST_ENTRIES and m * n * min(m, n) <= _WHOLE_UP_TO[dtype.kind] ** 3


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    cap = "The cap on sweeps, per singular value on average."
    return [
        ef.Solver(
            name="golub-kahan",
            problem="svd_bidiagonal",
            function=f"{__name__}.driver:golub_kahan",
            summary="Implicit QR, with zero shifts where small values need them.",
            options={"max_iterations": ef.Option(CAP, cap, minimum=1)},
            small={
                "svd": ef.SmallKernel(
                    f"{__name__}.small:svd",
                    _is_small,
                    reduction="householder",
                    history="off-diagonal entry",
                )
            },
        ),
        ef.Solver(
            name="flip-flap",
            problem="svd_bidiagonal",
            function=f"{__name__}.driver:flip_flap",
            summary="Repeated QR of the transposed factor: linear convergence, slow on clusters.",
            options={"max_iterations": ef.Option(2000, cap, minimum=1)},
            conditional=True,
            max_order=200,
        ),
        ef.Solver(
            name="svd",
            problem="lstsq",
            function=f"{__name__}.fit:solve",
            summary="By the singular value decomposition, which it also gives the values of.",
        ),
    ]
