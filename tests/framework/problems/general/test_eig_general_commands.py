"""The general eigenproblems on the command line and in their guide."""

import json

import numpy as np
import pytest

from eigenforge.cli.app import run
from support import method_names, run_python


@pytest.mark.parametrize(
    ("problem", "field"),
    [
        ("eig", "eigenvalues"),
        ("eigvals", "eigenvalues"),
        ("schur", "T"),
        ("dominant_eig", "eigenvalue"),
    ],
)
def test_solve(problem, field, tmp_path, capsys):
    path = tmp_path / "a.npy"
    np.save(path, [[0, -1, 0], [1, 0, 0], [0, 0, 7.25]])
    assert run(["solve", problem, str(path)]) == 0
    assert "7.25" in capsys.readouterr().out
    assert run(["solve", problem, str(path), "--json", "--out", str(tmp_path / "out.npz")]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["method"] in ("francis", "power")
    assert field in report
    with np.load(tmp_path / "out.npz") as saved:
        assert np.abs(saved[field]).max() == pytest.approx(7.25, rel=1e-14)


def test_a_stall_is_a_numerical_failure(capsys):
    assert run(["solve", "eig", "gallery:cyclic-shift:5", "--method", "qr-unshifted"]) == 1
    assert "equal modulus" in capsys.readouterr().err


def test_compare_draws_the_histories(tmp_path):
    page = tmp_path / "report.html"
    done = run_python(
        "-m", "eigenforge", "compare", "eig", "gallery:frank:6", "--json", "--html", page
    )
    statuses = {row["method"]: row["status"] for row in json.loads(done.stdout)}
    assert statuses == dict.fromkeys([*method_names("eig"), "auto", "numpy"], "ok")
    figures = page.read_text(encoding="utf-8").split("<figure")[1:]
    (chart,) = [f.partition("</figure>")[0] for f in figures if "subdiagonal entry" in f]
    assert all(name in chart for name in ("francis", "qr-single-shift", "qr-unshifted"))
