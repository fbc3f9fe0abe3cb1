"""How each method changed from commit to commit."""

import numpy as np
import pandas as pd

from eigenforge_dashboard.report._rows import INPUT

# An upgrade of BLAS is an event within a history, not the start of another.
TRACK = ["source", "machine", "threads"]

# Repeated timings on a quiet machine differ by up to a tenth.
SLOWER = 1.2
# Another order of summation moves an error by a factor of two or so, and by more when it is tiny.
LESS_ACCURATE = 4.0
_ERROR_FLOOR = 0.1


def changes(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of one problem that belong to a history of two commits or more.

    It adds `step`, the place of the commit in its track; `drift`, the time over the first time
    of the same input; and `slower`, `worse` and `broke`. The first two of those are the factor of
    a regression since the last commit with a figure, or NaN.
    """
    rows = rows[(rows["commit"] != "") & (rows["status"] != "skipped")]
    rows = rows.drop_duplicates([*TRACK, *INPUT, "method", "commit"], keep="last")
    rows = rows[rows.groupby([*TRACK, *INPUT, "method"])["commit"].transform("size") > 1].copy()
    rows["step"] = rows.groupby([*TRACK, "commit"], sort=False).ngroup()
    rows["step"] = rows.groupby(TRACK)["step"].rank(method="dense").astype(int) - 1
    rows = rows.sort_values("step", kind="stable")
    series = rows.groupby([*TRACK, *INPUT, "method"]).ngroup()

    def before(values: pd.Series) -> pd.Series:
        return values.groupby(series).ffill().groupby(series).shift()

    def growth(values: pd.Series, floor: float) -> pd.Series:
        return values / before(values).clip(lower=floor)

    time, spread = rows["seconds"].where(rows["ok"]), rows["spread"].fillna(0)
    rows["drift"] = time / time.groupby(series).transform("first")
    slower = growth(time, 0)
    beyond_noise = time - before(time) > spread + before(spread.where(time.notna()))
    rows["slower"] = slower.where((slower > SLOWER) & beyond_noise)

    # Once no digit of a small value is right, how wrong it is means nothing.
    relative = rows["max_relative_error"].where(rows["graded"])
    relative = relative.mask(before(relative) > 1e-3) / (rows["order"].clip(lower=1) * rows["eps"])
    worse = np.fmax(growth(rows["residual"], _ERROR_FLOOR), growth(relative, 1))
    worse = np.fmax(worse, growth(rows["orthogonality"], _ERROR_FLOOR))
    rows["worse"] = worse.where(worse > LESS_ACCURATE)
    rows["broke"] = ~rows["ok"] & (before(rows["ok"].astype(float)) == 1)
    return rows


def regressions(history: pd.DataFrame) -> pd.DataFrame:
    """The worst row for each commit, method and `kind` of regression in `changes`, newest first.

    `factor` is its size, and `inputs` the number of inputs that regressed.
    """
    factors = {
        "slower": history["slower"],
        "less accurate": history["worse"].mask(history["broke"]),
        "broke": history["broke"].astype(float).where(history["broke"]),
    }
    found = pd.concat(
        [
            history.assign(kind=kind, factor=f).dropna(subset="factor")
            for kind, f in factors.items()
        ],
        ignore_index=True,
    )
    keys = [*TRACK, "commit", "method", "kind"]
    found["inputs"] = found.groupby(keys)["factor"].transform("size")
    return found.sort_values(["when", "step", "factor"], ascending=False).drop_duplicates(keys)
