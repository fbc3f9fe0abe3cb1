"""The tutorial's own code prints what it shows, draws its pictures, and bears out its prose."""

import shutil
from importlib.util import find_spec

import numpy as np
import pytest
import scipy.linalg
from matplotlib.image import imread

from support import ROOT, run_python
from support.tutorial import CASES, run_case

PICTURES = ROOT / "docs" / "pictures"


def _run(picture, folder):
    names = run_case(picture, folder)
    assert imread(folder / picture).shape == imread(PICTURES / picture).shape
    return names


def test_every_case_is_tested_here():
    assert list(CASES) == ["beam.png", "rod.png", "kernel-pca.png"]


def test_the_beam(tmp_path):
    names = _run("beam.png", tmp_path)
    assert np.allclose(np.cos(names["beta"]), -1 / np.cosh(names["beta"]), rtol=0, atol=1e-8)
    crossings = np.count_nonzero(np.diff(np.sign(names["shapes"][::2]), axis=0), axis=0)
    assert crossings.tolist() == [0, 1, 2, 3]
    with pytest.raises(np.linalg.LinAlgError):
        scipy.linalg.eigh(names["k"], names["lumped"])


def test_the_rod(tmp_path):
    names = _run("rod.png", tmp_path)
    left = names["left"]
    exact, formed, factored = (line.get_ydata() for line in left.get_legend_handles_labels()[0])
    assert np.abs(factored - exact).max() < 1e-3 < 0.1 < np.abs(formed - exact).max()

    # One error may be small by luck, so these are the curves that the errors stay under.
    orders, errors = np.array(names["orders"]), names["errors"]
    absolute = np.abs(names["exact"](orders, 9.87))
    formed, factored = (absolute * errors[names[f]] for f in ("from_matrix", "from_factor"))
    assert (factored < 1e-13 * orders**2).all()
    assert 1e-17 < (formed / orders**4.0)[-3:].max() < 1e-13


@pytest.mark.slow
@pytest.mark.skipif(find_spec("sklearn") is None, reason="scikit-learn is not installed")
@pytest.mark.skipif(shutil.which("bash") is None, reason="this system has no bash")
def test_the_scikit_learn_script(tmp_path):
    names = _run("kernel-pca.png", tmp_path)
    # Other rounding errors show that the patch, which is not forced there, took the call.
    assert not np.array_equal(names["before"], names["after"])


def test_the_script_for_the_pictures_runs(tmp_path):
    run_python("-m", "support.tutorial", tmp_path, "beam.png", cwd=ROOT / "tests")
    assert [path.name for path in tmp_path.iterdir()] == ["beam.png"]
