"""Singer's comparison (1997, section 7.2) in single precision: JQR against forming A.

Run it as ``python -m benchmarks.single_precision``. It needs mpmath.
"""

import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mpmath  # type: ignore[import-untyped]
import numpy as np

import eigenforge as ef

_EXAMPLES = Path(__file__).resolve().parents[1] / "tests" / "data" / "worked-examples.json"


def factors() -> Iterator[tuple[str, ef.Array, ef.Array]]:
    for case in json.loads(_EXAMPLES.read_text()):
        if case["problem"] == "eigh_factored":
            name = case["id"].replace("singer-", "Example ")
            yield name, np.array(case["g"], np.float32), np.array(case["j"])
    for n, square in (2, 100), (5, 100), (10, 100), (10, 0), (10, 97), (10, 96.5), (50, 100):
        g = ef.gallery.matrix("rod", n, "float32")
        g[n:] = np.sqrt(square) * np.eye(n)
        yield f"Rod, n = {n}, η² = {square}", g, np.repeat([1, -1], n)


def eigenvalues(g: ef.Array, j: ef.Array) -> ef.Array:
    """Of gᴴ diag(j) g, in so many digits that only the errors in g itself remain."""
    with mpmath.workdps(100):
        factor = mpmath.matrix(g.tolist())
        values = mpmath.eigh(factor.T * mpmath.diag(j.tolist()) * factor, eigvals_only=True)
        return np.sort([float(mpmath.chop(value, 1e-60)) for value in values])


def judged(result: Any, exact: ef.Array) -> str:
    """The relative error of the smallest nonzero eigenvalue, and whether the inertia is right."""
    found = eigenvalues(result.R, result.signs) if result.rank else 0 * exact
    k = np.where(exact == 0, np.inf, np.abs(exact)).argmin()
    right = np.array_equal(np.sign(found), np.sign(exact))
    return f"{abs(found[k] / exact[k] - 1):.0e}" + ("" if right else ", wrong inertia")


def main() -> None:
    print("| Factor | `jqr` | A, then `signed_cholesky` |\n|---|---|---|")
    for name, g, j in factors():
        exact = eigenvalues(g, j)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ef.GrowthWarning)
            direct = judged(ef.jqr(g, j, "r"), exact) + (", warns" if caught else "")
        formed = ef.signed_cholesky(g.T @ (j[:, None].astype(g.dtype) * g), "L")
        print(f"| {name} | {direct} | {judged(formed, exact)} |")


if __name__ == "__main__":
    main()
