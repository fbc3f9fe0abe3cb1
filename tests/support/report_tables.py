"""Made-up results tables for the tests of the report."""

from itertools import product

import numpy as np
import pandas as pd

EPS = float(np.finfo(float).eps)
HOSTILE = [
    "<script>document.title='owned'</script>",
    '"><img src=missing.png class=injected>',
    r"$\notacommand{$",
    "_hidden",
    "=1+1",
    "固有値",
    "long" * 40,
]


def row(method="lapack", seconds=1.0, **changes):
    return {
        "source": "bench",
        "problem": "eigh",
        "method": method,
        "plugin": method.split("-")[0],
        "plugin_version": "0.1.0",
        "matrix": "random",
        "order": 100,
        "dtype": "float64",
        "status": "ok",
        "reason": None,
        "seconds": seconds,
        "spread": seconds / 50,
        "compile_seconds": 0.0,
        "peak_bytes": 240_000,
        "residual": 0.3,
        "orthogonality": 0.5,
        "iterations": None,
        "speedup": None,
        "max_relative_error": None,
        "relative_errors": None,
        "exact_values": None,
        "history": None,
        "graded": False,
        "condition": None,
        "machine": "desk",
        "threads": 2,
        "blas": "OpenBLAS 0.3",
        "commit": None,
        "date": "2025-03-01T12:00:00+00:00",
    } | changes


def table(rows):
    """The rows as a DataFrame, with speed-ups over those of `lapack`."""
    frame = pd.DataFrame(rows)
    cell = ["source", "machine", "commit", "problem", "matrix", "order", "dtype"]
    time = frame["seconds"].where(frame["status"] == "ok")
    baseline = frame.assign(time=time.where(frame["method"] == "lapack"))
    return frame.assign(
        speedup=baseline.groupby(cell, dropna=False)["time"].transform("min") / time
    )


def sweep(methods, problem="eigh", families=("random", "graded"), orders=(30, 100, 300), **changes):
    """Rows for every chart but those over commits. The last method fails at the largest order."""
    rng = np.random.default_rng(0)
    rows = []
    for (k, method), (f, family), n in product(enumerate(methods), enumerate(families), orders):
        condition = 10.0 ** (15 * f / len(families))
        loss = min(condition ** max(k - len(methods) + 3, 0), 1 / EPS) / n + rng.uniform(0.1, 1)
        cell = {
            "problem": problem,
            "matrix": family,
            "order": n,
            "residual": rng.lognormal(-1.5, 1),
            "orthogonality": loss,
            "condition": condition,
        }
        if k % 3 == 1:
            cell["history"] = {"off-diagonal norm": [0.5**1.6**i for i in range(7 + k % 4)]}
        if family == "graded":
            exact = np.logspace(-24, 0, n)
            errors = EPS * rng.uniform(0.5, 9, n) / (1 if k == 1 else exact)
            cell |= {"graded": True, "max_relative_error": errors.max()}
            cell |= {"exact_values": exact.tolist(), "relative_errors": errors.tolist()}
        if loss > 20:
            cell |= {"status": "inaccurate", "reason": f"orthogonality {loss:.3g} is over 20"}
        if method == methods[-1] and n == orders[-1]:
            cell |= {"status": "timeout", "reason": "no answer in 10 s"}
            cell |= {"residual": None, "orthogonality": None}
        seconds = 1e-8 * n ** (2.4 + 0.15 * k) * 0.65**k * rng.uniform(0.8, 1.3)
        rows.append(row(method, seconds, **cell | changes))
    return rows


def commits(method, seconds, residuals=None, **changes):
    """An asv history of one cell, a commit a day."""
    return [
        row(
            method,
            time,
            source="asv",
            commit=f"{(day + 1) * 2654435761 % 16**8:08x}" * 5,
            date=f"2025-02-{day + 1:02}T09:00:00+01:00",
            residual=residuals[day] if residuals else 0.3,
            **changes,
        )
        for day, time in enumerate(seconds)
    ]


def everything(methods, **changes):
    """A table that gives every chart."""
    rows = sweep(methods, **changes) + commits(methods[0], [1, 1, 1, 1])
    return table(rows + commits(methods[1], [1, 1, 2, 2], [0.3, 0.3, 0.3, 9]))
