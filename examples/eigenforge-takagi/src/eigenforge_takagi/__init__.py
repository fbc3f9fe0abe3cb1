"""An example plugin that adds a problem: A = U Σ Uᵀ for a complex symmetric A."""

from typing import Any, NamedTuple

import numpy as np

import eigenforge as ef

__all__ = ["TakagiResult", "takagi"]


class _Takagi(NamedTuple):
    U: ef.Array
    S: ef.Array


class TakagiResult(_Takagi):
    """a = U diag(S) Uᵀ, with a unitary `U` and the singular values `S` descending."""

    info: ef.Info


def takagi(a: Any, *, method: str = "auto", trace: bool = False, **options: Any) -> TakagiResult:
    """The Takagi factorization of a symmetric matrix. U is complex even if the matrix is real."""
    run = ef.Run("takagi", a, method=method, trace=trace, options=options)
    a = _symmetric(run.operands[0])
    n = len(a)
    if n == 0:
        return run.finish(TakagiResult(a + 0j, a.real.ravel()))
    # A method may leave any complex diagonal. Half of each phase then goes into its column of U.
    u, d = run.solve(a, returns={"U": ((n, n), complex), "d": ((n,), complex)})
    order = np.argsort(-np.abs(d), kind="stable")
    u, s = (u * np.exp(0.5j * np.angle(d)))[:, order], np.abs(d)[order]
    # Only its sign is free in a column: turn its largest entry towards 1 + i.
    largest = u[np.abs(u).argmax(axis=0), np.arange(n)]
    u[:, largest.real + largest.imag < 0] *= -1
    return run.finish(TakagiResult(u, run.unscaled("S", s)))


def _symmetric(a: Any) -> ef.Array:
    return np.tril(a) + np.tril(a, -1).T


def _measure(result: TakagiResult, a: Any) -> ef.Accuracy:
    """It is an SVD whose right factor is Uᵀ."""
    u, s = result
    return ef.accuracy((u, s, u.T), _symmetric(a), problem="svd")


@ef.hookimpl
def eigenforge_problems() -> list[ef.Problem]:
    call = ef.Call("takagi", takagi, _measure, ["S"], spectrum=lambda w: np.sort(abs(w))[::-1])
    matrix = ef.Operand("matrix", requires="symmetric", impose=_symmetric)
    return [ef.Problem("takagi", [call], auto="embedding", operands=[matrix], baseline="embedding")]


@ef.hookimpl
def eigenforge_solvers() -> list[ef.Solver]:
    return [
        ef.Solver(
            name="embedding",
            problem="takagi",
            function=f"{__name__}.methods:embedding",
            summary="The baseline: a real symmetric eigenproblem of twice the order.",
        ),
        ef.Solver(
            name="jacobi",
            problem="takagi",
            function=f"{__name__}.methods:jacobi",
            summary="Plane rotations by congruence, on disjoint pairs at once.",
            options={"max_sweeps": ef.Option(60, "The cap on sweeps.", minimum=1)},
            max_order=200,
        ),
    ]
