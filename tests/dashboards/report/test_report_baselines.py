"""MKL on the page: a baseline, whose wins are not those of another method."""

from eigenforge_dashboard.report import _advice
from eigenforge_dashboard.report._ranking import rank
from eigenforge_dashboard.report._rows import latest, tidy
from support.report_tables import row, table


def ranked(**seconds):
    return rank(latest(tidy(table([row(name, time) for name, time in seconds.items()]))))


def test_a_win_of_mkl_is_a_win_of_a_baseline():
    ranking = ranked(lapack=4, mkl=1, mine=2)
    assert (ranking.choice, ranking.baseline_wins) == ("mkl", True)
    assert _advice.headline([ranking]) == "MKL is the best choice."
    assert _advice.grounds(ranking) == (
        "MKL, the second baseline, wins, 4× as fast as LAPACK. "
        "Best apart from the baselines: mine, 2× as fast as LAPACK."
    )


def test_mkl_is_no_rival_of_lapack():
    assert _advice.headline([ranked(lapack=2, mkl=1)]).startswith("These results hold no race")
    assert _advice.grounds(ranked(lapack=1, mkl=2, mine=3)) == "LAPACK wins. Next: mine, 3× slower."


def test_the_headline_counts_the_wins_of_both():
    rankings = [ranked(lapack=2, mkl=mkl, mine=mine) for mkl, mine in [(1, 3), (3, 3), (3, 1)]]
    assert _advice.headline(rankings) == "LAPACK or MKL is the best choice in 2 of the 3 problems."
