"""`solve` and `compare` for QR, least squares and the reductions."""

import json

import numpy as np
import pytest

from support import LIMIT, assert_close, normal, run_python


def command(*arguments):
    return json.loads(run_python("-m", "eigenforge", *arguments, "--json").stdout)


@pytest.mark.parametrize(
    ("problem", "field", "shape"),
    [("qr", "R", (6, 6)), ("hessenberg", "H", (6, 6)), ("bidiagonalize", "e", (5,))],
)
def test_solve_a_factorization(problem, field, shape):
    printed = command("solve", problem, "gallery:normal:6", "--method", "gentleman")
    assert (printed["method"], np.shape(printed[field])) == ("gentleman", shape)
    assert printed["residual"] < LIMIT


def test_solve_least_squares(tmp_path):
    a, b = normal((9, 3)), normal(9, seed=1)
    files = [tmp_path / name for name in ("a.npy", "b.npy", "fit.npz")]
    np.save(files[0], a)
    np.save(files[1], b[:, None])
    printed = command("solve", "lstsq", files[0], "--rhs", files[1], "--out", files[2])
    assert printed["rank"] == 3
    assert_close(printed["x"], np.linalg.lstsq(a, b)[0], 9)
    with np.load(files[2]) as saved:
        assert saved["x"].tolist() == printed["x"]


@pytest.mark.parametrize("problem", ["qr", "lstsq"])
def test_compare(problem):
    rows = command("compare", problem, "gallery:normal:8", "--methods", "givens,lapack")
    assert {row["method"] for row in rows} == {"givens", "lapack"}
    assert {row["status"] for row in rows} == {"ok"}
