"""The answer to "which method should I use?", in words."""

import math
from itertools import groupby

import pandas as pd

from eigenforge.problems.catalog import BASELINE
from eigenforge_dashboard.report._markup import Html, count, join, tag, times
from eigenforge_dashboard.report._ranking import Ranking, Standing, winners_by
from eigenforge_dashboard.report._styles import Styles, label

# Speeds this close are within the noise of timing.
_LEVEL = 1.03


def headline(rankings: list[Ranking]) -> str:
    """How LAPACK fared over all the problems."""
    raced = [r for r in rankings if r.against_baseline and r.winner and len(r.standings) > 1]
    rule = "The choice is the fastest method among those that solve (nearly) as much as any does."
    if not raced:
        return rule
    wins = sum(r.winner is not None and r.winner.method == BASELINE for r in raced)
    if len(raced) == 1:
        outcome = "LAPACK is the best choice." if wins else "Another method beats LAPACK."
        return rule if len(rankings) > 1 else f"{outcome} {rule}"
    total = f"{len(raced)} problems{'' if len(raced) == len(rankings) else ' where it was raced'}"
    if wins == len(raced):
        return f"LAPACK is the best choice in all {total}. {rule}"
    return f"LAPACK is the best choice in {wins or 'none'} of the {total}. {rule}"


def choice(ranking: Ranking, styles: Styles) -> Html:
    winner = ranking.winner
    return tag("strong", label(winner.method, styles) if winner else "None")


def _pace(speed: float) -> str:
    if 1 / _LEVEL < speed < _LEVEL:
        return "level with LAPACK"
    if speed > 1:
        return f"{times(speed)} as fast as LAPACK"
    return f"{times(1 / speed)} slower than LAPACK"


def grounds(ranking: Ranking) -> str:
    """Why the winner won."""
    winner = ranking.winner
    if winner is None:
        return "No method solved any input." if ranking.inputs else "Every case was skipped."
    others = [entry for entry in ranking.standings if entry is not winner]
    rival = next((entry for entry in others if entry.solved), None)
    if not others:
        speed = "The only method measured"
    elif rival is None:
        speed = "The only method that succeeded"
    elif math.isnan(winner.speed):
        speed = "No time to compare"
    elif not ranking.against_baseline:
        speed = "Best of those measured, with no LAPACK time to compare"
    elif winner.method == BASELINE:
        speed = f"LAPACK wins; next is {rival.method}{_rival(rival, ranking)}"
    else:
        speed = _pace(winner.speed)
        speed = speed[0].upper() + speed[1:]
        for entry in others:
            if entry.method == BASELINE and not entry.dependable:
                speed += f", which solved only {entry.solved}"
    if ranking.inputs == 1:
        return f"{speed}."
    share = "all" if winner.solved == ranking.inputs else f"{winner.solved} of"
    return f"{speed}. Solved {share} {count(ranking.inputs, 'input')}."


def _rival(rival: Standing, ranking: Ranking) -> str:
    pace = "" if math.isnan(rival.speed) else f", {_pace(rival.speed).removesuffix(' than LAPACK')}"
    return pace + ("" if rival.dependable else f" (on {rival.solved} of {ranking.inputs} inputs)")


def exceptions(ranking: Ranking, rows: pd.DataFrame, styles: Styles) -> Html:
    """The circumstances in which another method is the better choice."""
    winner = ranking.winner
    if winner is None:
        return Html()
    cases = []
    safest = max(ranking.standings, key=lambda entry: entry.solved)
    if safest.solved > winner.solved:
        cases.append((f"To solve {safest.solved} of {ranking.inputs}", safest.method))
    careful = next((entry for entry in ranking.standings if entry.keeps_small_values), None)
    if careful and not winner.keeps_small_values:
        cases.append(("Small values of graded input", careful.method))
    # A folder of files has an order for each, and then the winners show no trend.
    by_order = winners_by(rows, "order") if 1 < rows["order"].nunique() <= 12 else {}
    for method, run in groupby(by_order, by_order.get):
        first, *rest = run
        if method and method != winner.method:
            cases.append((f"Orders {first} to {rest[-1]}" if rest else f"Order {first}", method))
    if rows["machine"].nunique() > 1:
        by_machine = winners_by(rows, "machine").items()
        cases += [(f"On {machine}", m) for machine, m in by_machine if m != winner.method]
    return join(tag("div", f"{case}: ", label(method, styles)) for case, method in cases)
