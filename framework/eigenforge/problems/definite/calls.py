"""`eigh` and `eigvalsh` with a second matrix."""

import math
import numbers
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from eigenforge._accuracy import ACCURACY_LIMIT
from eigenforge._errors import AccuracyWarning
from eigenforge._info import Info
from eigenforge._lazy import LazyModule
from eigenforge._types import Array
from eigenforge.conventions import inputs, outputs
from eigenforge.plugin.declarations import Method
from eigenforge.plugin.registry import registry
from eigenforge.plugin.selection import select
from eigenforge.problems.hermitian import conventions as hermitian
from eigenforge.problems.subsets import conventions as subsets
from eigenforge.problems.subsets.conventions import Pairs
from eigenforge.problems.subsets.hermitian import adapting
from eigenforge.problems.subsets.subset import Subset, everything, from_keywords, scaled

if TYPE_CHECKING:
    from eigenforge.problems.definite import deflation, solving
else:
    deflation = LazyModule("eigenforge.problems.definite.deflation")
    solving = LazyModule("eigenforge.problems.definite.solving")


def checked_type(type: Any) -> int:
    """SciPy's number for the form of the problem."""
    if isinstance(type, bool) or not isinstance(type, numbers.Integral) or type not in (1, 2, 3):
        raise ValueError(f"type must be 1, 2 or 3, not {type!r}")
    return int(type)


def _checked_rcond(b_rcond: Any, type: int) -> float | None:
    if b_rcond is None:
        return None
    if not 0 <= (rcond := inputs.real_number("b_rcond", b_rcond)) < 1:
        raise ValueError(f"b_rcond must be at least 0 and below 1, not {b_rcond!r}")
    if type != 1:
        raise ValueError(f"b_rcond is for type 1, A x = λ B x, not for type {type}")
    return rcond


def _shape(a: Array, b: Array) -> tuple[int, ...]:
    try:
        if a.shape[-1] != b.shape[-1]:
            raise ValueError
        return a.shape if a.shape == b.shape else np.broadcast_shapes(a.shape, b.shape)
    except ValueError:
        raise ValueError(f"b of shape {b.shape} does not fit a of shape {a.shape}") from None


def pencil(
    a: Array,
    uplo: Any,
    vectors: bool,
    accuracy: str,
    name: str,
    trace: bool,
    options: dict[str, Any],
    *,
    b: Any,
    type: Any = 1,
    b_rcond: Any = None,
    subset_by_index: Any = None,
    subset_by_value: Any = None,
) -> Any:
    """The result of either call."""
    b, type = inputs.square("b", b, stacks=True), checked_type(type)
    shape, dtype, rcond = _shape(a, b), np.result_type(a, b), _checked_rcond(b_rcond, type)
    n, unit = shape[-1], shape[-1] * inputs.EPSILON[dtype]
    subset = from_keywords(subset_by_index, subset_by_value, n, dtype)
    method, keywords = _choose(name, n, dtype, vectors, accuracy, options, subset is not None)
    info = Info("eigh_pencil", method.name, trace)
    info.triangle, info.type, info.subset = hermitian.triangle(uplo), type, subset
    readers = hermitian.Reader("a", a, uplo), hermitian.Reader("b", b, uplo)
    conditions: list[float | None] = []
    errors: list[float | None] = []
    ranks = [n]

    def solve(index: tuple[int, ...]) -> Pairs:
        if n == 0:
            return subsets.of_diagonal(everything(0), np.empty(0), dtype, vectors)
        info.condition, info.backward_error, info.rank = None, None, n
        loaded: list[Any] = [None, None]

        def load(i: int) -> None:
            loaded[i] = readers[i].load(index, dtype)

        subsets.share_pass(load, [0, 1], n)
        pairs = _solve(method, info, loaded, type, subset, rcond, keywords)
        conditions.append(info.condition)
        errors.append(info.backward_error)
        ranks.append(info.rank)
        return pairs

    result = subsets.result(solve, shape, dtype, subset or everything(n), vectors, info)
    info.condition = max(filter(None, conditions), default=None)
    info.backward_error, info.rank = max(filter(None, errors), default=None), min(ranks)
    for reader in readers:
        reader.warn(stacklevel=4)
    if info.backward_error is not None and not info.backward_error < ACCURACY_LIMIT * unit:
        warnings.warn(
            f"b has a condition number of about {info.condition:.0e}, and some eigenpairs have a "
            f"backward error of {info.backward_error:.0e}; b_rcond leaves out unstable ones",
            AccuracyWarning,
            stacklevel=4,
        )
    return result


def from_standard(method: Method) -> Method:
    """The method for pencils that one for `eigh_subset` gives."""

    def solve(*arguments: Any, info: Info, **keywords: Any) -> Any:
        return solving.solve(method, *arguments, info=info, **keywords)

    return method.derive("eigh_pencil", solve, full_accuracy=False)  # The reduction rounds.


def _choose(
    name: str,
    n: int,
    dtype: np.dtype[Any],
    vectors: bool,
    accuracy: str,
    options: dict[str, Any],
    is_part: bool,
) -> tuple[Method, dict[str, Any]]:
    if accuracy == "full":
        raise ValueError("accuracy='full' cannot be had with b; the most is accuracy='relative'")
    free = name == "auto" and accuracy == "absolute" and options.keys() <= {"reduction"}
    chosen = registry().problems["eigh_subset"].automatic(n, vectors) if free and is_part else name
    # A direct method has no reduction to replace, but its namesake for the standard problem may.
    if "reduction" in options and ("eigh_subset", str(name)) in registry().composed:
        standard, settings = select("eigh_subset", name, n, dtype, vectors, options, accuracy)
        return from_standard(standard), {"vectors": vectors, **settings}
    method, settings = select("eigh_pencil", chosen, n, dtype, vectors, options, accuracy)
    extra = {"_automatic": True, **adapting(name, method)} if free else {}
    return method, {"vectors": vectors, **settings, **extra}


def _solve(
    method: Method,
    info: Info,
    loaded: list[tuple[Array, int]],
    type: int,
    subset: Subset | None,
    rcond: float | None,
    keywords: dict[str, Any],
) -> Pairs:
    """One pencil, from its two scaled matrices and their exponents. `loaded` is emptied."""
    (b, b_exponent), (a, a_exponent) = loaded.pop(), loaded.pop()
    if b_exponent % 2:  # The vectors scale with its root.
        b, b_exponent = inputs.times_power_of_two(b, 1, in_place=True), b_exponent - 1
    exponent = a_exponent + (-b_exponent if type == 1 else b_exponent)
    part = None if subset is None else scaled(subset, -exponent)
    if rcond is None:
        part = part or everything(len(a))
        pairs = subsets.run(method, info, (a, b, type), part, a.dtype, keywords)
    else:
        pairs = _solve_deflated(method, info, a, b, rcond, part, keywords)
    del a, b  # Room for the sorted vectors.
    w, rows = subsets.finish(info.method, pairs, subset or everything(0), exponent)
    if rows is not None and b_exponent:
        rows = outputs.unscaled("the eigenvectors", rows, b_exponent // (2 if type == 3 else -2))
    return w, rows


@np.errstate(under="ignore")
def _solve_deflated(
    method: Method,
    info: Info,
    a: Array,
    b: Array,
    rcond: float,
    subset: Subset | None,
    keywords: dict[str, Any],
) -> Pairs:
    n, masses, deflated = len(a), deflation.masses(b, rcond), None
    info.rank = rank = n - masses.nullity
    condition = float(masses.values[-1] / masses.values[masses.nullity]) if rank else math.inf
    if 0 < rank < n:
        deflated = deflation.deflate(a, b, masses)
        a, b = (inputs.for_kernel(m, a.dtype) for m in deflated[:2])
    del masses
    count = len(a) if rank else 0
    if subset is not None and not subset.by_value and subset.high >= count:
        raise ValueError(
            f"subset_by_index {subset[:2]} is out of bounds: b_rcond leaves {count} eigenvalues"
        )
    w, rows = np.empty(0, a.real.dtype), np.empty((0, n), a.dtype) if keywords["vectors"] else None
    if count:
        subset = subset or everything(count)
        w, rows = subsets.run(method, info, (a, b, 1), subset, a.dtype, keywords)
        if rows is not None and deflated is not None:
            rows = deflated.vectors(w, rows)
    info.condition = condition
    return w, rows
