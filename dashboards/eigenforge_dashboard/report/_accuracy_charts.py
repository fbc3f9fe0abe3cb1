"""Charts of errors. Each function takes the `latest` rows of one problem and yields what it can."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from eigenforge_dashboard.report._canvas import MUTED, Canvas, Chart, log
from eigenforge_dashboard.report._markup import figure
from eigenforge_dashboard.report._rows import CELL, describe_input, fullest
from eigenforge_dashboard.report._styles import Styles

# About one point to two pixels.
_MOST_POINTS = 160
# The quantities that most methods record are drawn; the CSV file has the rest.
_MOST_QUANTITIES = 4
# A deflating iteration starts afresh for each value. A dozen teeth show its rate; all are a blur.
_SAW_TOOTH_STEPS = 40


def _peaks(values: np.ndarray, most: int) -> np.ndarray:
    """The places of the largest value in each of at most `most` stretches."""
    stretches = np.array_split(np.arange(values.size), min(most, values.size))
    values = np.nan_to_num(values, nan=-np.inf)
    return np.array([stretch[values[stretch].argmax()] for stretch in stretches])


def error_along_spectrum(rows: pd.DataFrame, styles: Styles) -> Iterator[Chart]:
    """The relative error of each value of the graded input that most methods answered."""
    rows = rows[rows["graded"] & rows["relative_errors"].notna()]
    if rows.empty:
        return
    rows = fullest(rows, CELL, "method").sort_values("method")
    first = next(rows.itertuples())
    by_size = all(
        row.exact_values is not None
        and len(row.exact_values) == len(row.relative_errors)
        and np.isfinite(log(np.abs(np.asarray(row.exact_values, float)))).any()
        for row in rows.itertuples()
    )
    canvas = Canvas(styles, "size of the exact value" if by_size else "index", "relative error")
    for row in rows.itertuples():
        errors = log(np.clip(np.asarray(row.relative_errors, float), row.eps / 10, 1e30))
        x = np.arange(1.0, errors.size + 1)
        if by_size:
            x = log(np.abs(np.asarray(row.exact_values, float)))
        ascending = np.argsort(x)
        shown = ascending[_peaks(errors[ascending], _MOST_POINTS // 4)]
        canvas.series(row.method, x[shown], errors[shown], linewidth=1.2)
    if not canvas.axes.lines:
        return
    canvas.rule(np.log10(first.eps), "ε")
    if by_size:
        canvas.log_scale("x")
    canvas.log_scale("y")
    yield canvas.chart(
        "Relative error along the spectrum",
        "A flat line near ε keeps even the smallest values; above 1 no digit is right. "
        f"Input: {describe_input(first)}.",
    )


def convergence(rows: pd.DataFrame, styles: Styles) -> Iterator[Chart]:
    """One chart for each quantity that methods record, on the input where most of them did."""
    rows = rows[rows["history"].notna()]
    recorded = [
        [name for name, values in history.items() if np.isfinite(np.asarray(values, float)).any()]
        for history in rows["history"]
    ]
    pairs = {(n, m) for m, names in zip(rows["method"], recorded, strict=True) for n in names}
    for name, _ in Counter(name for name, _ in sorted(pairs)).most_common(_MOST_QUANTITIES):
        chosen = fullest(rows[[name in names for names in recorded]], CELL, "method")
        yield _convergence(chosen.sort_values("method"), name, styles)


def _is_saw_tooth(values: np.ndarray) -> bool:
    """Whether the values leap back up by a factor of 100 time and again."""
    return int(np.count_nonzero(values[1:] / 100 > np.abs(values[:-1]))) > 10


def _convergence(rows: pd.DataFrame, name: str, styles: Styles) -> Chart:
    whole = {row.method: np.asarray(row.history[name], float) for row in rows.itertuples()}
    histories = {m: v[:_SAW_TOOTH_STEPS] if _is_saw_tooth(v) else v for m, v in whole.items()}
    pooled = np.concatenate(list(histories.values()))
    logs = log(pooled[pooled > 0])
    logs = logs[np.isfinite(logs)]
    log_y = logs.size > 0 and np.ptp(logs) > 2 and not (pooled < 0).any()
    lengths = [values.size for values in histories.values()]
    log_x = max(lengths) > 20 * min(lengths)
    canvas = Canvas(styles, "step", "value")
    for method, values in histories.items():
        steps = np.arange(1, values.size + 1)
        if values.size > _MOST_POINTS:
            spaced = np.geomspace if log_x else np.linspace
            steps = np.unique(spaced(1, values.size, _MOST_POINTS).round().astype(int))
        y = values[steps - 1]
        # Zero has no logarithm, and a linear axis overflows near the largest float.
        y = log(np.maximum(y, 10 ** logs.min())) if log_y else y.clip(-1e300, 1e300)
        canvas.series(method, log(steps) if log_x else steps, y, linewidth=1.2)
    if log_x and canvas.axes.lines:
        canvas.log_scale("x")
    else:
        canvas.axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    if log_y and canvas.axes.lines:
        canvas.log_scale("y")
    else:
        canvas.axes.yaxis.set_major_formatter(lambda value, _: figure(value, 4))
    caption = f"Input: {describe_input(next(rows.itertuples()))}."
    if any(histories[method].size < values.size for method, values in whole.items()):
        caption += f" A history that keeps restarting is cut at {_SAW_TOOTH_STEPS} steps."
    return canvas.chart(f"Convergence: {name}", f"As each method records it. {caption}")


def orthogonality_against_condition(rows: pd.DataFrame, styles: Styles) -> Iterator[Chart]:
    """The loss of orthogonality itself, not scaled, so that it can be read against εκ and εκ²."""
    rows = rows[rows["condition"].notna() & np.isfinite(rows["orthogonality"])]
    if rows.empty:
        return
    rows = fullest(rows, ["eps"], "condition")
    eps = rows["eps"].iloc[0]
    loss = (rows["orthogonality"] * rows["order"].clip(lower=1) * eps).clip(lower=eps / 10)
    points = rows.assign(
        x=log(rows["condition"]), y=log(loss), decade=log(rows["condition"]).round()
    )
    if points["decade"].nunique() < 2 and points["method"].nunique() < 2:
        return
    worst = points.sort_values("y").drop_duplicates(["method", "decade"], keep="last")
    canvas = Canvas(styles, "condition number κ", "‖I − QᴴQ‖")
    for method, own in worst.sort_values("x").groupby("method"):
        canvas.series(method, own["x"].to_numpy(), own["y"].to_numpy())
    floor, right = np.log10(eps), max(points["x"].max(), 1)
    for slope, text in [(1, "εκ"), (2, "εκ²")]:
        end = min(right, -floor / slope)  # A loss of 1 is total.
        top = floor + slope * end
        canvas.axes.plot([0, end], [floor, top], ":", color=MUTED, linewidth=1.2, zorder=1.5)
        canvas.axes.annotate(
            text, (end, top), (-7, -2), textcoords="offset points", color=MUTED, ha="right"
        )
    canvas.log_scale("x")
    canvas.log_scale("y")
    yield canvas.chart(
        "Orthogonality against condition number",
        "Flat is best. The dotted slopes are the growth expected of modified (εκ) and classical "
        f"(εκ²) Gram–Schmidt. Worst case per decade of κ; {', '.join(rows['dtype'].unique())}.",
    )
