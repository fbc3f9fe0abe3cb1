"""The arrays that a problem is stated with: how each is checked, and made up for a test."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from eigenforge._types import Array
from eigenforge.conventions import inputs

_STRUCTURES = ("square", "hermitian", "rectangular", "factor")


def random_sides(a: Array) -> Array:
    """A seeded right-hand side, of a size for which a solution cannot overflow."""
    b = np.random.default_rng(0).uniform(-1, 1, a.shape[-2:-1]) * inputs.largest_part(a)
    return b.astype(a.dtype)


def default_signs(a: Array) -> Array:
    """The first half positive, as the gallery's factors have them."""
    return np.where(np.arange(len(a)) < len(a) / 2, 1, -1)


def _second_matrix(a: Array) -> Array:
    """Seeded and diagonally dominant. If square, it is symmetric and so positive definite."""
    *_, m, n = a.shape
    noise = np.random.default_rng(0).uniform(-1, 1, (max(m, n),) * 2) / (4 * max(m, n, 1))
    b = np.eye(m, n) + (noise + noise.T)[:m, :n]
    return np.array(np.broadcast_to(b, a.shape), a.dtype, order="C")


_MADE_UP = {"b": _second_matrix, "rhs": random_sides, "signs": default_signs}


@dataclass(frozen=True)
class Operand:
    """One of the arrays that state a problem.

    Attributes
    ----------
    kind
        "matrix", which comes first; "b", a second matrix of its shape; "rhs", a vector or columns
        with its number of rows; or "signs", +1 or -1 for each row. The last three are also the
        options of the command line that name their files.
    structure
        Of a matrix: "square", "hermitian", "rectangular", or "factor" for a G of any shape that
        stands for Gᴴ J G.
    requires, impose
        A further property in a word or two, and a function that gives it to any matrix of that
        structure and leaves alone one that has it. Test matrices go through the function. A
        user's matrix is refused if the function would change it by more than √ε.
    otherwise
        The problem to suggest for a matrix that is not Hermitian.

    Examples
    --------
    >>> Operand("matrix", requires="triangular", impose=np.triu).check("a", [[1, 2], [3, 4]])
    Traceback (most recent call last):
    ValueError: a is not triangular (see row 2, column 1)
    """

    kind: str
    structure: str = "square"
    _: KW_ONLY
    requires: str = ""
    impose: Callable[[Array], Array] | None = field(default=None, repr=False)
    otherwise: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.kind not in (kinds := ["matrix", *_MADE_UP]):
            raise ValueError(f"kind must be one of {kinds}, not {self.kind!r}")
        if self.structure not in _STRUCTURES:
            raise ValueError(f"structure must be one of {_STRUCTURES}, not {self.structure!r}")
        if bool(self.requires) != callable(self.impose):
            raise ValueError("requires and a function impose must be given together")

    @property
    def hermitian(self) -> bool:
        return self.structure == "hermitian"

    @property
    def rectangular(self) -> bool:
        return self.structure in ("rectangular", "factor")

    @property
    def factor(self) -> bool:
        return self.structure == "factor"

    def check(self, name: str, value: Any, a: Array | None = None, stacks: bool = False) -> Array:
        """`value` as a finite array that can be this operand, beside the matrix `a`."""
        array = inputs.as_array(name, value)
        inputs.require_finite(name, array)
        if a is None or self.kind == "b":
            return self._check_matrix(name, array, a, stacks)
        rows = a.shape[-2]
        if array.ndim == 2 and 1 in array.shape and array.size == rows:
            array = array.ravel()
        if self.kind == "signs":
            return inputs.signs(array.ravel() if 1 in array.shape else array, rows)
        return array

    def _check_matrix(self, name: str, array: Array, first: Array | None, stacks: bool) -> Array:
        (inputs.matrix if self.rectangular else inputs.square)(name, array, stacks=stacks)
        if first is not None and array.shape != first.shape:
            raise ValueError(
                f"{name} must have the first matrix's shape {first.shape}, not {array.shape}"
            )
        if self.hermitian:
            _require_near(name, array, array.conj().mT, "Hermitian", NotHermitian)
        if self.impose is not None:
            _require_near(name, array, self.imposed(array), self.requires, ValueError)
        return array

    def imposed(self, a: Array) -> Array:
        """A matrix, or each of a stack, with the property that this operand `requires`."""
        if self.impose is None or a.size == 0:
            return a
        (inputs.matrix if self.rectangular else inputs.square)("the matrix", a, stacks=True)
        each = [self.impose(one.copy()) for one in a.reshape(-1, *a.shape[-2:])]
        return np.array(each, a.dtype).reshape(a.shape)

    def made_up(self, a: Array) -> Array:
        """A seeded operand to go with the matrix `a`."""
        return self.imposed(_MADE_UP[self.kind](a))


class NotHermitian(ValueError):
    """Lets a command add what to use instead."""


def _require_near(name: str, a: Array, other: Array, what: str, error: type[ValueError]) -> None:
    exponents = inputs.exponents(a)
    first, second = (inputs.times_power_of_two(x, -exponents) for x in (a, other))
    mismatch = np.abs(first - second)
    if mismatch.max(initial=0) > np.sqrt(np.finfo(a.dtype).eps):
        *_, i, j = np.unravel_index(mismatch.argmax(), a.shape)
        raise error(f"{name} is not {what} (see row {i + 1}, column {j + 1})")
