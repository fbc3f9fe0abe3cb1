"""Who wins, and what counts as a regression."""

import pytest

from eigenforge_dashboard.report._ranking import rank
from eigenforge_dashboard.report._regressions import changes, regressions
from eigenforge_dashboard.report._rows import latest, tidy
from support.report_tables import commits, row, table


def ranked(rows):
    return rank(latest(tidy(table(rows))))


def runs(method, seconds, solved, of, otherwise="failed", **changes):
    statuses = ["ok"] * solved + [otherwise] * (of - solved)
    return [row(method, seconds, order=n, status=s, **changes) for n, s in enumerate(statuses)]


def test_speed_is_the_geometric_mean():
    rows = [*runs("lapack", 1, 2, 2), row("mine", 1 / 8, order=0), row("mine", 2, order=1)]
    winner = ranked(rows).standings[0]
    assert (winner.method, winner.speed) == ("mine", pytest.approx(2))


@pytest.mark.parametrize("status", ["inaccurate", "failed", "timeout", "skipped"])
def test_a_method_that_solves_less_loses_however_fast(status):
    ranking = ranked(runs("lapack", 1, 10, 10) + runs("rash", 0.01, 9, 10, status))
    assert [(s.method, s.solved) for s in ranking.standings] == [("lapack", 10), ("rash", 9)]


def test_one_miss_in_many_does_not_lose_to_a_slow_method():
    ranking = ranked(runs("lapack", 1, 49, 50) + runs("slow", 100, 50, 50))
    assert ranking.standings[0].method == "lapack"


def test_the_speedup_of_a_wrong_answer_is_ignored():
    frame = table(runs("lapack", 1, 2, 2) + runs("mine", 1, 1, 2, "inaccurate"))
    frame["speedup"] = frame["speedup"].fillna(1000)
    assert [entry.speed for entry in rank(latest(tidy(frame))).standings] == [1, 1]


def test_a_machine_that_a_method_never_ran_on_does_not_count_against_it():
    rows = runs("lapack", 2, 3, 3) + runs("mine", 1, 3, 3) + runs("lapack", 0.1, 3, 3, machine="b")
    winner = ranked(rows).standings[0]
    assert (winner.method, winner.speed, winner.solved) == ("mine", pytest.approx(2), 3)


def found(rows):
    result = regressions(changes(tidy(table(rows))))
    return list(zip(result["step"], result["kind"], result["factor"], strict=True))


def test_a_step_is_marked_once_at_its_commit_whatever_the_order_of_rows():
    rows = commits("a", [1, 1, 2, 2, 1], [0.5, 0.5, 0.5, 8, 8])
    assert found(rows) == found(rows[::-1]) == [(3, "less accurate", 16), (2, "slower", 2)]


@pytest.mark.parametrize(
    "rows",
    [
        commits("a", [1, 1.1, 0.5]),
        commits("a", [1, 1.5], spread=0.4),
        commits("a", [1, 1, 1], [0, 0.2, 0.5]),
        commits("a", [1], machine="fast") + commits("a", [9, 9], machine="slow")[1:],
        commits("a", [1], order=10) + commits("a", [9, 9], order=99)[1:],
    ],
    ids=["small", "within spread", "rounding", "other machine", "other order"],
)
def test_what_is_no_regression(rows):
    assert found(rows) == []


def test_a_method_that_stops_working_regresses():
    rows = commits("a", [1, 1, 3])
    rows[1] |= {"status": "failed", "seconds": None}
    assert found(rows) == [(2, "slower", 3), (1, "broke", 1)]


def test_losing_the_small_values_of_graded_input_is_a_regression():
    rows = commits("a", [1, 1, 1], graded=True)
    for entry, error in zip(rows, [1e-15, 10, 1e5], strict=True):
        entry["max_relative_error"] = error
    assert [(step, kind) for step, kind, _ in found(rows)] == [(1, "less accurate")]
