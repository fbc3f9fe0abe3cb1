"""Factors and spectra of a tall matrix: the tree shortens it, and the local call does the rest."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

import eigenforge as ef
from eigenforge._types import Array
from eigenforge.conventions import outputs
from eigenforge.distributed import _arrays
from eigenforge.distributed._shortening import Rows
from eigenforge.distributed._signed import SignedRows, short_factor
from eigenforge.distributed._tree import reduce_rows, tall_matrix
from eigenforge.problems.indefinite import conventions as indefinite


def qr(
    a: Any, mode: str = "r", *, pivoting: bool = False, method: str = "auto", **options: Any
) -> Any:
    """The R of a tall matrix, computed now, as from ``eigenforge.qr(a, "r")``.

    Parameters
    ----------
    a
        A Dask array of shape (m, n), with any chunks.
    mode
        Only "r": Q is not formed.
    pivoting
        Give (R, P), as the local call does.
    method, **options
        The `qr` method for every step of the tree, and its keywords.

    See Also
    --------
    eigenforge.qr : The local call.
    svdvals, lstsq : Built on this R.

    References
    ----------
    Demmel, Grigori, Hoemmen and Langou (2012): QR by a reduction tree.

    Examples
    --------
    >>> import dask.array as da
    >>> qr(da.from_array([[1, 0], [2, 0], [2, 3]], chunks=1)).round(4)
    array([[3.    , 2.    ],
           [0.    , 2.2361]])
    """
    _require_r(mode)
    keywords = {"method": method, **options}
    return _on_rows(partial(ef.qr, mode="r", pivoting=pivoting, **keywords), a, keywords)


def svdvals(a: Any, *, accuracy: str = "absolute", method: str = "auto", **options: Any) -> Array:
    """The singular values of a tall matrix, computed now, as from `eigenforge.svdvals`.

    See Also
    --------
    eigenforge.svdvals : The local call.
    qr : The R whose values these are.

    References
    ----------
    Demmel, Grigori, Hoemmen and Langou (2012): QR by a reduction tree.

    Examples
    --------
    >>> import dask.array as da
    >>> svdvals(da.ones((8, 2), chunks=3)).round(12)
    array([4., 0.])
    """
    finish = partial(ef.svdvals, accuracy=accuracy, method=method, **options)
    return _on_rows(finish, a, {"keep_small_rows": accuracy == "relative"})


def jqr(g: Any, j: Any, mode: str = "r", *, method: str = "auto", **options: Any) -> ef.JQRResult:
    """The indefinite R of a tall factor, computed now, as from ``eigenforge.jqr(g, j, "r")``.

    Parameters
    ----------
    g, j
        A Dask array of shape (m, n), and m signs as a NumPy or Dask array with any chunks.
    mode
        Only "r". `Q` is None, and so is `rows`, which orders the rows of Q.
    method, **options
        The `jqr` method for the hyperbolic steps at the root, and its keywords.

    See Also
    --------
    eigenforge.jqr : The local call.
    eigh_factored : The eigenpairs of the same matrix.

    References
    ----------
    Singer (1997), chapter 4: the indefinite QR factorization.
    Demmel, Grigori, Hoemmen and Langou (2012): QR by a reduction tree.

    Examples
    --------
    >>> import dask.array as da
    >>> jqr(da.ones((6, 1), chunks=2), [1, 1, -1, 1, 1, 1]).R.round(12)
    array([[2.]])
    """
    _require_r(mode)
    found = _on_signed_rows(partial(ef.jqr, mode="r", method=method, **options), g, j)
    return _with_fields(found, found._replace(rows=None))


def eigh_factored(g: Any, j: Any, *, method: str = "auto", **options: Any) -> ef.EighResult:
    """The eigenpairs of gᴴ diag(j) g, computed now, as from `eigenforge.eigh_factored`.

    See Also
    --------
    eigenforge.eigh_factored : The local call.
    eigvalsh_factored : The values alone.

    References
    ----------
    Singer (1997), chapter 6: eigenvalues from a factor.
    Demmel, Grigori, Hoemmen and Langou (2012): QR by a reduction tree.

    Examples
    --------
    >>> import dask.array as da
    >>> eigh_factored(da.ones((6, 1), chunks=2), [1, -1, -1, -1, 1, -1]).eigenvalues.round(12)
    array([-2.])
    """
    return _on_signed_rows(partial(ef.eigh_factored, method=method, **options), g, j)


def eigvalsh_factored(g: Any, j: Any, *, method: str = "auto", **options: Any) -> Array:
    """The eigenvalues of `eigh_factored` alone, as a plain array.

    See Also
    --------
    eigenforge.eigvalsh_factored : The local call.
    eigh_factored : With the vectors.

    References
    ----------
    Singer (1997), chapter 6: eigenvalues from a factor.
    Demmel, Grigori, Hoemmen and Langou (2012): QR by a reduction tree.
    """
    return _on_signed_rows(partial(ef.eigvalsh_factored, method=method, **options), g, j)


def _require_r(mode: str) -> None:
    if mode != "r":
        raise ValueError(f"mode must be 'r', not {mode!r}: Q is not formed for a Dask array")


def _on_rows(finish: Callable[[Array], Any], value: Any, keywords: dict[str, Any]) -> Any:
    a = tall_matrix("a", value)
    dtype = _arrays.working_dtype(a=a)
    finish(np.empty((0, a.shape[1]), dtype))  # A wrong keyword should not cost a pass.
    return finish(reduce_rows(Rows(dtype, keywords), a=a)[0])


def _on_signed_rows(finish: Callable[[Array, Array], Any], factor: Any, signs: Any) -> Any:
    g, j = tall_matrix("g", factor), _arrays.as_dask("j", signs)
    if j.ndim != 1:
        raise ValueError(f"j must have one sign for each row, but has shape {j.shape}")
    n, dtype = g.shape[1], _arrays.working_dtype(g=g)
    finish(np.empty((0, n), dtype), np.empty(0))  # As above.
    short, short_signs = short_factor(*reduce_rows(SignedRows(dtype), g=g, j=j), dtype)
    result = finish(short, short_signs)
    return result if short.dtype == dtype else _in_single(result)


def _in_single(result: Any) -> Any:
    """A result, or one of its fields, rounded from double precision."""
    if isinstance(result, ef.JQRResult):  # The data are no better than single precision.
        indefinite.warn_of_growth(result.info, np.dtype(np.float32), stacklevel=4)
    if isinstance(result, tuple):
        return _with_fields(result, map(_in_single, result))
    if result is None or result.dtype.kind == "i":
        return result
    with np.errstate(over="ignore", under="ignore"):
        rounded = result.astype(np.complex64 if result.dtype.kind == "c" else np.float32)
    return outputs.unscaled("the result", rounded, 0)


def _with_fields(result: Any, fields: Iterable[Any]) -> Any:
    """The result with other fields, and the same attributes."""
    changed = result._make(fields)
    vars(changed).update(vars(result))
    return changed
