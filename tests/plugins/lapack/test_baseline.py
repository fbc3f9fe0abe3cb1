"""The baseline's own code, and the rule that nothing else calls LAPACK."""

import re

import numpy as np
import pytest

import eigenforge as ef
from eigenforge_plugins.lapack import hermitian, routines
from support import DTYPES, ROOT, assert_close, normal


@pytest.mark.parametrize("dtype", DTYPES)
def test_the_operator_agrees_with_its_matrix(dtype):
    q = hermitian.tridiagonalize(ef.gallery.matrix("random", 9, dtype))[2]
    b, formed = normal((9, 4), dtype), q.form()
    assert_close(q.apply(b), formed @ b, 9)
    assert_close(q.apply(b, adjoint=True), formed.conj().T @ b, 9)
    assert q.apply(b[:, :0]).shape == (9, 0)


@pytest.mark.parametrize(("status", "error"), [(3, ef.ConvergenceError), (-2, ef.MethodError)])
def test_a_status_becomes_an_error(status, error, monkeypatch):
    monkeypatch.setattr(routines, "routine", lambda *_: lambda *_, **__: (None, None, status))
    with pytest.raises(error, match="stevd"):
        ef.eigh_tridiagonal(np.ones(3), np.ones(2), method="lapack")


def test_no_other_plugin_calls_lapack():
    forbidden = re.compile(r"get_lapack_funcs|cython_lapack|scipy\.linalg|np\.linalg\.[a-z]")
    sources = [p for p in (ROOT / "plugins").rglob("*.py") if p.parent.name != "lapack"]
    assert sources
    assert [p for p in sources if forbidden.search(p.read_text("utf-8"))] == []
