"""The coefficients and factors themselves, against exact arithmetic and beside SciPy."""

import numpy as np
import pytest

from support import DTYPES, eps
from support.hard_fits import FIT_KINDS, UPDATE_KINDS, fit_errors, update_errors

CASES = [*((fit_errors, kind) for kind in FIT_KINDS), *((update_errors, k) for k in UPDATE_KINDS)]


@pytest.mark.filterwarnings("ignore::eigenforge.TinyColumnWarning")
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(("errors", "kind"), CASES)
def test_no_default_is_1000_times_less_accurate(errors, kind, dtype):
    for seed in (0, 1, 2, 3, 21, 44, 94, 199):
        *ours, theirs = errors(np.random.default_rng(seed), kind, dtype)
        assert max(ours) < 1000 * max(theirs, eps(dtype)), seed
