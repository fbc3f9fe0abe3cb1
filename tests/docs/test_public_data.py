"""The folder of public data is found as CONTRIBUTING.md says, and the NIST claims hold."""

import numpy as np
import pytest

from support import ROOT, run_python, shared_file, shared_files
from support.exact_fits import digits, read_nist, solutions
from support.public_data import VARIABLE, data_folder

TABLE = "tests/support/exact_fits.py"


def test_the_default_lies_beside_the_repository(monkeypatch):
    monkeypatch.delenv(VARIABLE, raising=False)
    assert data_folder() == ROOT.parent / "shared" / "data"
    monkeypatch.setenv(VARIABLE, "")
    assert data_folder() == ROOT.parent / "shared" / "data"


def test_a_relative_name_starts_at_the_repository(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(VARIABLE, "tests/data")
    assert data_folder() == ROOT / "tests" / "data"


def test_what_a_folder_lacks_is_skipped_with_a_reason(monkeypatch, tmp_path):
    path = tmp_path / "pencils" / "shaft.mat"
    path.parent.mkdir()
    path.touch()
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    assert shared_file("pencils/shaft.mat") == path
    assert [(p.values, p.marks) for p in shared_files("pencils/*")] == [((path,), ())]

    with pytest.raises(pytest.skip.Exception, match=rf"no pencils/other\.mat in .*{VARIABLE}"):
        shared_file("pencils/other.mat")
    [absent] = shared_files("nist-strd/*.dat")
    [mark] = absent.marks
    assert mark.name == "skip" and f"no nist-strd/*.dat in {tmp_path}" in mark.args[0]


@pytest.mark.parametrize("command", [[TABLE], ["-m", "pytest", "--collect-only", __file__]])
def test_a_name_that_is_no_folder_is_one_clear_error(command):
    done = run_python(*command, env={VARIABLE: "README.md"}, cwd=ROOT, check=False)
    assert done.returncode != 0 and "Traceback" not in done.stderr
    assert f"{VARIABLE} names {ROOT / 'README.md'}, which is not a folder" in done.stderr


def test_the_table_of_digits_needs_its_data(tmp_path):
    done = run_python(TABLE, env={VARIABLE: tmp_path}, cwd=ROOT, check=False)
    assert done.returncode == 1 and done.stderr.startswith("no nist-strd/*.dat in")


def test_the_script_for_the_table_of_digits_runs():
    shared_file("nist-strd/Filip.dat")
    lines = run_python(TABLE, cwd=ROOT).stdout.splitlines()
    assert "\n".join(lines[:2]) in (ROOT / "docs" / "accuracy.md").read_text("utf-8")
    assert lines[2].startswith("| Filip | 7.6 |")


def test_refinement_wins_on_wampler5():
    a, y, certified, _ = read_nist(shared_file("nist-strd/Wampler5.dat"))
    found = {name: digits(x, certified) for name, x in solutions(a, y).items()}
    assert found.pop("`lstsq`") > 14.5
    assert max(found.values()) < 8


def test_numpy_loses_filip_only_by_its_rank_cut_off():
    a, y, certified, _ = read_nist(shared_file("nist-strd/Filip.dat"))
    x, _, rank, _ = np.linalg.lstsq(a, y)
    assert rank == 10 and digits(x, certified) < 1
    assert digits(np.linalg.lstsq(a, y, rcond=0)[0], certified) > 5
    assert digits(solutions(a, y)["`numpy.linalg.qr`"], certified) > 6.5
