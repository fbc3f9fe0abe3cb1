"""Small problems with each kind of operand, as a plugin. Its methods need no kernel."""

from typing import NamedTuple

import numpy as np

import eigenforge as ef


class _Product(NamedTuple):
    C: np.ndarray


class ProductResult(_Product):
    info: ef.Info


def product(a, b, *, method="auto", trace=False, **options):
    """a b, for a Hermitian b."""
    run = ef.Run("product", a, b, method=method, trace=trace, options=options)
    [c] = run.solve(*run.operands, returns={"C": (run.operands[0].shape, None)})
    return run.finish(ProductResult(run.unscaled("C", c, sum(run.exponents))))


def signed_sum(a, rhs, j, *, method="auto", **options):
    """aᴴ diag(j) rhs / ‖a‖, as a plain array."""
    run = ef.Run("signed_sum", a, rhs, j, method=method, options=options)
    a, rhs, j = run.operands
    [x] = run.solve(a, rhs, j, returns={"x": ((a.shape[1], *rhs.shape[1:]), None)})
    return run.unscaled("x", x, run.exponents[1])


def _distance(found, expected, size, dtype):
    unit = max(*np.shape(found), 1) * np.finfo(dtype).eps * max(size, np.finfo(float).tiny)
    return ef.Accuracy(float(np.abs(found - expected).max(initial=0) / unit), None)


def _largest(a):
    return float(np.abs(a).max(initial=0))


def measure_product(result, a, b):
    return _distance(result.C, a @ b, _largest(a) * _largest(b), result.C.dtype)


def _signed_sum(a, rhs, j):
    return ((a / (_largest(a) or 1)).conj().T * j) @ rhs


def measure_sum(x, a, rhs, j):
    return _distance(x, _signed_sum(a, rhs, j), len(a) * _largest(rhs), x.dtype)


def outer_products(a, b, *, info):
    info.count("iterations", len(a))
    return sum((np.outer(a[:, k], b[k]) for k in range(len(a))), np.zeros_like(a))


PRODUCT = ef.Problem(
    "product",
    [ef.Call("product", product, measure_product, ["C"], variant_of="hessenberg")],
    auto="outer",
    operands=[ef.Operand("matrix"), ef.Operand("b", "hermitian")],
    baseline="by-matmul",
)
SIGNED_SUM = ef.Problem(
    "signed_sum",
    [ef.Call("signed_sum", signed_sum, measure_sum, ["x"], values_only=True)],
    auto="direct",
    operands=[ef.Operand("matrix", "rectangular"), ef.Operand("rhs"), ef.Operand("signs")],
)


@ef.hookimpl
def eigenforge_problems():
    return [PRODUCT, SIGNED_SUM]


@ef.hookimpl
def eigenforge_solvers():
    return [
        ef.Solver("outer", "product", outer_products),
        ef.Solver("by-matmul", "product", lambda a, b: a @ b),
        ef.Solver("direct", "signed_sum", _signed_sum),
    ]
