"""The chart of error along the spectrum shows the method for full accuracy."""

import re

import numpy as np
import pandas as pd

import eigenforge as ef
from support import eps, run_python
from support.enclosures import Spectrum


def test_the_chart_shows_the_method(tmp_path):
    command = "compare eigh gallery:graded:12 --methods ogita-aishima --html page.html"
    run_python("-m", "eigenforge", *command.split(), cwd=tmp_path)
    page = (tmp_path / "page.html").read_text("utf-8")
    [chart] = re.findall("<h3>Relative error along the spectrum</h3>.*?</figure>", page, re.DOTALL)
    assert "ogita-aishima" in chart
    errors = pd.read_csv(tmp_path / "page.csv").set_index("method")["max_relative_error"]
    # The chart measures against the values that the matrix was made from, before it was rounded.
    a, intended = ef.gallery.matrix("graded", 12), ef.gallery.spectrum("graded", 12)
    w = ef.eigh(a, accuracy="full").eigenvalues
    Spectrum(a).assert_full(w, 1)
    rounding = np.abs(w / intended - 1).max()
    assert abs(errors["ogita-aishima"] - rounding) <= 2 * eps(a.dtype)
    assert errors["ogita-aishima"] < 1e-14 < errors["lapack"]
