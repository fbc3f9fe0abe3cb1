"""Which reduction "auto" picks, and how one learns that Q is not needed."""

import numpy as np
import pytest

import eigenforge as ef
from eigenforge.problems.hermitian import choice
from support import assert_accurate

ONE, TWO = "householder", "two-stage"


@pytest.mark.parametrize(
    ("dtype", "n", "vectors", "expected"),
    [
        ("float64", 999, 0, ONE),
        ("float64", 1000, 0, TWO),
        ("float64", 2000, 20, TWO),
        ("float64", 2000, 2000, ONE),
        ("float64", 2430, 2430, TWO),
        ("float32", 1200, 0, ONE),
        ("complex64", 1200, 0, TWO),
        ("complex128", 1500, 300, TWO),
        ("complex128", 1500, 400, ONE),
    ],
)
def test_by_order_dtype_and_vectors(dtype, n, vectors, expected):
    a = np.zeros((n, n), dtype)
    a[0, -1] = a[-1, 0] = 1
    assert choice.automatic(a, vectors) == expected


@pytest.mark.parametrize(("reach", "expected"), [(1, ONE), (2, TWO), (12, TWO), (25, ONE)])
def test_by_bandwidth(reach, expected):
    a = np.triu(np.tril(ef.gallery.matrix("random", 400), reach), -reach)
    result = ef.eigh(a)
    assert result.info.reduction == expected
    assert_accurate(result, a)


@pytest.mark.parametrize("b", [None, np.diag(np.linspace(1, 2, 120))], ids=["plain", "pencil"])
def test_subsets_and_pencils_count_their_vectors(b, monkeypatch):
    monkeypatch.setattr(choice, "_break_even", lambda dtype: (80, 1.5))
    a = ef.gallery.matrix("random", 120)
    whole = ef.eigh(a, b=b)
    assert whole.info.reduction == ONE
    w, v = whole
    for keywords, expected, wanted in [
        ({"subset_by_index": (0, 59)}, TWO, slice(60)),
        ({"subset_by_index": (0, 60)}, ONE, slice(61)),
        ({"subset_by_value": (-np.inf, w[4:6].mean())}, TWO, slice(5)),
    ]:
        part = ef.eigh(a, b=b, **keywords)
        assert part.info.reduction == expected
        np.testing.assert_allclose(part.eigenvectors, v[:, wanted], rtol=0, atol=1e-11)
        np.testing.assert_allclose(ef.eigvalsh(a, b=b, **keywords), w[wanted], rtol=0, atol=1e-12)


@pytest.mark.parametrize("is_option", [False, True])
def test_only_values_need_no_q(is_option, register):
    asked = []

    def reduce(a, *, keep_q=True):
        asked.append(keep_q)
        d, e, q = ef.tridiagonalize(a, method="lapack")
        return d, e, q if keep_q else None

    options = {"keep_q": ef.Option(True)} if is_option else {}
    register(ef.Transformation("mine", "tridiagonalize", reduce, options=options))
    a = ef.gallery.matrix("random", 6)
    w = ef.eigh(a, reduction="mine").eigenvalues
    np.testing.assert_allclose(ef.eigvalsh(a, reduction="mine"), w)
    np.testing.assert_allclose(ef.eigvalsh(a, reduction="mine", subset_by_index=(0, 1)), w[:2])
    assert asked == [True, is_option, is_option]


def scales(grading, n):
    falling = np.logspace(0, -12, n)
    return {
        "downward": falling,
        "upward": falling[::-1],
        "shuffled": np.random.default_rng(1).permutation(falling),
        "last small": np.r_[np.ones(n - 3), [1e-6] * 3],
        "first large": np.r_[1, [1e-6] * (n - 1)],
    }[grading]


@pytest.mark.parametrize("kind", ["definite", "indefinite", "zero diagonal", "band"])
@pytest.mark.parametrize("grading", ["downward", "upward", "shuffled", "last small", "first large"])
def test_graded_input_loses_no_digit_to_two_stages(grading, kind, monkeypatch):
    monkeypatch.setattr(choice, "_break_even", lambda dtype: (80, 1.5))
    n = 100
    g = np.random.default_rng(0).standard_normal((n, n))
    g += g.T
    b = {
        "definite": np.eye(n) + g / 40,
        "indefinite": g,
        "zero diagonal": g - np.diag(g.diagonal()),
        "band": np.eye(n) + np.triu(np.tril(g, 5), -5) / 20,
    }[kind]
    assert choice.automatic(b, 0) == TWO
    a = b * np.outer(scales(grading, n), scales(grading, n))
    assert choice.automatic(a, 0) == ONE
    exact = ef.eigvalsh(a, accuracy="relative")
    errors = {name: abs(ef.eigvalsh(a, reduction=name) / exact - 1) for name in ("auto", ONE)}
    assert (errors["auto"] <= errors[ONE]).all()
    if grading == "downward" and kind != "zero diagonal":  # Where QR keeps the small values.
        assert errors["auto"].max() < 1e-11


def test_uneven_rows_are_not_yet_graded(monkeypatch):
    monkeypatch.setattr(choice, "_break_even", lambda dtype: (80, 1.5))
    rng = np.random.default_rng(0)
    x, edges = rng.standard_normal((200, 20)), np.triu(rng.random((200, 200)) < 0.02, 1) * 1.0
    edges += edges.T
    edges[7] = edges[:, 7] = 0
    bipartite = np.block([[np.zeros((200, 200)), x], [x.T, np.zeros((20, 20))]])
    for a in x @ x.T, edges, np.diag(edges.sum(1)) - edges, bipartite:
        assert choice.automatic(a, 0) == TWO
