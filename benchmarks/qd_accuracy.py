"""The errors of `qd` beside those of other methods, and its growth. Prints the manual's table."""

from collections.abc import Iterator
from typing import Any

import mpmath
import numpy as np

import eigenforge as ef
from eigenforge_plugins.jqr import qd

METHODS = ("qd", "jacobi-hyperbolic", "lapack")


def exact_values(g: Any, j: Any) -> Any:
    """The eigenvalues of gᵀ diag(j) g, by mpmath."""
    with mpmath.workdps(80):
        factor = mpmath.matrix(g.tolist())
        values = mpmath.eigsy(factor.T * mpmath.diag(j.tolist()) * factor, eigvals_only=True)
        return np.sort([float(value) for value in values])


def cases() -> Iterator[tuple[str, Any, Any, Any]]:
    """The name, the factor, its signs and its eigenvalues."""
    rng = np.random.default_rng(0)
    g, j = rng.standard_normal((100, 50)), rng.choice([-1, 1], 100)
    yield "Random, 100×50", g, j, exact_values(g, j)
    g = g * rng.permutation(np.logspace(-10, 10, 50))
    yield "The same, columns over 20 decades", g, j, exact_values(g, j)
    for n in 50, 500:
        exact = np.sort(np.asarray(ef.gallery.spectrum("rod", n)))
        yield f"Rod, n = {n}", ef.gallery.matrix("rod", n), np.repeat([1, -1], n), exact
    g, j = rng.standard_normal((1000, 500)), rng.choice([-1, 1], 1000)
    yield "Random, 1000×500", g, j, ef.eigvalsh_factored(g, j, accuracy="full")
    g, j = g[:200, :200] * np.tile([[1], [1e-10]], (100, 1)), j[:200]
    exact = ef.eigvalsh_factored(g, j, accuracy="full")
    yield "Random, 200×200, every other row times 10⁻¹⁰", g, j, exact


def main() -> None:
    """One row for each case."""
    print("| Factor | Growth |", " | ".join(f"`{method}`" for method in METHODS), "|")
    print("|---" * (2 + len(METHODS)) + "|")
    for name, g, j, exact in cases():
        info = ef.Info("eigh_factored", "qd")  # The public call returns a plain array.
        qd.solve(g, j, vectors=False, max_iterations=200, info=info)
        errors = [np.abs(ef.eigvalsh_factored(g, j, method=x) / exact - 1).max() for x in METHODS]
        print(f"| {name} |", " | ".join(f"{x:.0e}" for x in (info.growth, *errors)), "|")


if __name__ == "__main__":
    main()
