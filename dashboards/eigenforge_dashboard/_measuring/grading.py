"""Judging what a method returned."""

from typing import Any

import numpy as np

import eigenforge as ef
from eigenforge_dashboard._measuring.cases import Case
from eigenforge_dashboard._measuring.machine import blas_threads
from eigenforge_dashboard._results.rows import Entrant, declares


def grade(case: Case, method: Entrant, result: Any) -> dict[str, Any]:
    """The status and the accuracy columns of a result."""
    with blas_threads(1):
        accuracy = ef.accuracy(result, *case.arguments, problem=case.problem)
    declared = declares(case.acting(method), "loses_orthogonality")
    return {
        "status": "ok" if accuracy.ok else "inaccurate",
        "reason": None if accuracy.ok else complaint(accuracy, declared),
        "residual": accuracy.residual,
        "orthogonality": accuracy.orthogonality,
        "iterations": getattr(getattr(result, "info", None), "iterations", None),
        **_against_exact(_main_part(case.call, result), case.exact),
    }


def _main_part(call: ef.Call, result: Any) -> Any:
    """SciPy's tuples have no names, and start with their values."""
    return result if call.values_only else getattr(result, call.fields[0], result[0])


def complaint(accuracy: ef.Accuracy, loses_orthogonality: bool = False) -> str:
    """Why a result that is not accurate is not."""
    excessive = {
        name: error
        for name, error in accuracy._asdict().items()
        if error is not None and not error < ef.ACCURACY_LIMIT
    }
    errors = " and ".join(f"{name} {error:.3g}" for name, error in excessive.items())
    declared = loses_orthogonality and "orthogonality" in excessive
    note = "; it declares that it loses orthogonality" if declared else ""
    return f"{errors}, where the limit is {ef.ACCURACY_LIMIT:g}{note}"


def same(case: Case, one: Any, other: Any) -> bool:
    """Whether two results agree in every bit, so that one grade serves for both."""
    if case.call.values_only:
        return np.array_equal(one, other)
    return all(map(np.array_equal, one, other))


def _against_exact(computed: Any, exact: ef.Array | None) -> dict[str, Any]:
    if exact is None or np.shape(computed) != exact.shape or exact.size == 0:
        return {}
    with np.errstate(all="ignore"):
        if np.iscomplexobj(exact) and exact.imag.any():
            exact = exact[np.argsort(np.abs(exact), kind="stable")]
            matched, shown = _nearest(computed, exact), np.abs(exact)
        else:
            exact = shown = np.sort(exact.real)
            matched = np.sort(computed)
        # An exact zero has no relative error.
        errors = np.where(exact == 0, np.nan, np.abs(matched - exact) / np.abs(exact))
    if np.isnan(errors).all():
        return {}
    return {
        "max_relative_error": float(np.nanmax(errors)),
        "relative_errors": [float(f"{error:.3g}") for error in errors],
        "exact_values": shown.tolist(),
    }


def _nearest(computed: ef.Array, exact: ef.Array) -> ef.Array:
    """Pair the values off by distance: rounding can reverse any ordering of complex numbers."""
    from scipy.optimize import linear_sum_assignment

    distances = np.abs(exact[:, None] / 4 - computed / 4)  # A quarter cannot overflow.
    return computed[linear_sum_assignment(distances)[1]]
