"""The rules for every call, as they apply to pencils; the measures; and the commands."""

import json
import tracemalloc

import numpy as np
import pytest

import eigenforge as ef
from support import DTYPES, assert_accurate, assert_close, method_names, normal, run_python
from support.pencils import checked_eig, checked_qz, random_pencil

CALLS = [ef.eig, ef.eigvals, ef.qz]


@pytest.mark.parametrize("call", CALLS)
def test_bad_input(call):
    a, b = random_pencil(3)
    with pytest.raises(ValueError, match=r"b of shape \(1, 1\) does not fit a of shape \(3, 3\)"):
        call(a, b[:1, :1])
    with pytest.raises(ValueError, match="b must be a square matrix"):
        call(a, b[:2])
    with pytest.raises(ef.UnknownMethodError, match="moler-stewart"):
        call(a, b, method="francis")
    b[2, 1] = np.nan
    with pytest.raises(ValueError, match=r"b\[2, 1\] is NaN"):
        call(a, b)


@pytest.mark.slow
def test_dtypes_and_layouts():
    a, b = random_pencil(5, "float32")
    assert ef.qz(a, b).AA.dtype == ef.qz(a, b).beta.dtype == np.float32
    assert ef.qz(a, b.astype(int) + 9 * np.eye(5, dtype=int)).AA.dtype == np.float64
    assert checked_qz(a, b, "complex").AA.dtype == ef.eigvals(a, 1j * b).dtype == np.complex64
    assert ef.eig(a + a.T, np.eye(5, dtype="f")).eigenvectors.dtype == np.float32
    assert np.array_equal(ef.qz(np.asfortranarray(a), b[::-1].copy()[::-1]), ef.qz(a, b))


@pytest.mark.parametrize("dtype", DTYPES)
def test_signs_do_not_depend_on_the_method(dtype):
    a, b = random_pencil(6, dtype)
    ours = ef.eig(a, b, left=True)
    for method in method_names("eig_pencil"):
        assert_close(ef.eig(a, b, method=method).eigenvectors, ours.eigenvectors, 60)
        theirs = ef.eig(a, b, left=True, method=method)
        assert_close(theirs.left_eigenvectors, ours.left_eigenvectors, 60)


@pytest.mark.parametrize("powers", [(1000, 1000), (-1000, -1000), (500, -500), (-1000, 0)])
def test_each_matrix_has_its_own_scale(powers):
    a, b = random_pencil(6)
    scaled = np.ldexp(a, powers[0]), np.ldexp(b, powers[1])
    checked_qz(*scaled)
    w, v = checked_eig(*scaled)
    assert np.array_equal(w, ef.eig(a, b)[0] * 2.0 ** (powers[0] - powers[1]))
    assert np.array_equal(v, ef.eig(a, b)[1])


def test_homogeneous_eigenvalues():
    a, b = random_pencil(5)
    b[:, 0] = 0
    alpha, beta = ef.eigvals(a, b, homogeneous_eigvals=True)
    assert beta[-1] == 0 and (beta[:-1].real > 0).all() and not beta.imag.any()
    assert_close(alpha[:-1] / beta[:-1], ef.eigvals(a, b)[:-1])
    result = ef.eig(a, homogeneous_eigvals=True)
    assert np.array_equal(result.eigenvalues, [ef.eig(a).eigenvalues, np.ones(5)])
    assert_accurate(result, a)


def test_they_reach_beyond_the_range_of_the_dtype():
    a, b = np.full((2, 2), 1.5e308) * [[1, 1], [1, 0.5]], 1e-200 * np.eye(2)
    with pytest.raises(ef.ResultOverflowError, match="homogeneous_eigvals=True"):
        ef.eigvals(a, b)
    assert_accurate(ef.eig(a, b, homogeneous_eigvals=True), a, b)


@pytest.mark.parametrize("shape", [(2, 3, 4, 4), (2, 1, 1), (0, 3, 3), (2, 0, 0)])
def test_stacks_are_broadcast(shape):
    a, b = normal(shape), normal(shape[-2:], seed=1)
    w, v = result = ef.eig(a, b, condition=True, homogeneous_eigvals=True)
    assert w.shape == (*shape[:-2], 2, shape[-1])
    assert v.shape == result.left_eigenvectors.shape == shape
    assert result.condition_numbers.shape == ef.eigvals(a, b).shape == shape[:-1]
    assert_accurate(result, a, b)
    for index in np.ndindex(shape[:-2]):
        assert np.array_equal(v[index], ef.eig(a[index], b).eigenvectors)


def test_a_stack_warns_once():
    with pytest.warns(ef.SingularPencilWarning, match="2 pencils are singular") as caught:
        ef.eigvals([np.eye(2), np.zeros((2, 2)), np.diag([1, 0])], np.diag([1, 0]))
    assert len(caught) == 1


def test_condition_numbers():
    a = normal((5, 5))
    numbers = ef.eig(a, 4 * np.eye(5), condition=True).condition_numbers
    assert_close(numbers, ef.eig(a, condition=True).condition_numbers / 4, 50)
    assert ef.eig(np.eye(2), np.diag([1, 0]), condition=True).condition_numbers[1] == np.inf


def test_the_measures_see_wrong_results():
    a, b = random_pencil(6, "complex128")
    w, v = ef.eig(a, b)
    twice = [0, 0, 2, 3, 4, 5]
    assert ef.accuracy((w, v), a, b, problem="eig").ok
    for wrong in ((w + 1e-9, v), (w, v + 1e-9), (w[twice], v[:, twice]), (w * np.nan, v)):
        assert not ef.accuracy(wrong, a, b, problem="eig").ok
    for wrong in (w + 1e-9, w[twice], np.append(w[1:], np.inf)):
        assert not ef.accuracy(wrong, a, b, problem="eigvals").ok
    s, t, q, z = ef.qz(a, b)
    for wrong in ((a, b, np.eye(6), np.eye(6)), (s, t + 1e-9, q, z), (s / 2, t / 2, q, 2 * z)):
        assert not ef.accuracy(wrong, a, b, problem="qz").ok


def test_a_wrong_method_is_named(register):
    register(ef.Solver("lazy", "qz", lambda a, b, **_: (a, b, np.eye(3), np.eye(3))))
    with pytest.raises(ef.MethodError, match="'lazy' returned an AA that is not in Schur form"):
        ef.eig(*random_pencil(3), method="lazy")


@pytest.mark.parametrize("kind", ["plain", "singular", "scaled", "isolated"])
@pytest.mark.parametrize("dtype", ["float64", "complex64"])
def test_extra_memory_is_at_most_four_times_the_pencil(kind, dtype):
    a, b = random_pencil(400, dtype)
    if kind == "scaled":
        a[:9] *= 1e6
    elif kind != "plain":
        b[1:, 0] = b[1:, 1] = 0
        a[1:, 0] *= kind == "singular"
    for call, options in ((ef.eig, {"condition": True}), (ef.qz, {"sort": "iuc"})):
        call(a, b, **options)  # Compiling takes memory too.
        tracemalloc.start()
        call(a, b, **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak / (a.nbytes + b.nbytes) <= 4


def test_the_commands(tmp_path):
    (tmp_path / "a.csv").write_text("2,1\n1,1\n")
    (tmp_path / "b.csv").write_text("1,0\n0,0\n")

    def solve(*words):
        return run_python("-m", "eigenforge", "solve", *words, cwd=tmp_path)

    printed = json.loads(solve("eigvals", "a.csv", "--b", "b.csv", "--json").stdout)
    assert printed["method"] == "moler-stewart" and printed["eigenvalues"][0] == pytest.approx(1)
    assert printed["eigenvalues"][1] is None  # JSON has no infinity.
    solve("qz", "a.csv", "--b", "b.csv", "--out", "form.npz")
    with np.load(tmp_path / "form.npz") as form:
        parts = [form[name] for name in ("AA", "BB", "Q", "Z")]
    assert_accurate(parts, [[2, 1], [1, 1]], [[1, 0], [0, 0]], problem="qz")
    done = solve("eig", "gallery:kronecker-a:5", "--b", "gallery:kronecker-b:5")
    assert "singular to working precision" in done.stderr
