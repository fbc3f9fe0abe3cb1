"""Test matrices by name and order, with their spectra where those are known.

>>> matrix("clement", 3).round(3)
array([[0.   , 1.414, 0.   ],
       [1.414, 0.   , 1.414],
       [0.   , 1.414, 0.   ]])
>>> spectrum("clement", 3)
array([-2.,  0.,  2.])
"""

import operator

import numpy as np
from numpy.typing import DTypeLike

from eigenforge._errors import suggest
from eigenforge._types import DTYPES, Array
from eigenforge.gallery import (
    _factors,
    _general,
    _general_pencils,
    _hermitian,
    _nonsymmetric,
    _pencils,
)
from eigenforge.gallery._family import Family, Request
from eigenforge.plugin.registry import find_call, find_problem

__all__ = ["Family", "exact_values", "families", "family", "matrix", "spectrum"]

_FAMILIES = {
    entry.name: entry
    for entry in (
        *_hermitian.FAMILIES,
        *_pencils.FAMILIES,
        *_general.FAMILIES,
        *_nonsymmetric.FAMILIES,
        *_general_pencils.FAMILIES,
        *_factors.FAMILIES,
    )
}


def families(problem: str | None = None) -> list[Family]:
    """All the families, or those that are valid input for a call such as "eigh".

    See Also
    --------
    family : One of them, by name.
    matrix : A member of one.

    Examples
    --------
    >>> [entry.name for entry in families("eigh") if entry.graded]
    ['graded']
    """
    if problem is None:
        return list(_FAMILIES.values())
    wanted = find_problem(problem).matrix
    return [
        entry
        for entry in _FAMILIES.values()
        if (entry.hermitian or not wanted.hermitian) and (wanted.factor or not entry.factor)
    ]


def family(name: str) -> Family:
    """The family of that name.

    See Also
    --------
    families : All of them.
    matrix : A member of one.

    Examples
    --------
    >>> family("wilkinson").hermitian
    True
    """
    if name not in _FAMILIES:
        raise ValueError(f"unknown gallery matrix {name!r}; {suggest(name, list(_FAMILIES))}")
    return _FAMILIES[name]


def matrix(
    name: str, order: int | tuple[int, int], dtype: DTypeLike = "float64", seed: int = 0
) -> Array:
    """A matrix of a family. The same arguments always give the same matrix.

    For a `rectangular` family, `order` may be a shape (m, n).
    A complex matrix has the spectrum of the real one, where that is known, but is not real.

    See Also
    --------
    spectrum, exact_values : Its known values.
    families : The names.

    Examples
    --------
    >>> matrix("toeplitz", 2, "float32")
    array([[ 2., -1.],
           [-1.,  2.]], dtype=float32)
    """
    entry, request = family(name), _request(order, dtype, seed)
    if request.n != request.columns and not entry.rectangular:
        raise ValueError(f"the {name} matrices are square, so their shape cannot be {order}")
    if 0 in request.shape:
        return np.empty(request.shape, request.dtype)
    with np.errstate(under="ignore"):
        return np.ascontiguousarray(entry._matrix(request), request.dtype)


def spectrum(name: str, order: int, dtype: DTypeLike = "float64", seed: int = 0) -> Array | None:
    """The eigenvalues of `matrix` in double precision, ascending; None if they are not known.

    Rounding the entries moves them by about ε times the largest or, in a `graded` family, by a
    small multiple of ε times themselves.

    See Also
    --------
    matrix : The matrix itself.
    exact_values : The values for a given call.

    Examples
    --------
    >>> spectrum("toeplitz", 2)
    array([1., 3.])
    """
    entry, request = family(name), _request(order, dtype, seed)
    if entry._spectrum is None:
        return None
    return np.sort(entry._spectrum(request)) if order else np.empty(0)


def exact_values(
    problem: str, name: str, order: int, dtype: DTypeLike = "float64", seed: int = 0
) -> Array | None:
    """The values that a call should give for `matrix`, in their order; None if they are not known.

    See Also
    --------
    matrix : The matrix itself.
    spectrum : Its eigenvalues.

    Examples
    --------
    >>> exact_values("svdvals", "clement", 3)
    array([2., 2., 0.])
    """
    call = find_call(problem)
    wanted = call.problem.matrix
    if call.spectrum is None or family(name).factor != wanted.factor:
        return None
    eigenvalues = spectrum(name, order, dtype, seed)
    if eigenvalues is None:
        return None
    if wanted.impose is not None:
        a = matrix(name, order, dtype, seed)
        if not np.array_equal(wanted.imposed(a), a):
            return None
    return call.spectrum(eigenvalues)


def _request(order: int | tuple[int, int], dtype: DTypeLike, seed: int) -> Request:
    try:
        m, n = map(operator.index, order if isinstance(order, tuple) else (order, order))
    except (TypeError, ValueError):
        raise TypeError(f"order must be an integer or a pair of them, not {order!r}") from None
    if min(m, n) < 0:
        raise ValueError(f"order must be at least 0, not {order}")
    if np.dtype(dtype).name not in DTYPES:
        raise TypeError(f"dtype must be one of {', '.join(DTYPES)}, not {np.dtype(dtype)}")
    return Request(m, np.dtype(dtype), np.random.default_rng(seed), n)
