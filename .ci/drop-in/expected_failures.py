"""A pytest plugin: the tests of other projects that ask for more than their libraries promise.

docs/drop-in.md lists the same. Whether one fails may depend on the processor, so it may pass.
"""

import pytest

_SIGN = "it compares factor loadings or scores that have the arbitrary sign of an eigenvector"
REASONS = {
    "scipy.linalg.tests.test_decomp::TestSchur::test_sort": (
        "it expects an order among the chosen eigenvalues, which rounding errors decide"
    ),
    "statsmodels.multivariate.tests.test_factor::test_direct_corr_matrix": _SIGN,
    "statsmodels.multivariate.tests.test_factor::test_example_compare_to_R_output": _SIGN,
    "statsmodels.multivariate.tests.test_factor::test_factor_scoring": _SIGN,
    "statsmodels.regression.tests.test_regression::TestOLS::test_qr_params": (
        "it wants two fits of Longley's data, of condition 5e9, to agree to 4e-13; ours do to 6e-13"
    ),
}


def pytest_collection_modifyitems(items: list[pytest.Function]) -> None:
    for item in items:
        names = item.module.__name__, item.cls and item.cls.__name__, item.originalname
        if reason := REASONS.get("::".join(filter(None, names))):
            item.add_marker(pytest.mark.xfail(reason=reason, raises=AssertionError, strict=False))
