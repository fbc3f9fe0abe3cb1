"""Which method is best at one problem."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eigenforge_dashboard._results.rows import LAPACK, title

# LAPACK as Intel builds it. Speed-ups are not over it, but its wins are not ours either.
SECOND_BASELINE = "mkl"

# To be ranked by speed, a method must solve this share of what the most dependable one solves.
# Below 1, so that one miss in a long sweep does not hand the win to a far slower method.
DEPENDABLE = 0.95

# A relative error within this many n ε counts as keeping the small values of a graded matrix.
# Methods without relative accuracy miss it by many orders of magnitude.
_RELATIVE_LIMIT = 1000

# A part of the results has fewer timings behind it, so a win there needs a clear margin.
_UPSET = 1.1


@dataclass(frozen=True)
class Standing:
    method: str
    speed: float
    """The geometric mean of its speed-ups where it was ok; NaN if there are none."""
    solved: int
    missed: int
    """Inputs on which it was inaccurate, failed or timed out."""
    dependable: bool
    error: float
    """The worst scaled residual or orthogonality."""
    keeps_small_values: bool


@dataclass(frozen=True)
class Ranking:
    standings: list[Standing]
    """Best first."""
    inputs: int
    against_baseline: bool
    """If not, speeds are relative to the fastest method in each cell."""
    baseline: str = LAPACK

    @property
    def baselines(self) -> tuple[str, ...]:
        return _baselines(self.baseline)

    @property
    def title(self) -> str:
        return title(self.baseline)

    @property
    def winner(self) -> Standing | None:
        return next((entry for entry in self.standings if entry.dependable), None)

    @property
    def baseline_wins(self) -> bool:
        winner = self.winner
        if winner is None:
            return False
        if winner.method in self.baselines:
            return True
        if any(entry.method == self.baseline for entry in self.standings):
            return False
        # A plugin's own asv suite stores its ratios to the baseline, but no rows of the baseline.
        return self.against_baseline and winner.speed < 1

    @property
    def choice(self) -> str | None:
        """The method to use: the winner, unless a baseline without rows is faster still."""
        if self.winner is None:
            return None
        unseen = self.baseline_wins and self.winner.method not in self.baselines
        return self.baseline if unseen else self.winner.method

    @property
    def reference(self) -> str:
        return self.title if self.against_baseline else "the fastest"


def rank(rows: pd.DataFrame) -> Ranking:
    """Rank the methods in the `latest` rows of one problem."""
    against_baseline = bool(rows["speedup"].notna().any())
    tried = rows["status"] != "skipped"
    graded = rows["max_relative_error"].where(rows["graded"] & rows["ok"])
    facts = pd.DataFrame(
        {
            "speed": np.log(rows["speedup"] if against_baseline else 1 / rows["slowdown"]),
            "error": rows["error"],
            "relative": graded / (rows["order"].clip(lower=1) * rows["eps"]),
        }
    )
    facts = facts.groupby(rows["method"]).agg({"speed": "mean", "error": "max", "relative": "max"})
    # Counting inputs rather than cells does not punish a method for a machine it never ran on.
    verdicts = rows[tried].groupby(["method", "input"])["ok"].all().groupby("method")
    solved, attempted = verdicts.sum().to_dict(), verdicts.size().to_dict()
    enough = max(1, DEPENDABLE * max(solved.values(), default=0))
    standings = [
        Standing(
            method=method,
            speed=math.exp(speed),
            solved=solved.get(method, 0),
            missed=attempted.get(method, 0) - solved.get(method, 0),
            dependable=solved.get(method, 0) >= enough,
            error=error,
            keeps_small_values=relative <= _RELATIVE_LIMIT,
        )
        for method, speed, error, relative in facts.itertuples()
    ]
    inputs = rows.loc[tried, "input"].nunique()
    baseline = rows["baseline"].iloc[-1]
    standings.sort(key=lambda entry: _place(entry, baseline))
    return Ranking(standings, inputs, against_baseline, baseline)


def _baselines(baseline: str) -> tuple[str, ...]:
    return (LAPACK, SECOND_BASELINE) if baseline == LAPACK else (baseline,)


def _place(entry: Standing, baseline: str) -> tuple[float, ...]:
    speed = 0 if math.isnan(entry.speed) else entry.speed
    tier = -math.inf if entry.dependable else -entry.solved
    return tier, -speed, -entry.solved, entry.method not in _baselines(baseline)


def winners_by(rows: pd.DataFrame, column: str, favourite: str) -> dict[object, str]:
    """The winner for each value of a column, ascending: `favourite` unless it clearly loses."""
    winners = {}
    for value, part in rows.groupby(column):
        able = [entry for entry in rank(part).standings if entry.dependable]
        if able:
            rival = able[0]
            holds = any(e.method == favourite and not rival.speed > _UPSET * e.speed for e in able)
            winners[value] = favourite if holds else rival.method
    return winners
