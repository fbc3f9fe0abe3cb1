"""`scipy.linalg`: one matrix at a time, single precision kept, plain tuples, and Fortran order.

A driver is taken as only a way to the result, unless it promises more than the others.
"""

import numbers
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np
import scipy.linalg

import eigenforge as ef
from eigenforge._types import Array
from eigenforge.conventions.inputs import COMPLEX_OF, EPSILON
from eigenforge.drop_in import coverage
from eigenforge.drop_in.adapters import (
    arrays,
    definite,
    householder_signs,
    least_squares,
    pencils,
    schur_order,
)
from eigenforge.drop_in.adapters.arrays import flag, in_fortran_order, one_of, require_shape
from eigenforge.drop_in.attempts import Declined, Request

# SciPy's rules for the narrower and wider dtypes differ between its functions and its versions.
_DTYPES = "ilfdFD"
_LARGEST_INDEX = np.iinfo(np.int32).max


def _array(value: Any) -> Array:
    if isinstance(value, np.ma.MaskedArray):
        raise Declined("unsupported MaskedArray")
    return arrays.plain(value, _DTYPES)


def _matrices(*values: Any, square: bool = True) -> list[Array]:
    """The first and any others that are not None, in one dtype and of one shape."""
    found = [_array(values[0]), *(_array(value) for value in values[1:] if value is not None)]
    shape, dtype = found[0].shape, arrays.common_dtype(*found)
    require_shape(len(shape) == 2 and all(x.shape == shape for x in found))
    require_shape(not square or shape[0] == shape[1])
    return [x.astype(dtype, copy=False) for x in found]


def _permissions(*values: Any) -> None:
    """We overwrite nothing, but the original refuses some values."""
    for value in values:
        flag("overwrite_a or overwrite_b", value)


def _in_output_dtype(matrices: list[Array], output: Any) -> list[Array]:
    if one_of("output", output, "real", "complex", "r", "c").startswith("r"):
        return matrices
    return [x.astype(COMPLEX_OF[x.dtype], copy=False) for x in matrices]


def _pairs(w: Array, v: Array) -> tuple[Array, Array]:
    return w, in_fortran_order(v)


def _subset(by_index: Any, by_value: Any, n: int) -> dict[str, Any]:
    """The keywords for our own call; none for the whole spectrum."""
    if by_index is None and by_value is None:
        return {}
    bounds = by_index if by_value is None else by_value if by_index is None else None
    kind = numbers.Integral if by_value is None else numbers.Real
    if isinstance(bounds, list | tuple) and [isinstance(x, kind) for x in bounds] == [True, True]:
        low, high = bounds
        if by_index is None and low < high:
            return {"subset_by_value": (float(low), float(high))}
        if by_value is None and 0 <= low <= high < n:
            return {} if high - low == n - 1 else {"subset_by_index": (int(low), int(high))}
    raise Declined("unsupported subset")


def eigh(
    request: Request,
    a: Any,
    b: Any,
    lower: Any,
    eigvals_only: Any,
    overwrite_a: Any,
    overwrite_b: Any,
    type: Any,
    check_finite: Any,
    subset_by_index: Any,
    subset_by_value: Any,
    driver: Any,
) -> Any:
    _permissions(overwrite_a, overwrite_b)
    matrices, triangle = _matrices(a, b), "L" if flag("lower", lower) else "U"
    subset = _subset(subset_by_index, subset_by_value, len(matrices[0]))
    drivers: tuple[str, ...] = ("evr", "evx") if b is None else ("gvx",)
    if subset_by_index is None and subset_by_value is None:
        drivers += ("ev", "evd") if b is None else ("gv", "gvd")
    one_of("driver", driver, None, *drivers)
    one_of("type", type, 1, 2, 3)
    call = "eigvalsh" if flag("eigvals_only", eigvals_only) else "eigh"
    problem = "eigh_subset" if subset else None
    crossover = coverage.SUBSET if subset else coverage.PENCIL
    small = (b is not None or bool(subset)) and not crossover.is_reached(matrices[0].shape)
    method = request.method(call, *matrices, problem=problem, triangle=triangle, small=small)
    if check_finite:  # Also of the triangle that is not read.
        arrays.require_finite(*matrices)
    standard = partial(getattr(ef, call), UPLO=triangle, method=method, **subset)
    if b is None:
        found = standard(matrices[0])
    else:
        found = definite.solve(standard, matrices[0], matrices[1], triangle, type)
    return found if eigvals_only else _pairs(*found)


def eigh_tridiagonal(
    request: Request,
    d: Any,
    e: Any,
    eigvals_only: Any,
    select: Any,
    select_range: Any,
    check_finite: Any,
    tol: Any,
    lapack_driver: Any,
) -> Any:
    d, e, values_only = _array(d), _array(e), flag("eigvals_only", eigvals_only)
    dtype = arrays.common_dtype(d, e)
    require_shape(d.ndim == 1 and e.shape == (len(d) - 1,))
    one_of("dtype", dtype.name, "float32", "float64")
    one_of("select", select, "a", "i", "v")
    bounds = tuple(select_range) if isinstance(select_range, np.ndarray) else select_range
    subset = _subset(bounds if select == "i" else None, bounds if select == "v" else None, len(d))
    if select != "a" and bounds is None:
        raise Declined("unsupported subset")
    # stemr, and bisection with a tolerance, can keep the small eigenvalues of a graded matrix.
    drivers = ("stev", "stevd", *["sterf"] * values_only) if select == "a" else ()
    one_of("lapack_driver", lapack_driver, "auto", "stebz", *drivers)
    if not isinstance(tol, numbers.Real) or tol != 0:
        raise Declined("unsupported tol")
    d, e = d.astype(dtype, copy=False), e.astype(dtype, copy=False)
    call = "eigvalsh_tridiagonal" if values_only else "eigh_tridiagonal"
    low, high = subset.get("subset_by_index", (0, 0))  # A range of values may hold just one.
    small = bool(subset) and len(d) * (high - low + 1) < coverage.LEAST_BISECTION
    problem = "eigh_tridiagonal_subset" if subset else None
    method = request.method(call, d, e, problem=problem, small=small)
    part = (select, *subset.values()) if subset else ()
    found: Any = ef.eigh_tridiagonal(d, e, values_only, *part, method=method)
    return found if values_only else _pairs(*found)


def eig(
    request: Request,
    a: Any,
    b: Any,
    left: Any,
    right: Any,
    overwrite_a: Any,
    overwrite_b: Any,
    check_finite: Any,
    homogeneous_eigvals: Any,
) -> Any:
    _permissions(overwrite_a, overwrite_b)
    matrices, left, right = _matrices(a, b), flag("left", left), flag("right", right)
    homogeneous, vectors = flag("homogeneous_eigvals", homogeneous_eigvals), left or right
    call, option = "eig" if vectors else "eigvals", "left" if left else None
    if b is None:
        method = request.method(call, *matrices, option=option)
        w, x, y = schur_order.eig(matrices[0], method, vectors, left)
        w = np.stack([w, np.ones_like(w)]) if homogeneous else w
    else:
        small = not coverage.PENCIL.is_reached(matrices[0].shape)
        method = request.method("qz", *matrices, problem="eig_pencil", option=option, small=small)
        w, x, y = pencils.eig(matrices[0], matrices[1], method, vectors, left, homogeneous)
    sides = [in_fortran_order(side) for side, asked in ((y, left), (x, right)) if asked]
    return (w, *sides) if vectors else w


def schur(
    request: Request,
    a: Any,
    output: Any,
    lwork: Any,
    overwrite_a: Any,
    sort: Any,
    check_finite: Any,
) -> Any:
    _permissions(overwrite_a)
    [x] = _in_output_dtype(_matrices(a), output)
    one_of("lwork", lwork, None, -1)
    if isinstance(sort, FunctionType) and sort.__code__.co_argcount in (1, 2):
        sort = _of_one_eigenvalue(sort, x.dtype.kind == "f")
    else:
        one_of("sort", sort, None, "lhp", "rhp", "iuc", "ouc")
    t, z, *sdim = ef.schur(x, sort=sort, method=request.method("schur", x))
    return in_fortran_order(t), in_fortran_order(z), *map(int, sdim)


def _of_one_eigenvalue(sort: FunctionType, real: bool) -> Any:
    """For a real form SciPy passes the two parts, or the real one alone if there is no room."""
    count = sort.__code__.co_argcount
    return lambda w: sort(*(float(w.real), float(w.imag))[:count]) if real else sort(complex(w))


def qz(
    request: Request,
    A: Any,
    B: Any,
    output: Any,
    lwork: Any,
    sort: Any,
    overwrite_a: Any,
    overwrite_b: Any,
    check_finite: Any,
) -> Any:
    _permissions(overwrite_a, overwrite_b)
    require_shape(B is not None)
    a, b = _in_output_dtype(_matrices(A, B), output)
    one_of("lwork", lwork, None, -1)
    one_of("sort", sort, None)
    return tuple(map(in_fortran_order, pencils.qz(a, b, request.method("qz", a, b))))


def hessenberg(request: Request, a: Any, calc_q: Any, overwrite_a: Any, check_finite: Any) -> Any:
    _permissions(overwrite_a)
    [x], calc_q = _matrices(a), flag("calc_q", calc_q)
    if len(x) <= 2:
        raise Declined("already in Hessenberg form")
    h, q = householder_signs.hessenberg(x, calc_q, request.method("hessenberg", x))
    return (h, in_fortran_order(q)) if calc_q else h


def svd(
    request: Request,
    a: Any,
    full_matrices: Any,
    compute_uv: Any,
    overwrite_a: Any,
    check_finite: Any,
    lapack_driver: Any,
) -> Any:
    _permissions(overwrite_a)
    [x], full = _matrices(a, square=False), flag("full_matrices", full_matrices)
    one_of("lapack_driver", lapack_driver, "gesdd", "gesvd")
    if not flag("compute_uv", compute_uv):
        return ef.svdvals(x, method=request.method("svdvals", x))
    if (max(x.shape) ** 2 if full else x.size) > _LARGEST_INDEX:
        raise Declined("too large for SciPy, which refuses it")
    u, s, vh = ef.svd(x, full, method=request.method("svd", x))
    return in_fortran_order(u), s, in_fortran_order(vh)


def qr(
    request: Request,
    a: Any,
    overwrite_a: Any,
    lwork: Any,
    mode: Any,
    pivoting: Any,
    check_finite: Any,
) -> Any:
    _permissions(overwrite_a)
    [x], pivoting = _matrices(a, square=False), flag("pivoting", pivoting)
    one_of("lwork", lwork, None, -1)
    modes = {"full": "complete", "qr": "complete", "economic": "reduced", "r": "r"}
    ours = modes[one_of("mode", mode, *modes)]
    small = pivoting and not coverage.PIVOTED_QR.is_reached(x.shape)
    method = request.method("qr", x, option="pivoting" if pivoting else None, small=small)
    q, r, order = householder_signs.qr(x, ours, pivoting, method, "F")
    factors = [householder_signs.with_rows(r, len(x))] if q is None else [in_fortran_order(q), r]
    return (*factors, order.astype(np.int32)) if pivoting else tuple(factors)


def lstsq(
    request: Request,
    a: Any,
    b: Any,
    cond: Any,
    overwrite_a: Any,
    overwrite_b: Any,
    check_finite: Any,
    lapack_driver: Any,
) -> Any:
    _permissions(overwrite_a, overwrite_b)
    matrix, sides = _array(a), _array(b)
    dtype = arrays.common_dtype(matrix, sides)
    cond = EPSILON[dtype] if cond is None else cond
    if lapack_driver is None:
        lapack_driver = scipy.linalg.lstsq.default_lapack_driver
    # gelsy has another rule for the rank, and so has gelss for a tolerance out of range.
    in_range = isinstance(cond, float | np.floating) and 0 < cond < 1
    one_of("lapack_driver", lapack_driver, "gelsd", *["gelss"] * int(in_range))
    x, squares, rank, s = least_squares.gelsd(request, matrix, sides, cond, dtype)
    if squares is None:
        return in_fortran_order(x), np.empty(0, dtype), rank, s
    return in_fortran_order(x), squares[0] if sides.ndim == 1 else squares, rank, s
