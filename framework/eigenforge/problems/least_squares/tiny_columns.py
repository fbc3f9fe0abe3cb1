"""Warning of columns that may be only rounding noise.

The default rank rule ignores the units of the columns, so it takes sin(π t) at whole t for a
regressor like any other. Nothing in the matrix tells such a column from one in tiny units.
"""

import contextlib
import math
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np

from eigenforge._errors import TinyColumnWarning
from eigenforge._types import Array
from eigenforge.conventions import inputs

# NumPy cuts at max(m, n) ε. The sizes here are rougher than singular values, hence this factor.
_MARGIN = 4
# In single precision max(m, n) ε soon reaches ordinary ratios of units, so it stops at ε to this.
_LEAST_POWER = 2 / 3
_LARGEST_LIMIT = max(inputs.EPSILON.values()) ** _LEAST_POWER
_MOST_NAMED = 8

_wanted = ContextVar("wanted", default=True)


def find(sizes: Array, exponents: Array | int, m: int, x: Array, rank: int) -> list[int]:
    """The columns that are as small as the rounding errors of the rest, and yet count in x.

    Column j of the m rows has the size sizes[j] × 2^exponents[j], and x has a column for each side.
    """
    if isinstance(exponents, int):  # Nearly every fit ends here, so this much avoids NumPy.
        listed = sizes.tolist()
        least, whole = min(listed), math.hypot(*listed)
        if least > _LARGEST_LIMIT * whole or least > largest_ratio(max(m, len(x)), x.dtype) * whole:
            return []
    n, used, limit = len(sizes), sizes > 0, largest_ratio(max(m, len(sizes)), x.dtype)
    if not used.any():
        return []
    with np.errstate(under="ignore"):
        orders = np.log2(sizes, where=used, out=np.full(n, -np.inf), dtype=float) + exponents
        relative = np.exp2(orders - orders.max())
        tiny = used & (relative <= limit * math.hypot(*relative))
        if rank < n:  # The shortest solution gives a tiny column that others replace no weight.
            moduli, share = np.abs(x), math.sqrt(inputs.EPSILON[x.dtype])
            tiny &= (moduli > share * moduli.max(axis=0)).any(axis=1)
    return np.flatnonzero(tiny).tolist()


def largest_ratio(longer_side: int, dtype: np.dtype[Any]) -> float:
    """The size, beside all the columns together, up to which one is tiny."""
    eps = inputs.EPSILON[dtype]
    return min(_MARGIN * longer_side * eps, eps**_LEAST_POWER)


def warn(columns: Iterable[int], longer_side: int, dtype: np.dtype[Any], where: str = "a") -> None:
    """One warning for all the columns, if there are any, at the caller of a public call."""
    found = sorted(set(columns))
    if not found or not _wanted.get():
        return
    named = ", ".join(map(str, found[:_MOST_NAMED])) + ", ..." * (len(found) > _MOST_NAMED)
    subject = f"columns {named} of {where} are" if found[1:] else f"column {named} of {where} is"
    cut = 10.0 ** math.ceil(math.log10(largest_ratio(longer_side, dtype)))
    warnings.warn(
        f"{subject} as small as the rounding errors of the other columns. If that is noise, x is "
        f"meaningless: pass rcond={cut:.0e} to leave it out. If it is a matter of units, x is "
        "right: rescale to avoid this warning",
        TinyColumnWarning,
        stacklevel=3,
    )


@contextlib.contextmanager
def unreported() -> Iterator[None]:
    """No warning from fits that are steps of another. Unlike a filter, it holds in one thread."""
    token = _wanted.set(False)
    try:
        yield
    finally:
        _wanted.reset(token)
