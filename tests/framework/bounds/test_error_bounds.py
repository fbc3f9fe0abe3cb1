"""No exact value lies outside its bound, and the bounds are narrow enough to be of use."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg

import eigenforge as ef
from eigenforge.bounds import congruence, residuals
from support import DTYPES, eps, normal
from support.enclosures import LEVEL, Spectrum
from support.hard_spectra import HERMITIAN, graded, hermitian, rectangular

PROBLEMS = ["eigh", "svd"]
VALUES_ONLY = {"eigh": "eigvalsh", "svd": "svdvals"}


def posed(problem, family, n, dtype="float64", seed=0):
    """A matrix, and its exact values. For `svd` it is tall, square or wide by the seed."""
    if problem == "eigh":
        a = hermitian(family, n, dtype, seed)
    else:
        a = rectangular(family, n + [3, 0, -1][seed % 3], n, dtype, seed)
    return a, Spectrum(a, singular=problem == "svd")


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(("seed", "family"), list(enumerate(HERMITIAN)))
def test_bounds_hold_and_are_narrow(family, problem, dtype, seed):
    n, alone = 18, VALUES_ONLY[problem]
    a, exact = posed(problem, family, n, dtype, seed)
    for result, name in [
        (getattr(ef, problem)(a), None),
        (getattr(np.linalg, problem)(a), problem),
        (getattr(np.linalg, alone)(a), alone),
    ]:
        values, bounds = result if name == alone else result[-2], ef.error_bounds(result, a, name)
        exact.assert_within(values, bounds)
        assert bounds.dtype == values.dtype
        assert bounds.max() <= 5 * n * eps(dtype) * np.abs(values).max()
    full = getattr(ef, problem)(a, accuracy="full")
    values = full[-2].astype(float)
    moduli, gaps = (
        np.abs(values),
        np.abs(np.subtract.outer(values, values)) + np.diag([np.inf] * len(values)),
    )
    isolated = (gaps.min(axis=1) > 1e-6 * moduli) & (moduli > LEVEL * moduli.max())
    for bounds in (ef.error_bounds(full, a), ef.error_bounds(full[-2], a, alone)):
        exact.assert_within(values, bounds)
        assert (bounds <= 5 * eps(dtype) * moduli)[isolated].all()


def spoil(rng, values, vectors):
    """One of the ways in which a result may be wrong, in place."""
    size, n = 10.0 ** -rng.uniform(0, 17), values.size
    i, j = rng.integers(n, size=2)
    v = vectors[rng.integers(len(vectors))]
    match rng.integers(10):
        case 0:
            values += size * np.abs(values).max() * rng.standard_normal(n)
        case 1:
            v += size * rng.standard_normal(v.shape)
        case 2:  # A true pair twice, and another one missing: every residual is small.
            values[i] = values[j]
            for x in vectors:
                x[:, i] = x[:, j]
        case 3:
            values[[i, j]] = values[[j, i]]
            for x in vectors:
                x[:, [i, j]] = x[:, [j, i]]
        case 4:
            v[:, i] *= rng.choice([0, -1, 1 + size, 1e200, 1e-200])
        case 5:
            v[rng.integers(len(v)), i] = rng.choice([np.nan, np.inf])
        case 6:
            values[i] *= rng.choice([0, -1, 1 + size, 1e300])
        case 7:
            v[:, i] += size * v[:, j]
        case 8:
            c, s = np.cos(size), np.sin(size)
            for x in vectors if i != j else ():
                x[:, [i, j]] = x[:, [i, j]] @ [[c, s], [-s, c]]
        case 9:
            values *= 1 + size


def spoiled_results(problem, a, seed, count):
    rng, good = np.random.default_rng(seed), np.linalg.eigh if problem == "eigh" else None
    for _ in range(count):
        if good:
            values, *vectors = result = good(a)
        else:
            u, values, vh = result = np.linalg.svd(a, full_matrices=False)
            vectors = [u, vh.T]
        with np.errstate(all="ignore"):
            for _ in range(rng.integers(1, 3)):
                spoil(rng, values, vectors)
        yield result, values, vectors


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(("seed", "family"), list(enumerate(HERMITIAN)))
def test_spoiled_results_get_true_bounds(family, problem, dtype, seed):
    a, exact = posed(problem, family, 7, dtype, seed)
    for result, values, _ in spoiled_results(problem, a, seed, 15):
        exact.assert_within(values, ef.error_bounds(result, a, problem))


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(("seed", "family"), list(enumerate(HERMITIAN)))
def test_each_theorem_holds_on_poor_vectors(family, problem, seed, monkeypatch):
    """`error_bounds` would replace them, so the errors that the theorems bound are rarely large."""
    monkeypatch.setattr(congruence, "_MOST_STEPS", 1)
    a = posed(problem, family, 6, seed=seed)[0]
    a = np.ascontiguousarray(a if len(a) >= a.shape[1] else a.T) / (2 * np.abs(a).max() or 1)
    singular, checked = problem == "svd", 0
    exact, flip = Spectrum(a, singular=singular), slice(None, None, -1 if singular else 1)
    for _, values, vectors in spoiled_results(problem, a, seed, 30):
        order = np.argsort(values)
        shifts, sides = (
            values[order].clip(0 if singular else -9, 9),
            [x.T[order] for x in vectors[::-1]],
        )
        with np.errstate(all="ignore"):
            found = [residuals.enclose(a, shifts, sides, eps(a.dtype))]
            if found[0] is not None:
                found.append(congruence.of_refined(a, shifts, sides[:1], singular))
        for low, high in filter(None, found):
            exact.assert_between(low[flip], high[flip])
            checked += 1
    assert checked > 10


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("accuracy", ["relative", "full"])
def test_graded_values_far_below_the_level(accuracy, dtype):
    n, rng = 12, np.random.default_rng(1)
    a, scales = graded(rng, n, dtype, decades=110), rng.permutation(np.logspace(0, -180, n))
    tall = normal((n + 9, n), dtype) * scales
    square = (normal((n, n), dtype) + 9 * np.eye(n)) * scales
    for call, matrix in [
        (ef.eigh, (a + a.conj().T) / 2),
        *((ef.svd, x) for x in (tall, tall.T, square, square.T)),
    ]:
        result = call(matrix, accuracy=accuracy)
        values, bounds = result[-2], ef.error_bounds(result, matrix)
        Spectrum(matrix, singular=call is ef.svd, bits=1024).assert_within(values, bounds)
        assert (bounds < 20 * n * eps(dtype) * values).all()


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("family", HERMITIAN)
def test_the_bounds_for_graded_matrices_hold_for_any(family, problem):
    a, d = hermitian(family, 6), np.random.default_rng(0).permutation(np.logspace(0, -150, 6))
    a, singular = a / (2 * np.abs(a).max()), problem == "svd"
    with np.errstate(all="ignore"):
        for b in (a, a * np.outer(d, d)):
            if found := congruence.of_graded(b, singular):
                ends = np.array(found)[:, ::-1] if singular else found
                Spectrum(b, singular=singular, bits=1400).assert_between(*ends)


def test_a_wrong_value_gets_a_bound_of_its_error():
    a = hermitian("random", 8)
    w, v = ef.eigh(a)
    w[3] += 1e-5
    w[7] = np.nan
    bounds = ef.error_bounds((w, v), a, "eigh")
    assert bounds[3] == pytest.approx(1e-5) and bounds[7] == np.inf and bounds[:3].max() < 1e-14


@pytest.mark.parametrize("smallest", [1, 1e-15])
def test_left_vectors_outside_the_range_do_not_pass_for_singular_ones(smallest):
    """(u, 0) is an exact null vector of [[0, A], [Aᴴ, 0]], though A has no zero singular value."""
    a = np.array([[2.0, 0], [0, smallest], [0, 0]])
    for vh in (np.eye(2), np.diag([1.0, 0])):
        result = np.eye(3)[:, [0, 2]], np.array([2.0, 0]), vh
        assert ef.error_bounds(result, a, "svd")[1] >= smallest


def test_proving_a_matrix_definite_or_not():
    for n, definite in [(12, True), (13, True), (14, False)]:
        a = scipy.linalg.hilbert(n)
        result = ef.eigh(a, accuracy="full")
        lowest, bound = result.eigenvalues[0], ef.error_bounds(result, a)[0]
        assert bound < abs(lowest) and (lowest > 0) == definite
        Spectrum(a).assert_within(result.eigenvalues, ef.error_bounds(result, a))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_ends_of_the_range(problem, dtype):
    limits, b = np.finfo(dtype), hermitian("exact_rank", 5, dtype)
    b /= 8 * np.abs(b).max()
    with np.errstate(under="ignore"):
        mixed = np.diag([limits.max / 2, limits.tiny, limits.smallest_subnormal, 1, 0]).astype(
            dtype
        )
        mixed[1, 0] = mixed[0, 1] = limits.tiny
        stack = np.array(
            [b * limits.max, b * limits.tiny, b * (limits.smallest_subnormal * 99), mixed]
        )
    for accuracy in ("absolute", "full"):
        result = getattr(ef, problem)(stack, accuracy=accuracy)
        with np.errstate(all="raise"):
            bounds = ef.error_bounds(result, stack)
        for a, values, radii in zip(stack, result[-2], bounds, strict=True):
            Spectrum(a, singular=problem == "svd", bits=2400).assert_within(values, radii)
            assert radii.max() <= 50 * limits.eps * max(np.abs(values).max(), limits.tiny)


def test_the_triangle_that_was_read():
    a = normal((6, 6), "complex128")
    upper = ef.eigh(a, "U")
    assert ef.error_bounds(upper, a).max() < 1e-13
    assert ef.error_bounds(tuple(upper), a, "eigh", UPLO="U").max() < 1e-13
    assert ef.error_bounds(tuple(upper), a, "eigh").max() > 1e-3
    a[0, 5] = np.nan
    assert ef.error_bounds(ef.eigh(a, "L"), a).max() < 1e-13


def test_shapes_and_layouts_and_the_input_is_kept():
    for shape in [(0, 0), (1, 1), (0, 3, 3), (2, 0, 3), (2, 3, 1, 4), (4, 1)]:
        a = np.asfortranarray(normal(shape))
        a.flags.writeable = False
        result = ef.svd(a)
        for part in result:
            part.flags.writeable = False
        bounds = ef.error_bounds(result, a)
        assert bounds.shape == result.S.shape and (bounds < 1e-14).all()
    assert ef.error_bounds([0, 0], [[0, 0], [0, 0]], "eigvalsh").tolist() == [0, 0]
    assert ef.error_bounds(np.array([3.0]), [[-3]], "svd")[0] < 1e-15


def test_bad_arguments():
    a = np.eye(3)
    w, v = result = ef.eigh(a)
    for arguments, error, words in [
        (((w, v), a), TypeError, "name its call"),
        ((ef.eig(a), a), ValueError, "no bounds for 'eig'"),
        ((ef.eigh_factored(a, [1, 1, 1]), a), ValueError, "no bounds for 'eigh_factored'"),
        ((result, np.eye(4)), ValueError, "values of shape"),
        (((w, v[:2]), a, "eigh"), ValueError, "vectors of shape"),
        (((w, v), a, "svd"), ValueError, r"must be \(U, S, Vh\)"),
        ((w + 1j, a, "eigvalsh"), ValueError, "must be real"),
        ((result, np.diag([1, np.inf, 1])), ValueError, r"a\[1, 1\] is infinite"),
        ((result, np.diag([1, 2**60 + 1, 1])), ValueError, "cannot hold exactly"),
        (([0.3], [[Fraction(1, 3)]], "eigvalsh"), ValueError, "cannot hold exactly"),
        ((result, np.ones((3, 2))), ValueError, "square"),
    ]:
        with pytest.raises(error, match=words):
            ef.error_bounds(*arguments)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_part_of_the_spectrum(problem):
    a, exact = posed(problem, "hilbert", 14)
    whole, call = getattr(ef, problem)(a, accuracy="full")[-2], getattr(ef, problem)
    for low, high in [(0, 2), (9, 13)]:
        part = call(a, accuracy="full", subset_by_index=(low, high))
        assert np.array_equal(part[-2], whole[low : high + 1])
        bounds = np.full(14, np.inf)
        bounds[low : high + 1] = ef.error_bounds(part, a)
        exact.assert_within(whole, bounds)
        assert (bounds < 5 * eps(a.dtype) * abs(whole))[low : high + 1].all()
    misplaced = ef.error_bounds(whole[:2], a, VALUES_ONLY[problem], subset_by_index=(1, 2))
    assert (misplaced >= abs(whole[:2] - whole[1:3]) * 0.99).all()
    with pytest.raises(ValueError, match="give its subset_by_index"):
        ef.error_bounds(whole[:2], a, VALUES_ONLY[problem])
