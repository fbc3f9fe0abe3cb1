"""Files as programs save them. Those in tests/data are model-written after public bug reports."""

import gzip

import numpy as np
import pytest
import scipy.io

import eigenforge as ef
from support import ROOT, shared_file

FOLDER = ROOT / "tests" / "data" / "user-files"
READINGS = {
    "excel-unit-imaginary.csv": [[2, 1 - 1j], [1 + 1j, 3]],
    "excel-bare-i.csv": [[1j, 1], [-1j, 3]],
    "mathematica.csv": [[1.5 - 2j, 0.25 + 1j], [-3 - 0.5j, 2]],
    "fortran-three-digit-exponent.txt": [[1, 2.5e-101], [2.5e-101, 3]],
    "accounting-negatives.csv": [[2.5, -1.25], [-1.25, 3.5]],
    "int-as-float.mtx": [[2, 0], [0, 3]],
    "pattern-with-values.mtx": [[1, 0], [0, 1]],
}


@pytest.mark.parametrize("name", READINGS)
def test_the_right_reading_in_silence(name):
    assert ef.read_matrix(FOLDER / name).tolist() == READINGS[name]


def test_labels_on_the_right():
    with pytest.warns(ef.ReadingWarning, match="row 1 as a header.*column 3 as labels: 'a', 'b'"):
        a = ef.read_matrix(FOLDER / "labels-on-the-right.csv")
    assert a.tolist() == [[2.5, 0.5], [0.5, 1.5]]


def test_formulas_of_xlsxwriter():
    pytest.importorskip("openpyxl")
    with pytest.raises(ValueError, match=r"row 2, column 1 .*placeholder: '=B1'"):
        ef.read_matrix(FOLDER / "formulas-never-computed.xlsx")


def test_the_harwell_boeing_collection(read):
    west = shared_file("user-files/west0479.rua").read_bytes()
    expected = ef.read_matrix(shared_file("matrixmarket/west0479.mtx"))
    assert np.array_equal(read(gzip.compress(west)), expected)
    path = shared_file("user-files/bcsstk02.rsa")
    a, values = ef.read_matrix(path), path.read_text().split()[-2211:]
    assert np.array_equal(a, a.T)
    assert a[np.triu_indices(66)].tolist() == list(map(float, values))


def test_a_download_from_suitesparse():
    path = shared_file("pencils/bcsstm03.mat")
    expected = scipy.io.loadmat(path, spmatrix=False)["Problem"]["A"].item().toarray()
    assert np.array_equal(ef.read_matrix(path, variable="Problem.A"), expected)
    with pytest.raises(ValueError, match=r"Problem\.A \(112 × 112\)"):
        ef.read_matrix(path)
