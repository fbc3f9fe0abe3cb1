"""The generalized Schur form, and what `eig` and `eigvals` do with a second matrix."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from eigenforge._errors import SingularPencilWarning
from eigenforge._info import Info
from eigenforge._lazy import LazyModule
from eigenforge.conventions import inputs, stacks
from eigenforge.plugin.selection import select
from eigenforge.problems.general import regions
from eigenforge.problems.general.conventions import in_output_dtype, stacked
from eigenforge.problems.pencils.conventions import Given, pencil
from eigenforge.problems.pencils.results import QZResult

if TYPE_CHECKING:
    from eigenforge.problems.pencils import solving
else:
    solving = LazyModule("eigenforge.problems.pencils.solving")


def qz(
    a: ArrayLike,
    b: ArrayLike,
    output: str = "real",
    *,
    sort: regions.Sort = None,
    method: str = "auto",
    trace: bool = False,
    **options: Any,
) -> QZResult:
    """The generalized Schur form a = Q AA Zᴴ, b = Q BB Zᴴ, with Q and Z unitary.

    Parameters
    ----------
    a, b
        Two square matrices of one order. Either may be singular.
    output
        For real input, "real" keeps AA real, with a 2 × 2 block on its diagonal for each conjugate
        pair, where BB's block is diagonal; "complex" makes AA triangular.
    sort
        The eigenvalues to put first: "lhp" or "rhp", the finite ones left or right of the imaginary
        axis; "iuc" or "ouc", those inside or outside the unit circle; a function of one eigenvalue;
        or, as in SciPy's `ordqz`, a function of the two arrays alpha and beta. Half of a conjugate
        pair brings the other.
    method, trace, **options
        As for `eigh`.

    Returns
    -------
    QZResult
        `AA`, triangular `BB` with a real diagonal that is not negative, `Q` and `Z`. The
        eigenvalues along the diagonal are ``.alpha / .beta``, and ``.sdim`` of them were chosen.

    Raises
    ------
    ReorderingError
        If two eigenvalues cannot change places without a large error.

    Warns
    -----
    SingularPencilWarning
        If a - λ b is singular for every λ.

    See Also
    --------
    eig : The eigenvectors of a pencil.
    schur : For one matrix.

    References
    ----------
    Moler and Stewart (1973): the QZ algorithm.
    Kågström and Kressner (2006): many shifts, and aggressive early deflation.
    Van Dooren (1981); Kågström (1993): reordering.

    Examples
    --------
    >>> result = qz([[2, 1], [0, -3]], [[1, 1], [0, 2]], sort="lhp")
    >>> (result.alpha / result.beta).round(12), result.sdim
    (array([-1.5+0.j,  2. +0.j]), 1)
    """
    a, b = (in_output_dtype(m, output) for m in pencil(a, b, stacks=False))
    regions.check(sort)
    chosen, settings = select("qz", method, len(a), a.dtype, True, options)
    info, given = Info("qz", chosen.name, trace), Given.of(a, b)
    form = solving.qz(chosen, info, settings, given)
    _warn_if_singular(info, stacklevel=3)  # It explains why sorting may then fail.
    result = solving.finished(form, given, sort)
    result.info = info
    return result


def eigenpairs(
    first: Any,
    second: Any,
    name: str,
    trace: bool,
    options: dict[str, Any],
    *,
    vectors: bool,
    homogeneous: bool,
    condition: bool = False,
) -> tuple[Info, list[Any]]:
    """The eigenvalues, right and left vectors and condition numbers; None for what is not asked."""
    a, b = pencil(first, second, stacks=True)
    *stack, n, _ = a.shape
    method, settings = select("eig_pencil", name, n, a.dtype, vectors, options)
    info = Info("eig_pencil", method.name, trace)
    if a.size == 0:
        values = np.empty((*stack, *[2] * homogeneous, n), a.dtype)
        sides = [a.copy() if asked else None for asked in (vectors, settings.get("left"))]
        numbers = np.empty((*stack, n), inputs.REAL_OF[a.dtype]) if condition else None
        return info, [values, *sides, numbers]

    def solve(index: tuple[int, ...]) -> list[Any]:
        given = Given.of(a[index], b[index])
        w, x, y = solving.eig(method, info, settings, given, vectors, homogeneous)
        return [w, x, y, solving.condition_numbers(given, x, y) if condition else None]

    found = stacks.each(solve, stack, info)
    _warn_if_singular(info, stacklevel=4)
    return info, stacked(found, stack) if stack else found[0]


def _warn_if_singular(info: Info, stacklevel: int) -> None:
    if count := info.counts.get("singular"):
        warnings.warn(
            f"{'the pencil is' if count == 1 else f'{count} pencils are'} singular to working "
            "precision: a - λ b has no inverse for any λ, so some eigenvalues are arbitrary",
            SingularPencilWarning,
            stacklevel=stacklevel,
        )
