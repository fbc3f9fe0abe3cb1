"""The advice at the top of the page: by range of order, and by the accuracy needed."""

import html
import re

import pandas as pd
import pytest

import eigenforge as ef
from eigenforge_dashboard import load
from eigenforge_dashboard.report import _advice, write_report
from eigenforge_dashboard.report._rows import latest, tidy
from eigenforge_dashboard.report._styles import assign_styles
from support import ROOT
from support.report_tables import row, table

KEPT, LOST = 1e-15, 1e7


def advice(rows):
    rows = tidy(rows if isinstance(rows, pd.DataFrame) else table(rows))
    calls = {call.name: call for call in ef.calls()}
    return _advice.Advice(latest(rows), calls.get(rows["problem"].iloc[0])), assign_styles(rows)


def lines(rows):
    """Each line as text: the need, the orders, what to use, and why."""
    advised, styles = advice(rows)
    return [
        tuple(" ".join(html.unescape(re.sub("<[^>]*>", " ", cell)).split()) for cell in line)
        for line in advised.lines(styles)
    ]


def uses(rows):
    return [line[:3] for line in lines(rows)]


def race(order=100, changes=(), **seconds):
    return [
        row(name.replace("_", "-"), time, order=order, **dict(changes))
        for name, time in seconds.items()
    ]


def graded(method, seconds, error, **changes):
    return row(
        method, seconds, **{"matrix": "graded", "graded": True} | changes, max_relative_error=error
    )


def auto(seconds, picked, **changes):
    return row("auto", seconds, picked=picked, **changes)


def test_each_range_of_order_has_its_own_winner():
    rows = [
        each
        for order, small, large in [(16, 1, 3), (48, 1, 2), (128, 3, 1), (512, 9, 2)]
        for each in race(order, lapack=4, small=small, large=large)
    ]
    assert lines(rows) == [
        ("Absolute", "16 to 48", "small", "4× as fast as LAPACK."),
        ("", "128 to 512", "large", "2× to 4× as fast as LAPACK."),
    ]


def test_families_that_are_there_for_accuracy_make_no_range_but_a_users_file_does():
    rows = race(16, a=1, b=2) + race(128, a=1, b=2) + race(24, {"matrix": "clustered"}, a=9, b=1)
    assert uses(rows) == [("Absolute", "16 to 128", "a")]
    rows += race(900, {"matrix": "mine.mtx"}, a=9, b=1)
    assert uses(rows)[1:] == [("", "900", "b")]
    assert advice(rows)[0].end == 900


def test_a_win_within_the_noise_does_not_split_a_range():
    assert uses(race(16, a=1.1, b=1) + race(128, a=1, b=2)) == [("Absolute", "16 to 128", "a")]


def test_the_orders_of_many_files_are_pooled():
    rows = [
        each
        for n in range(20, 200, 7)
        for each in race(n, {"matrix": f"{n}.mtx"}, a=1 + 2 * (n >= 64), b=2.2 if n % 2 else 0.9)
    ]
    assert uses(rows) == [("Absolute", "20 to 62", "a"), ("", "69 to 195", "b")]


def test_a_method_that_is_wrong_elsewhere_is_not_advised_where_it_is_right():
    rows = race(16, lapack=2, rash=1) + race(128, lapack=2, rash=1)
    rows += race(24, {"matrix": "clustered"}, lapack=1, rash=1)
    rows[-1]["status"] = "inaccurate"
    assert uses(rows) == [("Absolute", "16 to 128", "lapack")]


@pytest.mark.parametrize("status", ["skipped", "timeout"])
def test_a_method_for_small_orders_is_advised_for_them(status):
    rows = race(16, lapack=2, small=1) + race(512, lapack=2, small=1)
    rows[-1]["status"] = status
    assert uses(rows) == [("Absolute", "16", "small"), ("", "512", "lapack")]


@pytest.mark.parametrize("declared", ["conditional", "loses_orthogonality"])
def test_a_textbook_method_is_advised_only_if_there_is_no_other(declared):
    textbook = row("textbook", 1, declared=declared)
    assert uses([textbook, row("lapack", 2)])[0][2] == "lapack"
    assert uses([textbook])[0][2] == "textbook"


def test_another_winner_on_one_machine_or_in_one_dtype_is_named():
    rows = race(9, {"machine": "a"}, lapack=9, x=1) + race(9, {"machine": "b"}, lapack=1, x=2)
    assert lines(rows)[0][2:] == ("x", "2.1× as fast as LAPACK. On b: lapack")
    rows = race(lapack=9, x=1) + race(100, {"dtype": "complex64"}, lapack=1, x=2)
    assert lines(rows)[0][3].endswith("In complex64: lapack")


@pytest.mark.parametrize(
    ("seconds", "spread", "use"),
    [(1.15, 0.01, '"auto" picks a'), (1.3, 0.01, "b"), (1.3, 0.2, '"auto" picks a'), (2, 9, "b")],
)
def test_auto_is_as_good_as_the_best_within_the_noise(seconds, spread, use):
    rows = [*race(100, {"spread": spread}, a=seconds, b=1), auto(seconds, "a", spread=spread)]
    assert uses(rows) == [("Absolute", "100", use)]


def test_what_auto_loses_is_said():
    rows = [*race(lapack=4, a=2, b=1), auto(2, "a")]
    assert lines(rows)[0][2:] == ("b", '2× as fast as "auto", which picks a. 4× as fast as LAPACK.')
    assert "not the best choice at some orders of x" in _advice.about_auto({"x": advice(rows)[0]})


def test_auto_does_not_lose_to_the_method_that_it_picked():
    rows = [*race(lapack=4, a=1), auto(1.9, "a")]
    assert lines(rows)[0][2:] == ('"auto" picks a', "As good as the best. 4× as fast as LAPACK.")
    assert "as good as the best method at every" in _advice.about_auto({"x": advice(rows)[0]})


def test_auto_is_not_advised_if_it_is_wrong_and_needs_no_recorded_pick():
    assert uses([row("a", 2), auto(1, None, status="inaccurate")])[0][2] == "a"
    assert uses([row("a", 1), auto(1, None)])[0][2] == '"auto"'


def test_bare_numpy_is_the_reference_and_never_the_advice():
    rows = [*race(lapack=3, a=2), row("numpy", 1, plugin="numpy.linalg")]
    assert lines(rows)[0][2:] == ("a", "2× slower than NumPy.")
    rows[-1]["plugin"] = "a-plugin-with-such-a-method"
    assert uses(rows)[0][2] == "numpy"


def test_small_values_need_the_declaration_and_the_measurement():
    rows = [
        graded("lapack", 1, LOST),
        graded("lucky", 2, KEPT, declared=""),
        graded("boastful", 3, LOST, declared="relative_accuracy"),
        graded("careful", 4, KEPT, declared="relative_accuracy"),
        graded("exact", 9, KEPT, declared="relative_accuracy full_accuracy", auto_for="full"),
    ]
    _, small, full = lines(rows)
    assert small == (
        *("Small values right", "100", "careful"),
        "4× slower than LAPACK, which loses small values. Relative error up to 1e-15.",
    )
    assert full[:3] == ("Every digit", "100", 'accuracy="full" picks exact')


def test_small_values_are_timed_on_graded_input():
    careful = {"declared": "relative_accuracy"}
    rows = [*race(100, careful, a=1, b=5), graded("a", 5, KEPT, **careful)]
    rows.append(graded("b", 1, KEPT, auto_for="relative", **careful))
    assert [line[2] for line in uses(rows)] == ["a", 'accuracy="relative" picks b']


def test_a_method_that_never_ran_brings_no_line():
    rows = [graded("lapack", 1, LOST), graded("values", 1, None, declared="relative_accuracy")]
    rows[-1]["status"] = "skipped"
    assert uses(rows) == [("Absolute", "100", "lapack")]


def test_a_need_has_no_line_for_an_order_at_which_none_of_its_methods_ran():
    rows = [
        *race(16, lapack=1),
        *race(512, lapack=1),
        row("exact", order=16, declared="full_accuracy"),
    ]
    assert uses(rows)[-1] == ("Every digit", "16", "exact")


def test_a_declaration_that_was_not_measured_is_called_that():
    rows = [row("lapack"), row("careful", 3, declared="relative_accuracy")]
    assert "declared, and was not measured" in lines(rows)[1][3]


@pytest.mark.parametrize("error", [LOST, None], ids=["measured", "not measured"])
def test_a_factored_problem_is_never_given_to_the_baseline(error):
    """These rows are as in stored results, which have no declarations and no "auto"."""
    factored = {"problem": "eigh_factored"}
    rows = [*race(16, factored, lapack=1, mkl=1, jacobi_hyperbolic=3, refined=5)]
    rows += race(128, factored, lapack=1, mkl=1, jacobi_hyperbolic=5, refined=3)
    rows.append(graded("lapack", 1, error, matrix="graded-factor", order=24, **factored))
    assert uses(rows) == [("Small values right", "16", "jacobi-hyperbolic"), ("", "128", "refined")]
    assert _advice.about_lapack([advice(rows)[0]]) == ""


def test_alone_that_baseline_comes_with_a_warning():
    [line] = lines([graded("lapack", 1, LOST, problem="eigh_factored")])
    assert line[3] == "The only method measured. It loses the small values of graded input."


def test_a_win_of_mkl_is_a_win_of_a_baseline():
    rows = race(lapack=4, mkl=1, mine=2)
    assert lines(rows)[0][2:] == ("mkl", "4× as fast as LAPACK. Next: mine, 2× slower.")
    assert _advice.about_lapack([advice(rows)[0]]) == "MKL is the best choice."


def test_mkl_is_no_rival_of_lapack():
    assert _advice.about_lapack([advice(race(lapack=2, mkl=1))[0]]) == ""
    assert lines(race(lapack=1, mkl=2, mine=3))[0][3] == "LAPACK wins. Next: mine, 3× slower."


def test_the_headline_counts_the_wins_of_both():
    advised = [advice(race(lapack=2, mkl=m, mine=t))[0] for m, t in [(1, 3), (3, 3), (3, 1)]]
    assert _advice.about_lapack(advised) == (
        "LAPACK or MKL is the best choice in 2 of the 3 problems compared."
    )


def test_the_headline_names_the_problems_if_they_are_few():
    names = ["eigh", "qr", "svd"]
    advised = [advice(race(9, {"problem": name}, lapack=2, mine=1))[0] for name in names]
    assert _advice.about_lapack(advised).endswith("or better in all 3 problems compared.")
    assert _advice.about_lapack(advised[:2]).endswith("or better in eigh and qr.")
    assert _advice.about_lapack([advised[1], advice(race(mine=1))[0]]).endswith("better in qr.")


def test_the_headline_claims_only_races_that_were_run():
    def headline(rows):
        advised = advice(rows)[0]
        return _advice.about_auto({"x": advised}), _advice.about_lapack([advised])

    small = [*race(16, lapack=2, a=1), auto(1, "a", order=16)]
    of_auto, of_lapack = headline(small + race(512, lapack=2, a=1))
    assert of_auto.endswith("as good as the best method wherever it was raced.")
    assert of_lapack == "At the largest order, the advised method is as good as LAPACK or better."
    assert headline(small + race(512, a=1))[1] == ""
    assert headline(small + race(512, {"status": "failed"}, lapack=1, a=1))[1] == ""
    assert headline([row("a"), auto(1, "a")]) == ("", "")
    failed = [*race(lapack=2, a=1), auto(1, None, status="failed")]
    assert "not the best choice" in headline(failed)[0]


def test_the_main_problems_lead_and_the_rest_is_folded(tmp_path):
    names = ["mine", "hessenberg", "svdvals", "eigh_factored", "qr"]
    rows = [row(problem=name, order=128 if name == "hessenberg" else 512) for name in names]
    page = write_report(table(rows), tmp_path / "index.html").read_text("utf-8")
    leading, _, folded = page.partition('<details class="card"><summary>Advice for 2 other')
    assert re.findall(r'href="#(\w+)">\1<', leading) == ["svdvals", "qr", "eigh_factored"]
    assert re.findall(r'href="#(\w+)">\1<', folded) == ["hessenberg", "mine"]
    assert re.findall(r'id="(\w+)" class="problem" open', page) == ["qr", "eigh_factored"]
    assert "The measurements end at order 512<" in leading and "measured to order 128" in folded


def test_stored_results_of_format_1_give_advice():
    stored = ROOT / "tests" / "data" / "results-format-1"
    for source in ("bench", "asv"):
        frame = load(stored / source)
        right = set(frame.loc[frame["status"] == "ok", "method"])
        assert uses(frame) and {line[2] for line in uses(frame)} <= right
