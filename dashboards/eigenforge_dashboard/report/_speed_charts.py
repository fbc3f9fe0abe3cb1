"""Charts of time. Each function takes the `latest` rows of one problem and yields what it can."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import eigenforge as ef
from eigenforge_dashboard.report._canvas import Canvas, Chart, log
from eigenforge_dashboard.report._markup import count, duration, figure, times
from eigenforge_dashboard.report._ranking import Ranking
from eigenforge_dashboard.report._rows import SETUP, describe_setup, fullest
from eigenforge_dashboard.report._styles import Styles

# An exact answer has no logarithm, and scaled errors below this are all equally good.
_LEAST_ERROR = 1e-3
# One answer with no correct digit must not squeeze all the others into a line.
_GREATEST_ERROR = 1e6


def scaled_error(error: np.ndarray | pd.Series | float) -> np.ndarray:
    """The height at which a scaled error is drawn."""
    return log(np.clip(error, _LEAST_ERROR, _GREATEST_ERROR))


def time_against_order(rows: pd.DataFrame, styles: Styles) -> Iterator[Chart]:
    """One chart for each machine, of the family and dtype measured at most orders."""
    for _, timed in rows[rows["time"].notna() & (rows["order"] > 0)].groupby("machine"):
        timed = fullest(timed, [*SETUP, "matrix", "dtype"], "order").sort_values("order")
        orders = timed["order"].unique()
        if len(orders) < 2:
            continue
        canvas = Canvas(styles, "order", "time")
        for method, own in timed.groupby("method"):
            x, time, half = log(own["order"]), own["time"], own["spread"].fillna(0) / 2
            canvas.series(method, x, log(time))
            bars = np.column_stack([log(time - half), log(time + half), np.full(len(x), np.nan)])
            canvas.axes.plot(x.repeat(3), bars.ravel(), color=styles[method].colour, linewidth=1)
        canvas.log_scale("x")
        canvas.log_scale("y", duration)
        if len(orders) <= 7 and np.diff(log(orders)).min() > np.ptp(log(orders)) / 8:
            canvas.axes.set_xticks(log(orders), map(str, orders))
        first = next(timed.itertuples())
        yield canvas.chart(
            "Time against order",
            f"Lower is better; bars are as long as the interquartile range. "
            f"Input: {first.matrix}, {first.dtype} ({describe_setup(first)}).",
        )


def performance_profile(rows: pd.DataFrame, styles: Styles) -> Iterator[Chart]:
    """The share of cells that each method solves within a factor of the best time."""
    setups = rows.groupby(SETUP).ngroup()
    # A cell that was solved but not timed says nothing about speed.
    tried = rows[(rows["status"] != "skipped") & (rows["time"].notna() | ~rows["ok"])]
    cells, timed = tried["cell"].nunique(), tried[tried["slowdown"].notna()]
    if cells < 2 or timed.empty or rows["method"].nunique() < 2:
        return
    end = max(1.08 * log(timed["slowdown"]).max(), 0.3)
    canvas = Canvas(styles, "time allowed, as a multiple of the best", "share of cases solved")
    for place, (method, own) in enumerate(timed.groupby("method")):
        ratios = np.sort(log(own["slowdown"]))
        marks = end * (np.arange(4) + (0.1 + 0.38 * place) % 1) / 4
        # Steps closer together than a pixel are merged.
        x = np.unique([0, *np.ceil(ratios / end * 400) * end / 400, *marks, end])
        # A method does not fail the cells of a machine that it never ran on.
        entered = setups[tried.index].isin(setups[rows["method"] == method])
        share = np.searchsorted(ratios, x + 1e-12) / tried.loc[entered, "cell"].nunique()
        every = np.searchsorted(x, marks).tolist()
        canvas.series(method, x, share, drawstyle="steps-post", markevery=every)
    canvas.log_scale("x", times)
    canvas.axes.set(xlim=(-0.02 * end, end), ylim=(-0.03, 1.04))
    canvas.axes.set_yticks(np.linspace(0, 1, 5), [f"{share}%" for share in range(0, 101, 25)])
    yield canvas.chart(
        "Performance profile",
        f"Dolan–Moré, over {count(cells, 'case')}. Higher is better: the left end is how often a "
        "method is fastest, the right end how often it succeeds.",
    )


def speed_against_accuracy(ranking: Ranking, styles: Styles) -> Iterator[Chart]:
    """A point for each method."""
    entries = [entry for entry in ranking.standings if not np.isnan(entry.speed + entry.error)]
    if len(entries) < 2:
        return
    canvas = Canvas(styles, f"speed relative to {ranking.reference}", "worst error / nε")
    for entry in sorted(entries, key=lambda entry: entry.method):
        hollow = {} if entry.dependable else {"markerfacecolor": "none", "markeredgewidth": 1.5}
        x, y = log([entry.speed]), scaled_error(np.array([entry.error]))
        canvas.series(entry.method, x, y, markersize=10, **hollow)
    canvas.rule(np.log10(ef.ACCURACY_LIMIT), "limit")
    canvas.log_scale("x", times)
    canvas.log_scale("y")
    caption = "Lower right is better. The error is the worse of residual and orthogonality."
    if any(entry.error > _GREATEST_ERROR for entry in entries):
        caption += f" Errors beyond {figure(_GREATEST_ERROR)} are drawn there."
    if not all(entry.dependable for entry in entries):
        caption += " Hollow: solved too few of the inputs to be ranked by speed."
    yield canvas.chart("Speed against accuracy", caption)
