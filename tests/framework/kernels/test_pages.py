"""Touching the pages of a new array."""

import numpy as np
import pytest

from eigenforge.kernels.pages import touched


@pytest.mark.parametrize(("count", "rows", "is_touched"), [(3, 999, 1), (1, 999, 0), (3, 99, 0)])
def test_every_page_of_a_large_array_is_written_once(threads, count, rows, is_touched):
    threads(count)
    a = np.ones((rows, 1024))
    assert touched(a) is a
    assert np.array_equal(np.flatnonzero(a == 0), np.arange(0, a.size * is_touched, 512))
