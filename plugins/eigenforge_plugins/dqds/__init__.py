"""The differential qd algorithm with shifts."""

from typing import Any

import eigenforge as ef

CAP = 200
# The order up to which one kernel with the plainest reduction beats the steps that Python drives,
# by the kind of dtype. An oblong matrix may take as much arithmetic, while it fits in the cache.
_WHOLE_UP_TO, _MOST_ENTRIES = {"f": 88, "c": 68}, 2**15
# With so few columns, blocked steps have nothing to gain even on a much longer matrix.
_NARROW, _MOST_NARROW_ENTRIES = 12, 2**18


def _is_small(shape: tuple[int, int, int], dtype: Any, vectors: bool) -> bool:
    _, m, n = shape
    if min(m, n) <= _NARROW:
        return m * n <= _MOST_NARROW_ENTRIES
    return m * n <= _MOST_ENTRIES and m * n * min(m, n) <= _WHOLE_UP_TO[dtype.kind] ** 3


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="dqds",
            problem="svd_bidiagonal",
            function=f"{__name__}.iteration:solve",
            summary="Values only; those of a bidiagonal all come out with small relative error.",
            options={
                "max_iterations": ef.Option(
                    CAP, "The cap on steps, per value on average.", minimum=1
                )
            },
            small={
                "svd": ef.SmallKernel(f"{__name__}.small:svd", _is_small, reduction="householder")
            },
            vectors=False,
            relative_accuracy=True,
        )
    ]
