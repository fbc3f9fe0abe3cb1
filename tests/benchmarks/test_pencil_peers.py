"""The peer that the speed table calls through ctypes."""

import importlib

import numpy as np
import pytest
import scipy.linalg

from support import ROOT
from support.pencils import random_pencil, relative_error


def test_ggev3_solves_the_pencil(monkeypatch):
    monkeypatch.syspath_prepend(str(ROOT))
    a, b = random_pencil(9)
    try:
        alpha, beta, vectors = importlib.import_module("benchmarks.speed.pencils").ggev3(a, b)
    except AttributeError:
        pytest.skip("SciPy's LAPACK does not export dggev3")
    assert relative_error(alpha / beta, scipy.linalg.eigvals(a, b)) < 1e-12
    k = np.flatnonzero(alpha.imag == 0)[0]
    assert np.allclose(beta[k] * a @ vectors[:, k], alpha[k] * b @ vectors[:, k])
    assert np.abs(vectors[:, k]).max() == pytest.approx(1)
