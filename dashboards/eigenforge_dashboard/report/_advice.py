"""The answer to "which method should I use?", in words."""

import math
from itertools import groupby

import pandas as pd

from eigenforge_dashboard._results.rows import LAPACK
from eigenforge_dashboard.report._markup import Html, count, join, tag, times
from eigenforge_dashboard.report._ranking import (
    SECOND_BASELINE,
    Ranking,
    Standing,
    winners_by,
)
from eigenforge_dashboard.report._styles import Styles, label

# Speeds this close are within the noise of timing.
_LEVEL = 1.03
# More orders than this come from a folder of unrelated files, whose winners show no trend.
_MOST_ORDERS = 12
# On a quiet machine the interquartile range is a few hundredths of the time.
_NOISY_SPREAD, _NOISY_SHARE = 0.25, 0.15


RULE = "The choice is the fastest of the methods that solve most inputs, or very nearly as many."


def headline(rankings: list[Ranking]) -> str:
    """How LAPACK fared over all the problems."""
    raced = [r for r in rankings if r.baseline == LAPACK and r.against_baseline and _has_rival(r)]
    if not raced:
        return "These results hold no race against LAPACK."
    wins = sum(ranking.baseline_wins for ranking in raced)
    where = "" if len(raced) == len(rankings) else " in which it was raced"
    names = {"MKL" if r.choice == SECOND_BASELINE else "LAPACK" for r in raced if r.baseline_wins}
    best = " or ".join(sorted(names))
    if len(raced) == 1:
        where = where and f" in the one problem{where}"
        verdict = f"{best} is the best choice" if wins else "Another method matches or beats LAPACK"
        return f"{verdict}{where}."
    if wins == len(raced):
        return f"{best} is the best choice in every problem{where}."
    if not wins:
        return f"Another method matches or beats LAPACK in every problem{where}."
    return f"{best} is the best choice in {wins} of the {len(raced)} problems{where}."


def _has_rival(ranking: Ranking) -> bool:
    return any(entry.method not in ranking.baselines for entry in ranking.standings)


def noise_warning(rows: pd.DataFrame) -> str:
    """A caution if many timings were unsteady; otherwise nothing."""
    spreads = (rows["spread"] / rows["time"]).dropna()
    noisy = int((spreads > _NOISY_SPREAD).sum())
    if noisy <= _NOISY_SHARE * len(spreads):
        return ""
    return (
        f"{noisy} of {count(len(spreads), 'timing')} varied by more than {_NOISY_SPREAD:.0%} "
        "between repeats. The machine may have been busy: measure again before relying on speeds."
    )


def choice(ranking: Ranking, styles: Styles) -> Html:
    return tag("strong", "None" if ranking.choice is None else label(ranking.choice, styles))


def _pace(speed: float, ranking: Ranking) -> str:
    if 1 / _LEVEL < speed < _LEVEL:
        return f"level with {ranking.title}"
    if speed > 1:
        return f"{times(speed)} as fast as {ranking.title}"
    return f"{times(1 / speed)} slower than {ranking.title}"


def grounds(ranking: Ranking) -> str:
    """Why the winner won."""
    winner = ranking.winner
    if winner is None:
        return "No method solved any input." if ranking.inputs else "Every case was skipped."
    others = [entry for entry in ranking.standings if entry is not winner]
    rival = _best_rival(ranking) or next((entry for entry in others if entry.solved), None)
    if ranking.choice != winner.method:
        return f"{ranking.title} wins. Next: {_runner_up(winner, ranking)}."
    if winner.method in ranking.baselines[1:] and ranking.against_baseline:
        return _second_baseline_wins(winner, ranking)
    if (
        ranking.against_baseline
        and winner.method != ranking.baseline
        and not math.isnan(winner.speed)
    ):
        speed = _pace(winner.speed, ranking)
        speed = speed[0].upper() + speed[1:]
        for entry in others:
            if entry.method == ranking.baseline and not entry.dependable:
                speed += f" (which solved only {entry.solved})"
    elif not others:
        speed = "The only method measured"
    elif rival is None:
        speed = "The only method that succeeded"
    elif math.isnan(winner.speed):
        speed = "No time to compare"
    elif not ranking.against_baseline:
        speed = f"Best of those measured, with no {ranking.title} time to compare"
    else:
        return (
            f"{ranking.title} wins{_coverage(winner, ranking)}. Next: {_runner_up(rival, ranking)}."
        )
    return f"{speed}{_coverage(winner, ranking)}."


def _best_rival(ranking: Ranking) -> Standing | None:
    """The best method after the winner that is not a baseline and solved something."""
    others = (entry for entry in ranking.standings if entry is not ranking.winner)
    return next((e for e in others if e.solved and e.method not in ranking.baselines), None)


def _second_baseline_wins(winner: Standing, ranking: Ranking) -> str:
    pace = "" if math.isnan(winner.speed) else f", {_pace(winner.speed, ranking)}"
    verdict = f"MKL, the second baseline, wins{pace}{_coverage(winner, ranking)}."
    rival = _best_rival(ranking)
    if rival is None:
        return verdict
    return f"{verdict} Best apart from the baselines: {_runner_up(rival, ranking)}."


def _coverage(entry: Standing, ranking: Ranking) -> str:
    if ranking.inputs == 1:
        return ""
    share = "all" if entry.solved == ranking.inputs else f"{entry.solved} of"
    return f"; it solved {share} {count(ranking.inputs, 'input')}"


def _runner_up(entry: Standing, ranking: Ranking) -> str:
    pace = "" if math.isnan(entry.speed) else f", {_pace(entry.speed, ranking)}"
    if ranking.choice == ranking.baseline:  # The sentence has just named it.
        pace = pace.removesuffix(f" than {ranking.title}")
    caveat = "" if entry.dependable else f", but it solved only {entry.solved} of {ranking.inputs}"
    return entry.method + pace + caveat


def exceptions(ranking: Ranking, rows: pd.DataFrame, styles: Styles) -> Html:
    """The circumstances in which another method is the better choice."""
    winner = ranking.winner
    if winner is None or ranking.choice != winner.method:
        return Html()
    cases = []
    safest = max(ranking.standings, key=lambda entry: entry.solved)
    if safest.solved > winner.solved:
        cases.append((f"To solve {safest.solved} of {ranking.inputs}", safest.method))
    careful = next((entry for entry in ranking.standings if entry.keeps_small_values), None)
    if careful and not winner.keeps_small_values:
        cases.append(("Small values of graded input", careful.method))
    swept = 1 < rows["order"].nunique() <= _MOST_ORDERS
    by_order = winners_by(rows, "order", winner.method) if swept else {}
    for method, run in groupby(by_order, by_order.get):
        first, *rest = run
        if method and method != winner.method:
            cases.append((f"Orders {first} to {rest[-1]}" if rest else f"Order {first}", method))
    if rows["machine"].nunique() > 1:
        by_machine = winners_by(rows, "machine", winner.method).items()
        cases += [(f"On {machine}", m) for machine, m in by_machine if m != winner.method]
    return join(tag("div", f"{case}: ", label(method, styles)) for case, method in cases)
