"""The rows for programs that know nothing of Eigenforge: patched against unpatched."""

from collections.abc import Callable
from typing import Any

import numpy as np

import eigenforge as ef

from . import flops
from .race import Race, normals

_CALLS = 2000


def _pca(x: Any) -> Any:
    from sklearn.decomposition import PCA

    return PCA(svd_solver="full").fit_transform(x)


def _kernel_pca(x: Any) -> Any:
    from sklearn.decomposition import KernelPCA

    return KernelPCA(kernel="rbf").fit_transform(x)


def _ols(x: Any, y: Any) -> Any:
    from statsmodels.regression.linear_model import OLS

    return OLS(y, x).fit().params


def _loop(a: Any) -> None:
    for _ in range(_CALLS):
        np.linalg.eigh(a)


def _race(
    work: str,
    program: Callable[..., Any],
    shapes: list[tuple[int, ...]],
    count: float,
    needs: str | None = None,
    targets: tuple[float, float] = (1.3, 2),
) -> Race:
    def arguments() -> tuple[Any, ...]:
        made = normals(*shapes)()
        with ef.patch(force=True):  # A plain patch would not compile what is missing.
            program(*made)
        return made

    def patched(*given: Any) -> Any:
        with ef.patch():
            return program(*given)

    title = f"Patched: {work}"
    return Race(title, "Unpatched", *targets, arguments, patched, [program], count, needs=needs)


def _thin_svd(m: int, n: int) -> float:
    """QR, the SVD of its triangle, and Q applied to those vectors."""
    return 6 * m * n**2 + flops.svd(n)


RACES = [
    _race("`PCA`, full, 5000×1000", _pca, [(5000, 1000)], _thin_svd(5000, 1000), "sklearn"),
    _race("`KernelPCA`, 2000 samples", _kernel_pca, [(2000, 20)], flops.eigh(2000), "sklearn"),
    _race(
        "`OLS`, 200000×50", _ols, [(200_000, 50), (200_000,)], _thin_svd(200_000, 50), "statsmodels"
    ),
    _race("a loop of `eigh`, order 3", _loop, [(3, 3)], _CALLS * flops.eigh(3), targets=(0.85, 1)),
]
