"""Each check fails a method that has the flaw it looks for, and passes the same without it."""

import functools
import itertools
import sys

import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from eigenforge.testing import ConformanceError, check_method
from eigenforge.testing._suite import Case


def right(a, *, vectors):
    return np.linalg.eigh(a)


def solver(function, problem="eigh", **declared):
    return ef.Solver("suspect", problem, function, **{"dtypes": ["float64"], **declared})


def spoilt(change, when=lambda a: True, **declared):
    """A right solver whose result is changed for some input."""

    def solve(a, *, vectors):
        w, v = np.linalg.eigh(a)
        return change(w, v) if when(a) else (w, v)

    return solver(solve, **declared)


def shifted(w, v):
    return w + 1e-9 * np.abs(w).max(), v


def skewed(w, v):
    return w, v * (1 + 1e-9)


def give_up(*_, **__):
    raise ef.ConvergenceError("no luck")


def ill_conditioned(a):
    return np.linalg.cond(a) > 1e6


def in_single_precision(a, *, vectors):
    return np.linalg.eigh(a.astype(np.float32))


def ignores_imaginary_parts(a, *, vectors):
    return np.linalg.eigh(a.real)


def absolute_tolerance(a, *, vectors):
    return np.linalg.eigh(np.where(np.abs(a) < 1e-16, 0, a))


def vectors_one_by_one(a, *, vectors):
    """Inverse iteration that forgets to orthogonalize."""
    w = np.linalg.eigvalsh(a)
    return w, np.transpose([np.linalg.svd(a - x * np.eye(len(a)))[2][-1] for x in w])


def divides_by_the_diagonal(a, *, vectors):
    with np.errstate(invalid="ignore"):
        return np.linalg.eigvalsh(a) * (a.diagonal() / a.diagonal()), np.linalg.eigh(a)[1]


def cheaper_without_vectors(a, *, vectors):
    w, v = np.linalg.eigh(a)
    return (w, v) if vectors else shifted(w, None)


def first_of_the_stack(a, *, vectors):
    return np.linalg.eigh(np.broadcast_to(a[0], a.shape))


def unsteady():
    calls = itertools.count()
    return spoilt(lambda w, v: (w * (1 + next(calls) * 2.0**-52), v))


def hessenberg(a):
    t, q = scipy.linalg.hessenberg(a, calc_q=True)
    return t.diagonal(), t.diagonal(-1), q


def reduction(function):
    return ef.Transformation("suspect", "tridiagonalize", function, dtypes=["float64"])


def reuses_its_buffer():
    buffer = functools.cache(np.empty)

    def reduce(a):
        d, e, buffer(a.shape)[...] = hessenberg(a)
        return d, e, buffer(a.shape)

    return reduction(reduce)


class Dense(ef.Operator):
    def __init__(self, q):
        self.q, self.shape, self.dtype = q, q.shape, q.dtype

    def apply_to_rows(self, rows, adjoint=False):
        return rows @ (self.q if adjoint else self.q.T)

    def form(self):
        return self.q.copy()


class IgnoresAdjoint(Dense):
    def apply_to_rows(self, rows, adjoint=False):
        return rows @ self.q.T


class AppliesTranspose(Dense):
    def apply_to_rows(self, rows, adjoint=False):
        return super().apply_to_rows(rows, not adjoint)


def with_operator(kind):
    def reduce(a):
        d, e, q = hessenberg(a)
        return d, e, kind(q)

    return reduction(reduce)


def by_driver(driver):
    def solve(d, e, *, vectors):
        # LAPACK's bisection keeps the small values only if it is told to.
        tolerance = 2 * np.finfo(d.dtype).tiny
        return scipy.linalg.eigh_tridiagonal(d, e, lapack_driver=driver, tol=tolerance)

    return solver(solve, "eigh_tridiagonal", relative_accuracy=True)


def outcome(method, check):
    return Case(method, check).run()[0]


# The flaw: the method, the check that must catch it, and words of the reason.
WRONG = {
    "short": (spoilt(lambda w, v: (w[1:], v)), "answers", "'suspect' returned eigenvalues of sha"),
    "nan": (spoilt(lambda w, v: (w, v * np.nan)), "answers", "'suspect' returned NaN"),
    "no-vectors": (spoilt(lambda w, v: (w, None)), "answers", "returned None for eigenvectors"),
    "no-pair": (spoilt(lambda w, v: w), "answers", "must return (eigenvalues, eigenvectors)"),
    "transposed": (spoilt(lambda w, v: (w, v.T)), "answers", "residual"),
    "mispaired": (spoilt(lambda w, v: (w[::-1], v)), "answers", "residual"),
    "not-unit": (spoilt(skewed), "answers", "orthogonality"),
    "raises": (spoilt(lambda w, v: 1 / 0), "answers", "ZeroDivisionError"),
    "exits": (spoilt(lambda w, v: sys.exit(0)), "answers", "SystemExit"),
    "missing": (solver("no_such_module:solve"), "answers", "no_such_module"),
    "never-converges": (solver(give_up, conditional=True), "answers", "ConvergenceError"),
    "never-orthogonal": (spoilt(skewed, loses_orthogonality=True), "answers", "orthogonality"),
    "no-call": (solver(right, "eigh_update", vectors=False), "answers", "needs vectors"),
    "order-2": (spoilt(shifted, lambda a: len(a) == 2), "small-orders", "(2 x 2, float64)"),
    "blocked": (spoilt(shifted, lambda a: len(a) > 100), "large-orders", "residual"),
    "switch": (
        spoilt(shifted, lambda a: len(a) >= 160, warmup_orders=[160]),
        "large-orders",
        "160 x 160",
    ),
    "single": (solver(in_single_precision), "dtypes", "float64"),
    "real": (solver(ignores_imaginary_parts, dtypes=["float64", "complex64"]), "dtypes", "complex"),
    "undeclared-failure": (spoilt(give_up, ill_conditioned), "gallery", "no luck"),
    "undeclared-loss": (spoilt(skewed, ill_conditioned), "gallery", "orthogonality"),
    "wrong-not-declining": (
        spoilt(shifted, ill_conditioned, conditional=True, loses_orthogonality=True),
        "gallery",
        "residual",
    ),
    "absolute-tolerance": (solver(absolute_tolerance), "extreme-scales", "e-38"),
    "one-by-one": (solver(vectors_one_by_one), "clusters", "orthogonality"),
    "zero-pivot": (solver(divides_by_the_diagonal), "exact-zeros", "NaN"),
    "stack": (solver(first_of_the_stack, stacks=True), "stacks", "residual"),
    "unsteady": (unsteady(), "repeatable", "differ in eigenvalues"),
    "buffer": (reuses_its_buffer(), "repeatable", "overwrote Q"),
    "two-paths": (solver(cheaper_without_vectors), "values-only", "values of eigh"),
    "duplicate": (
        spoilt(lambda w, v: (np.append(w[:-1], w[0]), None), vectors=False),
        "exact-spectra",
        "error of the values",
    ),
    "boasts": (solver(right, relative_accuracy=True), "relative-accuracy", "relative error"),
    "boasts-tridiagonal": (by_driver("stev"), "relative-accuracy", "graded tridiagonal"),
    "not-similar": (
        reduction(lambda a: (a.diagonal(), a.diagonal(1), np.eye(len(a)))),
        "small-orders",
        "(3 x 3, float64)",
    ),
    "adjoint": (with_operator(IgnoresAdjoint), "operators", "Qᴴ b applied and formed"),
    "apply": (with_operator(AppliesTranspose), "operators", "Q b applied and formed"),
}


@pytest.mark.parametrize(("method", "check", "words"), WRONG.values(), ids=WRONG)
def test_a_flaw_fails_its_check(method, check, words):
    found = outcome(method, check)
    assert found.status == "failed"
    assert words in found.reason
    assert "'suspect'" in str(found)


SOUND = {
    "plain": solver(right, dtypes=["float32", "complex128"]),
    "stacks": solver(right, stacks=True),
    "values": spoilt(lambda w, v: (w[::-1], None), vectors=False),
    "conditional": spoilt(give_up, ill_conditioned, conditional=True),
    "loses-orthogonality": spoilt(skewed, ill_conditioned, loses_orthogonality=True),
    "max-order": spoilt(shifted, lambda a: a.shape[-1] > 3, max_order=3, warmup_orders=[50]),
    "real-only": solver(ignores_imaginary_parts),
    "array": reduction(hessenberg),
    "operator": with_operator(Dense),
}


@pytest.mark.parametrize("method", SOUND.values(), ids=SOUND)
def test_a_method_that_keeps_to_its_declarations_passes(method):
    assert {found.status for found in check_method(method)} == {"passed"}


def test_true_relative_accuracy_passes():
    assert outcome(by_driver("stebz"), "relative-accuracy").status == "passed"


def test_a_check_that_got_no_answer_is_skipped_not_passed():
    found = outcome(spoilt(give_up, lambda a: len(a) > 100, conditional=True), "large-orders")
    assert (found.status, found.reason) == ("skipped", "it converged on none of the input")


def test_the_error_names_every_failed_check_and_keeps_the_cause():
    with pytest.raises(ConformanceError) as caught:
        check_method(spoilt(give_up, ill_conditioned))
    assert "eigh method 'suspect' failed gallery: eigh of gallery:" in str(caught.value)
    assert "eigh method 'suspect' failed exact-zeros" in str(caught.value)
    assert isinstance(caught.value.__cause__, ef.ConvergenceError)


# The framework keeps these promises for a method, so only a broken call can break them.
def overwrites(a, result):
    a *= 2
    return result


def hands_back(a, result):
    return result._replace(eigenvectors=a)


def widens(a, result):
    return result._replace(eigenvalues=result.eigenvalues.astype(np.float64))


def forgets_order_1(a, result):
    return result._replace(eigenvalues=result.eigenvalues * (len(a) > 1))


@pytest.mark.parametrize(
    ("flaw", "check", "words"),
    [
        (overwrites, "input-unchanged", "the input was changed"),
        (hands_back, "input-unchanged", "eigenvectors shares memory"),
        (widens, "dtypes", "eigenvalues has dtype float64"),
        (forgets_order_1, "orders-0-and-1", "(1 x 1, float32)"),
    ],
)
def test_a_broken_call_fails(monkeypatch, flaw, check, words):
    eigh = ef.eigh

    def broken(a, *arguments, method):
        result = eigh(a, *arguments, method=method)
        return flaw(a, result) if method == "suspect" else result

    monkeypatch.setattr(ef, "eigh", broken)
    found = outcome(solver(right, dtypes=["float32"]), check)
    assert found.status == "failed"
    assert words in found.reason
