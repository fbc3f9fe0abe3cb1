"""From the keywords of a call to the method that runs it."""

from typing import Any

import numpy as np

from eigenforge.plugin.declarations import Method, Option
from eigenforge.plugin.registry import registry


def select(
    problem: str,
    name: str,
    order: int,
    dtype: np.dtype[Any],
    vectors: bool,
    given: dict[str, Any],
    accuracy: str = "absolute",
    stacked: int | None = None,
) -> tuple[Method, dict[str, Any]]:
    """The method, and its options checked and completed. The dictionary must not be changed.

    For a stack, `stacked` is the larger dimension of its matrices.
    """
    known = registry()
    if demanding := accuracy != "absolute":
        choices = ("absolute", *known.problems[problem].auto_by_accuracy)
        Option("absolute", choices=choices).check("accuracy", accuracy)
    if name == "auto":
        name = known.problems[problem].automatic(
            order, vectors, accuracy, None if given else stacked
        )
    method = known.get(problem, name)
    if demanding and not (method.full_accuracy if accuracy == "full" else method.relative_accuracy):
        kind = "full" if accuracy == "full" else "relative"
        raise ValueError(f"method {name!r} does not have {kind} accuracy; leave method as 'auto'")
    if given and not given.keys() <= method.options.keys():
        # A direct method may have a composed form that takes `reduction=` or `balance=`.
        method = known.composed.get((problem, name), method)
    if vectors and not method.vectors:
        raise ValueError(
            f"method {name!r} gives no vectors; use the call for values only, or another method"
        )
    return method, method._settings(dtype, given)
