"""Charts over commits, from the `changes` of one problem."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

import eigenforge as ef
from eigenforge_dashboard.report._canvas import Canvas, Chart, log
from eigenforge_dashboard.report._markup import times
from eigenforge_dashboard.report._regressions import TRACK
from eigenforge_dashboard.report._rows import describe_setup
from eigenforge_dashboard.report._speed_charts import scaled_error
from eigenforge_dashboard.report._styles import Styles

_MOST_LABELS = 5


def over_commits(history: pd.DataFrame, styles: Styles) -> Iterator[Chart]:
    """Time and accuracy for each machine."""
    for _, rows in history.groupby(TRACK):
        where = describe_setup(next(rows.itertuples()))
        stopped = rows["broke"] & (rows["status"] != "inaccurate")
        rows = rows.assign(
            time=log(rows["drift"]),
            error=scaled_error(rows["error"]),
            time_regressed=rows["slower"].notna() | stopped,
            error_regressed=rows["worse"].notna() | (rows["broke"] & ~stopped),
        )
        if rows["time"].notna().any():
            canvas = _lines(rows, "time", "mean", "time / first time", styles)
            canvas.log_scale("y", times)
            yield canvas.chart(
                "Time over commits",
                f"Geometric mean over inputs ({where}). A ring marks a regression on any of them.",
            )
        if rows["error"].notna().any():
            canvas = _lines(rows, "error", "max", "worst error / nε", styles)
            canvas.rule(np.log10(ef.ACCURACY_LIMIT), "limit")
            canvas.log_scale("y")
            yield canvas.chart(
                "Accuracy over commits",
                f"Worst over inputs ({where}). A ring marks a regression on any of them.",
            )


def _lines(rows: pd.DataFrame, column: str, summary: str, name: str, styles: Styles) -> Canvas:
    canvas = Canvas(styles, "commit", name)
    points = rows.groupby(["method", "step"]).agg(
        y=(column, summary), regressed=(f"{column}_regressed", "any")
    )
    # A method that stopped working has no figure: its ring goes at the height of its last one.
    points["height"] = points.groupby("method")["y"].ffill()
    points = points.reset_index()
    for method, own in points.groupby("method"):
        canvas.series(method, own["step"].to_numpy(), own["y"].to_numpy(), markersize=5.5)
    marked = points[points["regressed"]]
    canvas.axes.plot(
        marked["step"].to_numpy(),
        marked["height"].to_numpy(),
        "o",
        color="#b3261e",
        markersize=15,
        markerfacecolor="none",
        markeredgewidth=1.6,
        label="regressions",
    )
    commits = rows.drop_duplicates("step")
    last = commits["step"].max()
    commits = commits.iloc[:: -math.ceil(len(commits) / _MOST_LABELS)]
    labels = [ascii(commit)[1:-1][:7] for commit in commits["commit"]]  # Any font has ASCII.
    canvas.axes.set_xticks(commits["step"], labels, size=9)
    canvas.axes.set_xlim(-0.07 * last, 1.07 * last)
    return canvas
