"""`StreamingLstsq.remove` where the rank changes, or large rows leave."""

import pickle

import numpy as np
import pytest
from numpy.linalg import LinAlgError

import eigenforge as ef
from eigenforge.problems.updates import fits, refactoring
from support import DTYPES, assert_close, eps, normal
from support.exact_fits import exact_fit, exact_shortest, streamed

WINDOW = 15
KINDS = ["constant", "zero", "double", "rounded sum"]


@pytest.fixture(params=[True, False], ids=["short start", "long start"])
def exact_start(request, monkeypatch):
    """Whether the products are kept from the first row on."""
    if not request.param:
        monkeypatch.setattr(fits, "EARLY_ROWS", 0)
    return request.param


def series(kind, length, dtype="float64", seed=0):
    """An intercept and three regressors, one of which adds nothing in 25 rows of every 50."""
    a, idle = normal((length, 4), dtype, seed), (np.arange(length) - 8) % 50 < 25
    a[:, 0], other = 1, a[idle, 1 + (seed + 1) % 3]
    a[idle, 1 + seed % 3] = [0.37, 0, 2 * other, 0.1 * other + 0.7][KINDS.index(kind)]
    return a, a.sum(axis=1) + normal(length, dtype, seed + 100)


def roll(a, b, weights=None, forgetting=1.0):
    """Each window's fit, and the one that `lstsq` gives."""
    stream, ages = ef.StreamingLstsq(a.shape[1], forgetting), forgetting ** np.arange(WINDOW)[::-1]
    stream.add(a[:WINDOW], b[:WINDOW], None if weights is None else weights[:WINDOW])
    for old, new in enumerate(range(WINDOW, len(a))):
        rows = slice(old + 1, new + 1)
        if weights is None:
            stream.add(a[new], b[new])
            stream.remove(a[old], b[old], None if forgetting == 1 else forgetting**WINDOW)
        else:
            stream.add(a[new], b[new], weights[new])
            stream.remove(a[old], b[old], weights[old])
        now = ages if weights is None else weights[rows]
        yield stream.solve(), ef.lstsq(a[rows], b[rows], weights=now)


def assert_windows(pairs, exact, units=1):
    ranks = set()
    for found, expected in pairs:
        assert found.rank == expected.rank
        # Rounded rows leave errors of ε in the products, which cost κ² ε.
        size = WINDOW * (1 if exact else 100)
        assert_close(found.x * units, expected.x * units, size)
        assert_close(found.residuals, expected.residuals, size)
        ranks.add(found.rank)
    assert ranks == {3, 4}


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("kind", KINDS)
def test_the_rank_falls_and_rises(exact_start, dtype, kind):
    for seed in range(3):
        assert_windows(roll(*series(kind, 45, dtype, seed)), exact_start)


@pytest.mark.parametrize("kind", KINDS)
def test_with_weights_forgetting_and_units(exact_start, kind):
    a, b = series(kind, 90)
    assert_windows(roll(a, b, weights=0.1 + np.arange(90) % 7), exact_start)
    assert_windows(roll(a, b, forgetting=0.9), exact=False)
    assert_windows(roll(a * 2.0**900, b), exact_start, 2.0**900)
    units = 2.0 ** np.array([0, 3, -20, 12 if kind == "zero" else -25])
    assert_windows(roll(a * units, b), exact_start, units)


def test_a_long_window_does_not_drift():
    assert_windows(roll(*series("constant", 1500)), exact=True)


def test_solving_between_an_addition_and_a_removal(exact_start):
    a, b = series("constant", 33)
    stream = streamed(a[:20], b[:20])
    stream.remove(a[:8], b[:8])
    for new in range(20, 33):
        stream = pickle.loads(pickle.dumps(stream))
        stream.merge(streamed(a[[new]], b[[new]])) if new % 2 else stream.add(a[new], b[new])
        assert stream.solve().rank == 3
        assert_close(stream.solve().x, ef.lstsq(a[8 : new + 1], b[8 : new + 1]).x, 100)


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_down_to_no_rows(exact_start, dtype):
    a, b = normal((6, 4), dtype), normal((6, 2), dtype, 1)
    stream = streamed(a, b)
    for left in range(5, 0, -1):
        stream.remove(a[left], b[left])
        assert stream.solve().rank == min(left, 4)
        if left <= 4:
            x = exact_shortest(np.eye(left), a[:left], b[:left, 1])
            assert_close(stream.solve().x[:, 1], x, 100)
    stream.remove(a[0], b[0])
    assert stream.solve().rank == 0 and not stream.solve().residuals.any()
    stream.add(1e-30 * a, b)
    assert_close(1e-30 * stream.solve().x, ef.lstsq(a, b).x, 6)


@pytest.mark.parametrize("columns", [[1], [1, 2], [3], [0, 1, 2, 3]])
def test_an_outlier_leaves_the_right_fit_or_an_error(exact_start, columns):
    rows, refused = normal((16, 4)), []
    x = exact_fit(rows[1:, :3], rows[1:, 3])[0]
    for digits in [*range(0, 20), 40, 150]:
        data = rows.copy()
        data[0, columns] *= 10.0**digits
        stream = streamed(data[:, :3], data[:, 3])
        before = pickle.dumps(stream)
        try:
            stream.remove(data[0, :3], data[0, 3])
        except LinAlgError as error:
            assert "rounding errors" in str(error) and pickle.dumps(stream) == before
            refused.append(digits)
            continue
        assert stream.solve().rank == 3
        bound = 100 * (eps(float) + 100.0**digits * eps(float) ** (2 if exact_start else 1))
        assert np.abs(stream.solve().x - x).max() < min(bound, 1e-3)
    assert min(refused) > (12 if exact_start else 4) and refused[-1] == 150


def test_a_regressor_that_barely_varies_is_not_taken_for_constant(exact_start):
    a, b = series("constant", 30)
    outcomes = set()
    # After a long start, what it explains of b is itself below the errors from 11 digits on.
    for digits in range(3, 13 if exact_start else 11):
        rows = a + np.outer(normal(30, seed=7), [0, 10.0**-digits, 0, 0])
        stream = streamed(rows, b)
        try:
            stream.remove(rows[:8], b[:8])
        except LinAlgError as error:
            assert "rounding errors" in str(error)
            outcomes.add("refused")
        else:
            np.testing.assert_allclose(
                stream.solve().x[:2], exact_fit(rows[8:], b[8:])[0][:2], 1e-3
            )
            outcomes.add("solved")
    assert outcomes == ({"solved"} if exact_start else {"solved", "refused"})


def test_solve_raises_while_new_rows_leave_the_rank_in_doubt(monkeypatch):
    monkeypatch.setattr(fits, "EARLY_ROWS", 0)
    a, b = series("constant", 40)
    stream = streamed(a[:30], b[:30])
    stream.remove(a[:8], b[:8])
    stream.add(a[30] + [0, 1e-8, 0, 0], b[30])
    with pytest.raises(LinAlgError, match="rounding errors of earlier rows"):
        stream.solve()
    stream.add(a[31:], b[31:])
    assert stream.solve().rank == 4


@pytest.mark.parametrize("offset", [0, 100])
def test_an_ordinary_removal_seldom_factors(monkeypatch, offset):
    calls, factor = [], refactoring.factor
    monkeypatch.setattr(refactoring, "factor", lambda *given: calls.append(1) or factor(*given))
    a, b = normal((300, 8)) + offset, normal(300, seed=1)
    stream = streamed(a, b)
    for i in range(100):
        stream.remove(a[i], b[i])
    assert 1 <= len(calls) <= 2
    assert_close(stream.solve().x, ef.lstsq(a[100:], b[100:]).x, 200)


@pytest.mark.parametrize("kind", ["constant", "zero"])
def test_format_1_after_removals(kind):
    a, b = series(kind, 30)
    stream = streamed(a, b)
    stream.remove(a[:4], b[:4])
    state = stream.__getstate__() | {"format": 1}
    del state["fit"]["entries"], state["fit"]["products"]
    stream.__setstate__(state)
    stream.remove(a[4], b[4])
    assert_close(stream.solve().x, ef.lstsq(a[5:], b[5:]).x, 30)
    if kind == "zero":  # It does not know how many entries the column had.
        with pytest.raises(LinAlgError, match="column 1"):
            stream.remove(a[5:8], b[5:8])
    else:
        stream.remove(a[5:8], b[5:8])
        assert_close(stream.solve().x, ef.lstsq(a[8:], b[8:]).x, 100)
