"""`method=` of `StreamingLstsq` and `cholesky_update`, and their place in the commands."""

import json
import pickle

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.cli.app import run
from support import DTYPES, assert_accurate, assert_close, method_names, normal


@pytest.mark.parametrize("method", method_names("streaming_lstsq"))
@pytest.mark.parametrize("dtype", DTYPES)
def test_every_change_by_every_method(method, dtype):
    a, b = normal((40, 4), dtype), normal((40, 3), dtype, 1)
    a[10:, 2] = a[10:, 0]
    fit, other = ef.StreamingLstsq(4, method=method), ef.StreamingLstsq(4)
    fit.add(a[:20], b[:20])
    other.add(a[20:], b[20:])
    fit = pickle.loads(pickle.dumps(fit.merge(other)))
    for first, rank in (5, 4), (10, 3):
        fit.remove(a[first - 5 : first], b[first - 5 : first])
        found, expected = fit.solve(), ef.lstsq(a[first:], b[first:])
        assert (fit.method, found.info.method, found.rank) == (method, method, rank)
        assert_close(found.x, expected.x, 40)
        assert_close(found.residuals, expected.residuals, 40)


@pytest.mark.parametrize("method", method_names("cholesky_update"))
@pytest.mark.parametrize("dtype", DTYPES)
def test_every_method_updates_a_factor(method, dtype):
    a = normal((20, 4), dtype)
    r, expected = (ef.qr(rows, "r", method="lapack") for rows in (a[:18], a[1:]))
    assert_close(ef.cholesky_update(r, a[18:], a[0], method=method), expected, 4)
    arguments = r.conj().T, a[18:], a[0], True
    new = ef.cholesky_update(*arguments, method=method)
    assert_accurate(new, *arguments, problem="cholesky_update")
    for wrong in 1.01 * new, new + np.eye(4, k=1, dtype=dtype):
        assert not ef.accuracy(wrong, *arguments, problem="cholesky_update").ok
    with pytest.raises(ef.SingularError, match="positive definite"):
        ef.cholesky_update(r, remove=2 * r[0], method=method)
    r[1, 2] = np.nan
    with pytest.raises(ValueError, match=r"r\[1, 2\] is NaN"):
        ef.cholesky_update(r, a[0], method=method)


def by_qr(triangle, residual_norms, rows, *, remove, spoil):
    if remove:
        return False
    n, r = len(triangle), np.linalg.qr(np.vstack([triangle, rows]), "r")
    triangle[:] = r[:n] * spoil
    residual_norms[:] = np.hypot(residual_norms, np.linalg.norm(r[n:, n:], axis=0))
    return True


def test_a_streaming_method_of_ones_own(register):
    options = {"spoil": ef.Option(1.0)}
    register(ef.Solver("mine", "streaming_lstsq", by_qr, options=options, dtypes=["float64"]))
    a, b, fit = normal((9, 3)), normal(9, seed=1), ef.StreamingLstsq(3, method="mine")
    fit.add(a, b)
    fit.remove(a[0], b[0])
    with pytest.raises(TypeError, match="takes float64"):
        fit.add(1j * a, b)
    assert_close(fit.solve().x, ef.lstsq(a[1:], b[1:]).x, 9)
    spoilt = pickle.loads(pickle.dumps(ef.StreamingLstsq(3, method="mine", spoil=np.nan)))
    with pytest.raises(ef.MethodError, match="mine"):
        spoilt.add(a, b)
    assert spoilt.rows == 0


@pytest.mark.parametrize("returned", [None, np.eye(3), -np.eye(2), [[1, np.nan], [0, 1]]])
def test_what_cannot_be_a_factor(register, returned):
    register(ef.Transformation("mine", "cholesky_update", lambda r, add, remove: returned))
    with pytest.raises(ef.MethodError, match="mine"):
        ef.cholesky_update(np.eye(2), [1, 1], method="mine")


@pytest.mark.parametrize(
    "call", [lambda **k: ef.StreamingLstsq(2, **k), lambda **k: ef.cholesky_update([[1]], **k)]
)
def test_unknown_methods_and_options(call):
    with pytest.raises(ef.UnknownMethodError, match="did you mean 'lapack'"):
        call(method="lapak")
    with pytest.raises(TypeError, match="no option 'speed'"):
        call(speed=1)


def test_gentleman_has_its_own_entry_point():
    assert {method.plugin for method in ef.methods() if method.name == "gentleman"} == {"gentleman"}


@pytest.mark.parametrize(
    ("problem", "field", "expected"),
    [("streaming_lstsq", "x", [4 / 3, 0]), ("cholesky_update", "R", [[5, 0], [0, 2]])],
)
def test_solve(problem, field, expected, tmp_path, capsys):
    a, b = tmp_path / "a.npy", tmp_path / "b.npy"
    np.save(a, np.diag([3.0, 2.0]))
    np.save(b, [4.0, 0.0])
    assert run(["solve", problem, str(a), "--rhs", str(b), "--json"]) == 0
    assert_close(json.loads(capsys.readouterr().out)[field], expected)
