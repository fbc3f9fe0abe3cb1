"""Which functions are covered, and from which sizes our methods are the faster."""

import math
from typing import NamedTuple


class Crossover(NamedTuple):
    """Where ours win clearly, with the conversions. See docs/drop-in.md for the measurements."""

    order: int
    """For a square matrix. An oblong one must take as much arithmetic, or if narrow, four times."""
    width: int = 0
    """The least for the shorter side of an oblong matrix."""
    stack_entries: float = math.inf
    """The least for a stack whose matrices are solved side by side."""

    def is_reached(self, shape: tuple[int, ...]) -> bool:
        """For a matrix, a stack, or the diagonal of a tridiagonal matrix."""
        if len(shape) < 2:
            return math.prod(shape) >= self.order
        short, long = sorted(shape[-2:])
        if len(shape) > 2 and long <= _SIDE_BY_SIDE_UP_TO:
            count = math.prod(shape[:-2])
            return short > 1 and count >= _LANES and count * short * long >= self.stack_entries
        factor = 4 if short < 2 * self.width else 1
        return short >= self.width and short * short * long >= factor * self.order**3

    def least_size(self, axes: int) -> float:
        """No array of fewer entries reaches it."""
        return min(self.order**axes, self.stack_entries)


# The Jacobi methods take one matrix of a stack in each vector lane.
_SIDE_BY_SIDE_UP_TO, _LANES = 8, 32


class Covered(NamedTuple):
    """A function that has an adapter."""

    calls: tuple[str, ...]
    """The keywords of `patch` that can name its method."""
    crossover: Crossover
    axes: int = 2


# The problem of each keyword of `patch`.
PROBLEM_OF = {
    "eigh": "eigh",
    "eigvalsh": "eigh",
    "eigh_tridiagonal": "eigh_tridiagonal",
    "eigvalsh_tridiagonal": "eigh_tridiagonal",
    "eig": "eig",
    "eigvals": "eig",
    "schur": "schur",
    "hessenberg": "hessenberg",
    "qz": "qz",
    "svd": "svd",
    "svdvals": "svd",
    "qr": "qr",
    "lstsq": "lstsq",
}

# For the keywords that move a crossover up.
PIVOTED_QR, PENCIL, SUBSET = Crossover(200, 64), Crossover(128), Crossover(200)
# The order of a tridiagonal matrix times the eigenvalues that are wanted of it.
LEAST_BISECTION = 2000

_EIGH = Covered(("eigh", "eigvalsh"), Crossover(80, stack_entries=2048))
_EIG = Covered(("eig", "eigvals"), Crossover(48))
_SHARED = {
    "eigh": _EIGH,
    "eig": _EIG,
    "svd": Covered(("svd", "svdvals"), Crossover(80, 32, stack_entries=2048)),
    "qr": Covered(("qr",), Crossover(100, 32)),
    "lstsq": Covered(("lstsq",), Crossover(80, 32)),
}

COVERED = {
    "numpy.linalg": {**_SHARED, "eigvalsh": _EIGH, "eigvals": _EIG},
    "scipy.linalg": {
        **_SHARED,
        "eigh_tridiagonal": Covered(
            ("eigh_tridiagonal", "eigvalsh_tridiagonal"), Crossover(200), 1
        ),
        "eig": _EIG._replace(calls=(*_EIG.calls, "qz")),
        "qz": Covered(("qz",), PENCIL),
        "schur": Covered(("schur",), Crossover(48)),
        "hessenberg": Covered(("hessenberg",), Crossover(100)),
    },
}

# These call the covered ones. They are diverted only to get rows of their own in the report.
BUILT_ON = {
    "numpy.linalg": ("svdvals", "pinv", "matrix_rank", "cond"),
    "scipy.linalg": (
        *("eigvalsh", "eigvalsh_tridiagonal", "eigvals", "svdvals"),
        *("pinv", "pinvh", "null_space", "orth", "polar"),
    ),
}
