"""What the charts draw. Their axes hold decimal logarithms."""

import numpy as np
import pytest

from eigenforge_dashboard.report import _accuracy_charts, _speed_charts
from eigenforge_dashboard.report._history_charts import over_commits
from eigenforge_dashboard.report._regressions import changes
from eigenforge_dashboard.report._rows import latest, tidy
from eigenforge_dashboard.report._styles import assign_styles
from support.report_tables import EPS, commits, row, table


def draw(function, rows, prepare=latest):
    rows = tidy(table(rows))
    return list(function(prepare(rows), assign_styles(rows)))


def curves(chart):
    marked = [line for line in chart.axes.lines if line.get_marker() != "None"]
    return {name: line.get_xydata() for name, line in zip(chart.methods, marked, strict=False)}


def test_time_against_order_keeps_machines_apart_and_wrong_answers_out():
    rows = [
        row("a", t * n, order=n, machine=m) for m, t in [("x", 1), ("y", 10)] for n in (10, 100)
    ]
    rows += [row("a", 5, order=1000, machine="x", status="inaccurate")]
    rows += [row("a", 7, order=10, machine="x", matrix="other")]
    first, second = draw(_speed_charts.time_against_order, rows)
    assert curves(first)["a"].tolist() == [[1, 1], [2, 2]]
    assert curves(second)["a"].tolist() == [[1, 2], [2, 3]]


def test_the_profile_follows_dolan_and_more():
    rows = [row("a", t, order=n) for n, t in enumerate([1, 1, 1, 8])]
    rows += [row("b", t, order=n) for n, t in enumerate([2, 4, 0.1, 1])]
    rows[6]["status"] = "inaccurate"
    (chart,) = draw(_speed_charts.performance_profile, rows)
    shares = {
        name: [points[points[:, 0] <= np.log10(tau), 1][-1] for tau in (1, 3, 5, 9)]
        for name, points in curves(chart).items()
    }
    assert shares == {"a": [0.75, 0.75, 0.75, 1], "b": [0.25, 0.5, 0.75, 0.75]}


def test_the_profile_counts_only_machines_that_a_method_ran_on():
    rows = [row("a"), row("b"), row("a", machine="other")]
    (chart,) = draw(_speed_charts.performance_profile, rows)
    assert curves(chart)["b"][-1, 1] == 1


def test_thinning_a_long_spectrum_keeps_its_worst_error():
    errors, exact = np.full(1001, 1e-15), np.logspace(-20, 0, 1001)
    errors[500] = 1e-3
    rows = [row(graded=True, relative_errors=list(errors), exact_values=list(exact))]
    (chart,) = draw(_accuracy_charts.error_along_spectrum, rows)
    points = curves(chart)["lapack"]
    assert len(points) < 100
    assert points[points[:, 1].argmax()] == pytest.approx([-10, -3])


def test_a_steady_history_is_drawn_to_its_end_and_a_saw_tooth_is_cut():
    history = {"steady": list(np.logspace(0, -16, 5000)), "teeth": [1, 1e-4, 1e-12] * 500}
    steady, teeth = draw(_accuracy_charts.convergence, [row(history=history)])
    assert curves(steady)["lapack"][-1] == pytest.approx([5000, -16])
    assert curves(teeth)["lapack"][:4, 1] == pytest.approx([0, -4, -12, 0])
    assert "cut at" in teeth.caption


def test_gram_schmidt_lies_on_the_guides():
    rows = [
        row(name, matrix=f"k{k}", condition=10.0**k, orthogonality=10.0 ** (slope * k) / 100)
        | {"status": "inaccurate"}
        for name, slope in [("modified", 1), ("classical", 2)]
        for k in (2, 4, 6)
    ]
    (chart,) = draw(_accuracy_charts.orthogonality_against_condition, rows)
    guides = [line.get_xydata() for line in chart.axes.lines if line.get_linestyle() == ":"]
    for slope, name, guide in zip((1, 2), ("modified", "classical"), guides, strict=True):
        for points in (curves(chart)[name], guide):
            assert np.polyfit(*points.T, 1) == pytest.approx([slope, np.log10(EPS)])


def test_rings_mark_the_commits_that_regressed():
    rows = commits("a", [1, 1, 10, 10], [1, 1, 1, 10]) + commits("b", [3, 3, 3, 3])
    rings = [
        line.get_xydata().tolist()
        for chart in draw(over_commits, rows, changes)
        for line in chart.axes.lines
        if line.get_label() == "regressions"
    ]
    assert rings == [[[2, 1]], [[3, 1]]]


def test_thirty_methods_have_their_own_styles_and_rivals_share_nothing():
    names = [f"method-{k}" for k in range(29)]
    problems = [["lapack", *names[start : start + 7]] for start in range(0, 29, 3)]
    rows = [row(name, problem=f"p{k}") for k, methods in enumerate(problems) for name in methods]
    styles = assign_styles(tidy(table(rows)))
    assert styles == assign_styles(tidy(table(rows[::-1])))
    assert len(set(styles.values())) == 30
    for methods in problems:
        assert len({styles[name].colour for name in methods}) == len(methods)
        assert len({styles[name].marker for name in methods}) == len(methods)
