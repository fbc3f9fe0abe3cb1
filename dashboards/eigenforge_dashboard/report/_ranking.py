"""How the methods of one problem did over all its inputs together."""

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
    graded_error: float
    """The worst relative error of a value of graded input."""


@dataclass(frozen=True)
class Ranking:
    standings: list[Standing]
    """Best first."""
    inputs: int
    against_baseline: bool
    """If not, speeds are relative to the fastest method in each cell."""
    baseline: str = LAPACK

    @property
    def title(self) -> str:
        return title(self.baseline)

    @property
    def reference(self) -> str:
        return self.title if self.against_baseline else "the fastest"


def rank(rows: pd.DataFrame) -> Ranking:
    """Rank the methods in the `latest` rows of one problem."""
    against_baseline = bool(rows["speedup"].notna().any())
    tried = rows["status"] != "skipped"
    facts = pd.DataFrame(
        {
            "speed": np.log(rows["speedup"] if against_baseline else 1 / rows["slowdown"]),
            "error": rows["error"],
            "relative": rows["graded_error"],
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
            graded_error=relative,
        )
        for method, speed, error, relative in facts.itertuples()
    ]
    inputs = rows.loc[tried, "input"].nunique()
    baseline = rows["baseline"].iloc[-1]
    standings.sort(key=lambda entry: _place(entry, baseline))
    return Ranking(standings, inputs, against_baseline, baseline)


def baselines(baseline: str) -> tuple[str, ...]:
    return (LAPACK, SECOND_BASELINE) if baseline == LAPACK else (baseline,)


def _place(entry: Standing, baseline: str) -> tuple[float, ...]:
    speed = 0 if math.isnan(entry.speed) else entry.speed
    tier = -math.inf if entry.dependable else -entry.solved
    return tier, -speed, -entry.solved, entry.method not in baselines(baseline)
