"""The table of problems and of the public calls that pose them.

A problem is what a method is registered for. A call is a public function; `eigh` and `eigvalsh`
are two calls for one problem. The command line, the checker and the benchmarks are driven by this
table, so a new problem needs only its rows here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from eigenforge._accuracy import Accuracy
from eigenforge._errors import suggest
from eigenforge._types import Array
from eigenforge.problems import posing
from eigenforge.problems.general import accuracy as general_accuracy
from eigenforge.problems.hermitian import accuracy as hermitian_accuracy
from eigenforge.problems.indefinite import accuracy as indefinite_accuracy
from eigenforge.problems.qr import accuracy as factorization_accuracy
from eigenforge.problems.singular import accuracy as singular_accuracy

# The method that every other is compared with.
BASELINE = "lapack"

# Orders from which divide and conquer beats implicit QR, with and without vectors.
_CUPPEN_FROM = {True: 60, False: 200}
_DIVIDE_FROM = 80
# The order from which starting from approximate vectors saves more sweeps than it costs.
_REFINED_FROM = 64
# Up to this order, Jacobi across a stack beats reducing its matrices one by one.
_JACOBI_STACKS_UP_TO = 24


def _tridiagonal_solver(order: int, vectors: bool) -> str:
    return "cuppen" if order >= _CUPPEN_FROM[vectors] else "tridiagonal-qr"


def _bidiagonal_solver(order: int, vectors: bool) -> str:
    if not vectors:
        return "dqds"
    return "divide-and-conquer" if order >= _DIVIDE_FROM else "golub-kahan"


def _hyperbolic_solver(order: int, vectors: bool) -> str:
    return "refined" if order >= _REFINED_FROM else "jacobi-hyperbolic"


def _householder(order: int, vectors: bool) -> str:
    return "householder"


@dataclass(frozen=True)
class Problem:
    """What methods are registered for."""

    name: str
    kind: str
    """"solver" or "transformation"."""
    choose: Callable[[int, bool], str]
    """The method for one matrix, from its order and whether vectors are wanted."""
    pose: Callable[[Array, Array | None], tuple[Any, ...]]
    """The arguments of a call, from one matrix and an optional right-hand side."""
    hermitian: bool = False
    """Whether the matrix must be Hermitian."""
    rectangular: bool = False
    """Whether it may have any shape."""
    stacks: bool = False
    """Whether the calls take stacks."""
    batched: bool = False
    """Whether a method may ask for a whole stack at once."""
    takes_rhs: bool = False
    takes_signs: bool = False
    """Whether the last argument is j."""
    may_refuse: bool = False
    """Whether valid input may have no result, which is a `SingularError`."""
    least_order: int = 0
    for_stacks: str | None = None
    """The method for stacks of small matrices."""
    for_relative: Callable[[int, bool], str] | None = None
    """Like `choose`, for relative accuracy."""

    def automatic(self, order: int, vectors: bool, relative: bool, stacked: int | None) -> str:
        """What "auto" means. For a stack, `stacked` is the larger dimension of its matrices."""
        if relative and self.for_relative:
            return self.for_relative(order, vectors)
        if self.for_stacks and stacked is not None and stacked <= _JACOBI_STACKS_UP_TO:
            return self.for_stacks
        return self.choose(order, vectors)


@dataclass(frozen=True)
class Call:
    """A public function."""

    name: str
    problem: Problem
    fields: tuple[str, ...]
    """The names of the parts of the result that are values rather than vectors."""
    measure: Callable[..., Accuracy]
    """Takes the result and the inputs."""
    values_only: bool = False
    spectrum: bool = True
    """Whether the values are the spectrum of the matrix that the problem was posed from."""

    singular: bool = False
    """Whether that spectrum is of singular values."""

    def exact(self, eigenvalues: Array) -> Array:
        """The values to expect, in their order, for a family with these eigenvalues."""
        if not self.singular:
            return eigenvalues
        sizes = np.sort(np.abs(eigenvalues))[::-1]
        return np.sqrt(sizes) if self.problem.takes_signs else sizes

    def parts(self, result: Any) -> dict[str, Any]:
        """The parts of a result by name."""
        return {self.fields[0]: result} if self.values_only else result._asdict()


_EIGH = Problem(
    "eigh",
    "solver",
    _tridiagonal_solver,
    posing.matrix,
    hermitian=True,
    stacks=True,
    batched=True,
    for_stacks="jacobi-cyclic",
    for_relative=_hyperbolic_solver,
)
_TRIDIAGONAL = Problem(
    "eigh_tridiagonal", "solver", _tridiagonal_solver, posing.tridiagonal, hermitian=True
)
_UPDATE = Problem(
    "eigh_update", "solver", lambda *_: "cuppen", posing.update, hermitian=True, takes_rhs=True
)
_TRIDIAGONALIZE = Problem(
    "tridiagonalize", "transformation", _householder, posing.matrix, hermitian=True
)
_HESSENBERG = Problem("hessenberg", "transformation", _householder, posing.matrix)
_BIDIAGONALIZE = Problem(
    "bidiagonalize", "transformation", _householder, posing.matrix, rectangular=True
)
_QR = Problem("qr", "transformation", _householder, posing.matrix, rectangular=True, stacks=True)
_LSTSQ = Problem(
    "lstsq",
    "solver",
    _householder,
    posing.least_squares,
    rectangular=True,
    stacks=True,
    takes_rhs=True,
)
_EIG = Problem("eig", "solver", lambda *_: "francis", posing.matrix, stacks=True)
_SCHUR = Problem("schur", "solver", lambda *_: "francis", posing.matrix)
_DOMINANT = Problem("dominant_eig", "solver", lambda *_: "power", posing.matrix, least_order=1)
_SVD = Problem(
    "svd",
    "solver",
    _bidiagonal_solver,
    posing.matrix,
    rectangular=True,
    stacks=True,
    batched=True,
    for_stacks="jacobi-one-sided",
    for_relative=lambda *_: "jacobi-one-sided",
)
_BIDIAGONAL = Problem("svd_bidiagonal", "solver", _bidiagonal_solver, posing.bidiagonal)
_signed = partial(Problem, rectangular=True, takes_signs=True)
_JQR = _signed("jqr", "transformation", lambda *_: "jqr-blocked", posing.factor)
_FACTORED = _signed("eigh_factored", "solver", _hyperbolic_solver, posing.squared_factor)
_HSVD = _signed("hsvd", "solver", lambda *_: "jacobi-hyperbolic", posing.factor, may_refuse=True)
_JBIDIAGONALIZE = _signed(
    "jbidiagonalize", "transformation", _householder, posing.factor, may_refuse=True
)
_ILSTSQ = _signed(
    "ilstsq", "solver", lambda *_: "jqr-blocked", posing.indefinite_least_squares, takes_rhs=True
)
_SIGNED_CHOLESKY = Problem(
    "signed_cholesky", "transformation", lambda *_: "bunch-parlett", posing.matrix, hermitian=True
)

_VALUES = ("eigenvalues",)
CALLS = {
    call.name: call
    for call in [
        Call("eigh", _EIGH, _VALUES, hermitian_accuracy.eigh),
        Call("eigvalsh", _EIGH, _VALUES, hermitian_accuracy.eigvalsh, values_only=True),
        Call("eigh_tridiagonal", _TRIDIAGONAL, _VALUES, hermitian_accuracy.eigh_tridiagonal),
        Call(
            "eigvalsh_tridiagonal",
            _TRIDIAGONAL,
            _VALUES,
            hermitian_accuracy.eigvalsh_tridiagonal,
            values_only=True,
        ),
        Call("eigh_update", _UPDATE, _VALUES, hermitian_accuracy.eigh_update, spectrum=False),
        Call(
            "tridiagonalize",
            _TRIDIAGONALIZE,
            ("d", "e"),
            hermitian_accuracy.tridiagonalize,
            spectrum=False,
        ),
        Call("eig", _EIG, _VALUES, general_accuracy.eig),
        Call("eigvals", _EIG, _VALUES, general_accuracy.eigvals, values_only=True),
        Call("schur", _SCHUR, ("T",), general_accuracy.schur, spectrum=False),
        Call(
            "dominant_eig",
            _DOMINANT,
            ("eigenvalue",),
            general_accuracy.dominant_eig,
            spectrum=False,
        ),
        Call("svd", _SVD, ("S",), singular_accuracy.svd, singular=True),
        Call("svdvals", _SVD, ("S",), singular_accuracy.svdvals, values_only=True, singular=True),
        Call(
            "svd_bidiagonal", _BIDIAGONAL, ("S",), singular_accuracy.svd_bidiagonal, singular=True
        ),
        Call(
            "svdvals_bidiagonal",
            _BIDIAGONAL,
            ("S",),
            singular_accuracy.svdvals_bidiagonal,
            values_only=True,
            singular=True,
        ),
        Call("hessenberg", _HESSENBERG, ("H",), factorization_accuracy.hessenberg, spectrum=False),
        Call(
            "bidiagonalize",
            _BIDIAGONALIZE,
            ("d", "e"),
            factorization_accuracy.bidiagonalize,
            spectrum=False,
        ),
        Call("qr", _QR, ("R",), factorization_accuracy.qr, spectrum=False),
        Call(
            "lstsq",
            _LSTSQ,
            ("x", "residuals", "rank"),
            factorization_accuracy.lstsq,
            spectrum=False,
        ),
        Call("jqr", _JQR, ("R", "signs"), indefinite_accuracy.jqr, spectrum=False),
        Call("eigh_factored", _FACTORED, _VALUES, indefinite_accuracy.eigh_factored),
        Call(
            "eigvalsh_factored",
            _FACTORED,
            _VALUES,
            indefinite_accuracy.eigvalsh_factored,
            values_only=True,
        ),
        Call("hsvd", _HSVD, ("S", "signs"), indefinite_accuracy.hsvd, singular=True),
        Call(
            "jbidiagonalize",
            _JBIDIAGONALIZE,
            ("d", "e", "signs"),
            indefinite_accuracy.jbidiagonalize,
            spectrum=False,
        ),
        Call(
            "signed_cholesky",
            _SIGNED_CHOLESKY,
            ("R", "signs"),
            indefinite_accuracy.signed_cholesky,
            spectrum=False,
        ),
        Call(
            "ilstsq", _ILSTSQ, ("x",), indefinite_accuracy.ilstsq, values_only=True, spectrum=False
        ),
    ]
}
PROBLEMS = {call.problem.name: call.problem for call in CALLS.values()}


def find_call(name: str) -> Call:
    """The call of that name, or a ValueError that lists the choices."""
    if not isinstance(name, str) or name not in CALLS:
        raise ValueError(f"unknown problem {name!r}; {suggest(name, list(CALLS))}")
    return CALLS[name]
