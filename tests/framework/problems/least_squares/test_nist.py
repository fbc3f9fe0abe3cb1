"""The certified regressions of NIST's Statistical Reference Datasets."""

import numpy as np
import pytest

import eigenforge as ef
from support import BASELINES, LIMIT, eps, method_names, shared_files
from support.exact_fits import digits, exact_fit, read_nist, streamed

pytestmark = pytest.mark.parametrize("path", shared_files("nist-strd/*.dat"))


@pytest.mark.parametrize("method", ["auto", *method_names("qr")])
def test_certified_digits(path, method):
    a, y, certified, squares = read_nist(path)
    # The baseline is refined only on request.
    fit = ef.lstsq(a, y, method=method, refine=True if method in BASELINES else None)
    # Rounding Filip's powers to float64 already costs all but 7.6 digits.
    wanted = 7 if path.stem == "Filip" else 13
    assert digits(fit.x, certified) >= wanted
    assert fit.rank == len(certified)
    assert fit.residuals[0] == pytest.approx(squares, rel=10.0**-wanted * LIMIT, abs=1e-25)


def test_the_rounded_data_are_solved_exactly(path):
    a, y, *_ = read_nist(path)
    np.testing.assert_allclose(
        ef.lstsq(a, y, refine=True).x, exact_fit(a, y)[0], LIMIT * eps(float)
    )


def test_a_stream_keeps_the_rank_and_the_digits_of_plain_qr(path):
    a, y, certified, _ = read_nist(path)
    fit = streamed(a, y).solve()
    assert fit.rank == len(certified)
    assert digits(fit.x, certified) >= 5
