"""The values below the level, where refinement gives only an absolute error.

A method with relative accuracy may know them better, but it cannot tell whether it does. So its
values are taken where they agree with the refined ones: then they keep both promises.
"""

import numpy as np

import eigenforge as ef
from eigenforge import Array
from eigenforge.kernels.blas import ADJOINT, PLAIN, product
from eigenforge.kernels.projections import LEVEL

# Rows and columns that differ in size by less than this cannot take a value below the level
# unless the scaled matrix is too ill-conditioned for relative accuracy to give a digit.
_GRADED_FROM = 1e3


def without_noise(values: Array, eps: float) -> Array:
    """With 0 for each value that refinement cannot tell from it."""
    moduli = np.abs(values)
    return np.where(moduli <= eps * LEVEL * moduli.max() / 2, 0.0, values)


def _below_level(values: Array) -> Array:
    moduli = np.abs(values)
    return moduli < LEVEL * moduli.max()


def may_have_more(a: Array, values: Array) -> bool:
    """Whether there are values below the level, and the matrix is graded."""
    if not _below_level(values).any():
        return False
    moduli = np.abs(a)
    sizes = np.concatenate([moduli.max(axis=0), moduli.max(axis=1)])
    return bool(sizes.max() > _GRADED_FROM * sizes[sizes > 0].min())


def adopt(
    values: Array, rows: Array | None, other_values: Array, other_rows: Array, eps: float
) -> Array:
    """Overwrite the pairs below the level with the others, where they agree. Returns where."""
    agree = np.abs(other_values - values) <= 2 * eps * LEVEL * np.abs(values).max()
    taken = np.flatnonzero(agree & _below_level(values))
    taken = taken[np.argsort(np.abs(other_values[taken]), kind="stable")]
    values[taken] = other_values[taken]
    if rows is not None and taken.size:
        # Staying in the span of the refined rows keeps them orthogonal to all the rest.
        span = rows[taken]
        coordinates = ef.qr(product(span, PLAIN, other_rows[taken], ADJOINT)).Q
        rows[taken] = product(coordinates, ADJOINT, span, PLAIN)
    return taken
