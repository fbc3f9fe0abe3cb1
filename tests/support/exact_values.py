"""Input whose values go wrong behind small residuals, and those values in high precision."""

import functools
from typing import NamedTuple

import mpmath
import numpy as np
import scipy.linalg
from scipy.optimize import linear_sum_assignment

from support import eps, normal
from support.svd import exact_eigenvalues, exact_singular_values

ORDER = 6
# A Kronecker product with this many copies is beyond every order at which "auto" changes its ways.
COPIES = 64
GENERAL = (
    "rows",
    "columns",
    "both-sides",
    "similar",
    "companion",
    "companion-transposed",
    "state-space",
    "cascade",
    "rate",
    "low-rank",
    "cancelling",
)
HERMITIAN = ("both-sides", "state-space", "rate", "low-rank", "cancelling")


class Case(NamedTuple):
    a: np.ndarray
    values: np.ndarray


def slow_poles(poles, dtype="float64"):
    return scipy.linalg.companion(np.poly(poles)).astype(dtype)


def _rates(rates):
    """The generator of a Markov chain that also leaks, so that no eigenvalue is 0."""
    return rates - np.diag(rates.sum(axis=1) + rates.diagonal())


def _masses_on_springs(masses, springs):
    stretch = np.eye(len(masses)) - np.eye(len(masses), k=-1)
    forces = -(stretch.T * springs) @ stretch / masses[:, None]
    return np.block([[0 * forces, np.eye(len(masses))], [forces, forces / 1e4]])


def general_matrix(name, dtype, seed=0, n=ORDER):
    rng, b = np.random.default_rng(seed), normal((n, n), dtype, seed)
    decades = 14 if eps(dtype) < 1e-10 else 6
    d, half = rng.permutation(np.logspace(0, -decades, n)), n // 2
    companion = slow_poles(-(d**0.6) * (b[0] / np.abs(b[0])) ** (0.5 * np.iscomplexobj(b)), dtype)
    index, factors = np.arange(n), np.round(2 * b)
    upper, lower = index[:, None] < half, index[:, None] >= half
    return {
        "rows": d[:, None] * b,
        "columns": b * d,
        "both-sides": np.sqrt(np.outer(d, d)) * b,
        "similar": d[:, None] * b / d,
        "companion": companion,
        "companion-transposed": companion.T,
        "state-space": _masses_on_springs(d[:half] ** 0.3, d[half:] ** -0.5),
        "cascade": b * np.where(upper & upper.T, d.min(), ~(lower & upper.T)),
        "rate": _rates(d[:, None] * rng.random((n, n))),
        "low-rank": factors[:, :2] @ factors[-2:],
        "cancelling": 1 + np.sqrt(d.min()) * b,
    }[name].astype(dtype)


def hermitian_matrix(name, dtype, seed=0):
    a = general_matrix(name, dtype, seed)
    if name == "low-rank":
        return a @ a.conj().T
    return (a + a.conj().T) / 2


def exact_spectrum(a, digits=90):
    with mpmath.workdps(digits):
        values = mpmath.eig(mpmath.matrix(a.tolist()), right=False)
        return np.array([complex(x) for x in values])


def exact_condition_numbers(a, digits=150):
    """The eigenvalues, and their condition numbers."""
    with mpmath.workdps(digits):
        w, left, right = mpmath.eig(mpmath.matrix(a.tolist()), left=True)
        pairs = [(left[k, :], right[:, k]) for k in range(len(a))]
        numbers = [mpmath.norm(y) * mpmath.norm(x) / abs((y * x)[0]) for y, x in pairs]
        return np.array([complex(x) for x in w]), np.array([float(x) for x in numbers])


_KINDS = {
    "general": (general_matrix, exact_spectrum),
    "hermitian": (hermitian_matrix, exact_eigenvalues),
    "singular": (general_matrix, exact_singular_values),
}


@functools.cache
def case(kind, name, dtype, large=False):
    """A matrix of that kind and family, and its exact values."""
    make, solve = _KINDS[kind]
    a = make(name, dtype)
    if not large:
        return Case(a, solve(a))
    # Both factors have so few bits that their products are exact.
    parts = np.ascontiguousarray(a).view(a.real.dtype)
    fractions, exponents = np.frexp(parts)
    bits = np.finfo(dtype).nmant - 12
    a = np.ldexp(np.round(np.ldexp(fractions, bits)), exponents - bits).view(dtype)
    signs, spectrum = scipy.linalg.hadamard(COPIES), np.arange(1, COPIES + 1)
    mixer = ((signs * spectrum) @ signs / COPIES).astype(dtype)
    return Case(np.kron(a, mixer), np.outer(solve(a), spectrum).ravel())


def error(values, exact, floor):
    """The largest distance from the exact values, each over its own size plus `floor`."""
    exact = np.asarray(exact, complex)
    distances = np.abs(np.subtract.outer(np.ravel(values), exact)) / (np.abs(exact) + floor)
    return distances[linear_sum_assignment(np.log1p(distances))].max()


def assert_rivals(ours, theirs, exact, relative):
    """Not 1000 times less accurate than the rival: for each value, or beside the largest."""
    floor = 0 if relative else np.abs(exact).max()
    mine, other = error(ours, exact, floor), error(theirs, exact, floor)
    assert mine < 1000 * max(other, eps(np.asarray(ours).dtype)), (mine, other)
