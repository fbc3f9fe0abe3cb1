"""Measuring a result. The framework does it: a method never grades itself."""

from typing import Any

import numpy as np

from eigenforge._accuracy import Accuracy
from eigenforge.plugin.registry import find_call


def accuracy(result: Any, *inputs: Any, problem: str | None = None) -> Accuracy:
    """The scaled residual and orthogonality of a result. Below 20 is right; below 5 is good.

    Parameters
    ----------
    result
        What a call returned.
    *inputs
        The arrays that it was given, and for `eigh_update` also rho.
    problem
        The name of the call. It is needed when `result` has no `.info`: a plain array of values,
        or a tuple from another library.

    Returns
    -------
    Accuracy
        `residual` / (n ε ‖A‖) and `orthogonality` / (n ε), in 1-norms; for a stack, the worst.
        Values without vectors have no residual, so theirs is their backward error in the same
        unit, found from LAPACK's full decomposition in double precision.

    See Also
    --------
    error_bounds : Proved bounds on the errors of the values themselves.

    References
    ----------
    Anderson et al. (1999): LAPACK, whose test suite uses these ratios.

    Examples
    --------
    >>> import eigenforge as ef
    >>> a = ef.gallery.matrix("wilkinson", 21)
    >>> ef.accuracy(ef.eigh(a), a).residual < 5
    True
    >>> ef.accuracy(ef.eigvalsh(a) + 1e-9, a, problem="eigvalsh").ok
    False
    """
    if problem is None:
        if not hasattr(result, "info"):
            raise TypeError("result has no .info, so name its call, as in problem='eigvalsh'")
        problem = result.info.problem
    call = find_call(problem)
    if not inputs:
        raise TypeError(f"accuracy needs the inputs of {call.name} after the result")
    with np.errstate(all="ignore"):
        return call._measure(result, *inputs)
