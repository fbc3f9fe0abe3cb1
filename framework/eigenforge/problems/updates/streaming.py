"""Least squares on rows that come and go."""

import math
import operator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike

from eigenforge._info import Info
from eigenforge._lazy import LazyModule
from eigenforge._types import Array
from eigenforge.conventions import inputs
from eigenforge.plugin.registry import registry
from eigenforge.problems.least_squares import tiny_columns
from eigenforge.problems.least_squares.results import LstsqResult
from eigenforge.problems.qr.factoring import factorizer

if TYPE_CHECKING:
    from eigenforge.problems.updates import fits, removal, updating
else:
    fits = LazyModule("eigenforge.problems.updates.fits")
    removal = LazyModule("eigenforge.problems.updates.removal")
    updating = LazyModule("eigenforge.problems.updates.updating")

PROBLEM = "streaming_lstsq"
# The version of the pickled state.
_FORMAT = 2


class StreamingLstsq:
    """A least-squares fit that is kept up to date as rows come and go, in O(n²) memory.

    Parameters
    ----------
    n
        The number of coefficients.
    forgetting
        Each new row multiplies the weight of all earlier ones by this factor, in (0, 1].
    method, **options
        A method of the problem `streaming_lstsq`, and its keywords.

    Attributes
    ----------
    rows
        The number of rows added and not removed.
    method
        The name of the method (never "auto").

    See Also
    --------
    lstsq : For all rows at once, with refinement.
    cholesky_update : To update a bare triangular factor.

    Notes
    -----
    The fit is held in double precision, and can be pickled. A call that raises, or is interrupted,
    leaves it as it was.

    References
    ----------
    Warsaw notes, §4.1.2; Gentleman (1973): rotations without square roots.
    Saunders (1972): removing a row.

    Examples
    --------
    >>> fit = StreamingLstsq(2)
    >>> fit.add([[1, 0], [1, 1]], [1, 2])
    >>> fit.add([1, 2], 4)
    >>> fit.solve().x.round(4)
    array([0.8333, 1.5   ])
    >>> fit.remove([1, 0], 1)
    >>> fit.solve().x.round(4) + 0
    array([0., 2.])
    """

    def __init__(
        self, n: int, forgetting: float = 1.0, *, method: str = "auto", **options: Any
    ) -> None:
        try:
            self._n = operator.index(n)
        except TypeError:
            raise TypeError(f"n must be an integer, not {n!r}") from None
        if self._n < 1:
            raise ValueError(f"n must be at least 1, not {n}")
        self._forgetting = _factor("forgetting", forgetting)
        if method == "auto":
            method = registry().problems[PROBLEM].automatic(self._n, True)
        self._method, self._options = method, options
        self._fit: fits.Fit | None = None
        chosen = registry().get(PROBLEM, method)
        chosen._settings(np.dtype(chosen.dtypes[0]), options)

    @property
    def n(self) -> int:
        return self._n

    @property
    def rows(self) -> int:
        return 0 if self._fit is None else self._fit.rows

    @property
    def method(self) -> str:
        return self._method

    def add(self, a: ArrayLike, b: ArrayLike, weights: ArrayLike | None = None) -> None:
        """Add one row (n,) or a block (m, n), with one right-hand side or several.

        `weights` are as for `lstsq`. Every call must have the same number of right-hand sides.
        """
        a, b, w, one_side = self._block(a, b, weights)
        fit = self._fit or fits.empty(self._n, b.shape[1], np.result_type(a, b), one_side)
        self._fit = fits.add(fit, a, b, w, self._forgetting, self._updater(fit.dtype, a, b))

    def remove(self, a: ArrayLike, b: ArrayLike, weights: ArrayLike | None = None) -> None:
        """Take out rows that were added, with the weights that they have now.

        If columns become zero or dependent without them, the rank falls.

        Raises
        ------
        numpy.linalg.LinAlgError
            If they cannot have been in the fit, or if rounding errors would hide the fit or its
            rank without them.
        """
        a, b, w, _ = self._block(a, b, weights)
        if len(a) > self.rows:
            raise LinAlgError(f"cannot remove {len(a)} rows from a fit of {self.rows}")
        if self._fit is not None and len(a):
            self._fit = removal.remove(self._fit, a, b, w, self._updater(self._fit.dtype, a, b))

    def forget(self, factor: float) -> None:
        """Multiply the weight of every row so far by `factor`, in (0, 1]."""
        factor = _factor("factor", factor)
        if self._fit is not None:
            self._fit = fits.faded(self._fit, math.log2(factor))

    def merge(self, other: "StreamingLstsq") -> "StreamingLstsq":
        """Add all the rows of another fit, which is left unchanged. Returns this fit."""
        if not isinstance(other, StreamingLstsq):
            raise TypeError(f"other must be a StreamingLstsq, not {type(other).__name__}")
        if other.n != self._n:
            raise ValueError(f"other has {other.n} coefficients, but this fit has {self._n}")
        if other._fit is not None:
            self._require_sides("other", other._fit.sides)
            updater = self._updater((self._fit or other._fit).dtype, other._fit.dtype)
            self._fit = fits.merge(self._fit, other._fit, updater) if self._fit else other._fit
        return self

    def solve(self, rcond: float | None = None) -> LstsqResult:
        """The result of `lstsq` for the rows in the fit, without refinement.

        Raises
        ------
        numpy.linalg.LinAlgError
            If rows have been removed, and their rounding errors hide the rank.
        """
        fit = self._fit or fits.empty(self._n, 1, np.dtype(np.float64), one_side=True)
        info = Info("lstsq", self._method)
        lookup = registry().get
        factorize = factorizer(lookup("qr", "householder"), lookup, info, {})
        rcond = inputs.rank_tolerance(rcond, fit.dtype)
        if self._fit is not None:
            fit = removal.settled(fit, self._updater(fit.dtype))
        x, squares, rank, tiny = fits.solve(fit, rcond, factorize, info)
        tiny_columns.warn(tiny, max(fit.rows, self._n), fit.dtype)
        result = LstsqResult(x[:, 0] if fit.one_side else x, squares, rank, None)
        result.info = info
        return result

    def _updater(self, *data: Any) -> "updating.Updater":
        """The method for data of these dtypes. It is found by name: pickles hold no code."""
        chosen = registry().get(PROBLEM, self._method)
        settings = chosen._settings(np.result_type(*data), self._options)
        return updating.Updater(chosen, settings, Info(PROBLEM, self._method))

    def _block(self, a: Any, b: Any, weights: Any) -> tuple[Array, Array, Array | None, bool]:
        a, b = inputs.as_array("a", a), inputs.as_array("b", b)
        if a.ndim == 1:
            a, b = a[None], b.reshape(1) if b.size == 1 and b.ndim < 2 else b[None]
        if a.ndim != 2 or a.shape[1] != self._n:
            raise ValueError(f"a must have {self._n} columns, but has shape {a.shape}")
        if b.ndim not in (1, 2) or len(b) != len(a):
            raise ValueError(f"b must have one entry or row for each of the {len(a)} rows of a")
        sides = b[:, None] if b.ndim == 1 else b
        self._require_sides("b", sides.shape[1])
        w = None if weights is None else inputs.weights(weights, (len(a),))
        return a, sides, w, b.ndim == 1

    def _require_sides(self, name: str, count: int) -> None:
        if self._fit is not None and count != self._fit.sides:
            raise ValueError(
                f"{name} has {count} right-hand sides, but the fit has {self._fit.sides}"
            )

    def __getstate__(self) -> dict[str, Any]:
        fit = self._fit and fits.as_dictionary(self._fit)
        state = {"format": _FORMAT, "n": self._n, "forgetting": self._forgetting, "fit": fit}
        return state | {"method": self._method, "options": self._options}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] not in (1, _FORMAT):
            raise ValueError(f"this fit has format {state['format']}; it needs a newer eigenforge")
        self._n, self._forgetting, fit = state["n"], state["forgetting"], state["fit"]
        self._method, self._options = state.get("method", "gentleman"), state.get("options", {})
        self._fit = fit and fits.from_dictionary(fit)

    def __repr__(self) -> str:
        return f"<StreamingLstsq of {self._n} coefficients and {self.rows} rows>"


def _factor(name: str, value: Any) -> float:
    factor = inputs.real_number(name, value)
    if not 0 < factor <= 1:
        raise ValueError(f"{name} must be above 0 and at most 1, not {value}")
    return factor
