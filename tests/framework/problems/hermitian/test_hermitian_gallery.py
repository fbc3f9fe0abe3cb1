"""Every Hermitian method on the gallery, the small cases and scaled input."""

import numpy as np
import pytest

import eigenforge as ef
from support import (
    DTYPES,
    assert_accurate,
    assert_close,
    hard_cases,
    method_names,
    unconditional_names,
    worked_examples,
)

# Each side of a vector's width, of the leaves of divide and conquer, and of the one-call kernels.
ORDERS = (1, 2, 3, 4, 5, 9, 17, 43, 70, 165)
NAMES = ("eigh", "eigh_tridiagonal", "eigh_update", "tridiagonalize")
every_call_and_method = pytest.mark.parametrize(
    ("call", "method"),
    [
        (call.name, method)
        for call in ef.calls()
        if call.problem.name in NAMES
        for method in unconditional_names(call.name)
    ],
)


def solve_and_check(call, method, a):
    arguments = ef.find_call(call).problem.test_arguments(a)
    result = getattr(ef, call)(*arguments, method=method)
    assert_accurate(result, *arguments, problem=call)
    return result if ef.find_call(call).values_only else result[0]


@pytest.mark.slow
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", [family.name for family in ef.gallery.families("eigh")])
@pytest.mark.parametrize("problem", NAMES)
def test_gallery(problem, family, dtype):
    for n in ORDERS:
        a, exact = ef.gallery.matrix(family, n, dtype), ef.gallery.spectrum(family, n, dtype)
        for call in (call for call in ef.calls() if call.problem.name == problem):
            for method in unconditional_names(call.name):
                values = solve_and_check(call.name, method, a)
                assert values.dtype == a.real.dtype
                if call.spectrum and exact is not None:
                    assert_close(values, exact, n)


@pytest.mark.parametrize("dtype", DTYPES)
@every_call_and_method
def test_scaled_input_is_solved_as_well(call, method, dtype):
    single = np.finfo(dtype).bits == 32
    for n in (2, 7, 80):
        a = ef.gallery.matrix("random", n, dtype)
        for factor in (1e-30, 1e30) if single else (1e-300, 1e-150, 1e-30, 1e30, 1e150, 1e300):
            values = solve_and_check(call, method, a * factor)
            if ef.find_call(call).spectrum:
                assert_close(values / factor, np.linalg.eigvalsh(a), n)


@pytest.mark.parametrize("dtype", DTYPES)
@every_call_and_method
def test_the_ends_of_the_range(call, method, dtype):
    limits = np.finfo(dtype)
    a = ef.gallery.matrix("even", 12, dtype)
    for factor in (limits.smallest_subnormal * 4, limits.tiny / 1024, limits.tiny, limits.max / 4):
        solve_and_check(call, method, a * factor)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", method_names("eigh"))
def test_a_power_of_two_changes_no_digit(method, dtype):
    a, power = ef.gallery.matrix("random", 30, dtype), 2.0 ** (np.finfo(dtype).maxexp - 20)
    large, small = ef.eigh(a * power, method=method), ef.eigh(a * (1024 / power), method=method)
    np.testing.assert_array_equal(large.eigenvalues / power, small.eigenvalues * (power / 1024))
    np.testing.assert_array_equal(large.eigenvectors, small.eigenvectors)


@pytest.mark.parametrize("method", method_names("eigh"))
@pytest.mark.parametrize("case", hard_cases("eigh"))
def test_hard_cases(case, method):
    for call in ("eigh", "eigvalsh"):
        assert solve_and_check(call, method, case["a"]).dtype == case["dtype"]


@pytest.mark.parametrize("method", method_names("eigh"))
@pytest.mark.parametrize("case", worked_examples("eigh"))
def test_worked_examples(case, method):
    for call in ("eigh", "eigvalsh"):
        values = solve_and_check(call, method, case["a"])
        np.testing.assert_allclose(values, case["eigenvalues"], rtol=case["rtol"])


@pytest.mark.parametrize("method", method_names("tridiagonalize"))
@pytest.mark.parametrize("case", worked_examples("tridiagonalize"))
def test_worked_tridiagonal_form(case, method):
    result = ef.tridiagonalize(case["a"], method=method)
    np.testing.assert_allclose(result.d, case["d"], rtol=0, atol=case["atol"])
    np.testing.assert_allclose(result.e, case["abs_e"], rtol=0, atol=case["atol"])
    assert_accurate(result, case["a"])
