"""The tables in the section on one problem."""

import itertools
import math
from collections.abc import Iterator

import pandas as pd

import eigenforge as ef
from eigenforge_dashboard.report._markup import (
    Html,
    count,
    duration,
    figure,
    join,
    listing,
    memory,
    note,
    some,
    tag,
    times,
)
from eigenforge_dashboard.report._ranking import DEPENDABLE, Ranking, Standing
from eigenforge_dashboard.report._rows import describe_input, describe_setup
from eigenforge_dashboard.report._styles import Styles, label

# The page is a summary; the CSV file has every row.
_MOST_ROWS = 40
_LONGEST_REASON = 300
_SEVERITY = {"failed": 0, "timeout": 1, "inaccurate": 2, "skipped": 4}


def _severity(status: pd.Series) -> pd.Series:
    return status.map(_SEVERITY).astype(float).fillna(3)


def _share(entry: Standing, ranking: Ranking) -> str:
    if not ranking.inputs:
        return "–"
    untried = ranking.inputs - entry.solved - entry.missed
    detail = f"{entry.solved} of {ranking.inputs}" + (f", {untried} not run" if untried else "")
    return f"{100 * entry.solved // ranking.inputs}% ({detail})"


def ranking_table(ranking: Ranking, rows: pd.DataFrame, styles: Styles) -> Html:
    """The ranking; for a single matrix, with the measurements themselves."""
    top = max([1.0, *(entry.speed for entry in ranking.standings if entry.speed > 1)])
    single = rows["cell"].nunique() == 1
    headings = ["Method", f"Speed relative to {ranking.reference}"]
    headings += ["Status", "Time", "Peak memory"] if single else ["Solved"]
    graded = bool(rows["graded_error"].notna().any())
    headings += ["Error / nε", *["Relative error"] * graded, "Plugin"]
    newest = {row.method: row for row in rows.itertuples()}
    body, places = [], itertools.count(1)
    for entry in ranking.standings:
        row = newest[entry.method]
        placed = entry.solved and not row.bare
        number = tag("span", str(next(places)) if placed else "–", class_="place")
        cells: list[str] = [
            join([number, label(entry.method, styles)]),
            _bar(entry, top, styles),
        ]
        if single:
            cells += [_status(row.status), duration(row.seconds), memory(row.peak_bytes)]
        else:
            cells.append(tag("span", _share(entry, ranking), class_="bad" * bool(entry.missed)))
        cells += [figure(entry.error), *[figure(entry.graded_error, 1)] * graded]
        body.append([*cells, f"{row.plugin} {row.plugin_version}".strip()])
    if single:
        caption = f"Input: {describe_input(row)}. Above 1× is faster."
    else:
        caption = (
            "Speed is the geometric mean over the cases a method solved, at all orders; above 1× "
            "is faster. "
            f"A method that solves under {DEPENDABLE:.0%} as many inputs as the best one ranks "
            "below the rest, with a pale bar, whatever its speed."
        )
    if not ranking.against_baseline:
        caption += f" There is no {ranking.title} time to compare with."
    if graded:
        caption += " The relative error is the worst of any value of graded input."
    table = listing(headings, body, "ranking")
    notes = map(note, [caption, *_not_methods(rows)])
    return tag("div", tag("h3", "Ranking"), table, *notes, class_="card")


def _not_methods(rows: pd.DataFrame) -> Iterator[str]:
    """What the lines of "auto" and of a bare library are."""
    picks = rows[rows["picked"] != ""].groupby("picked")["order"].agg(["min", "max"])
    if len(picks):
        each = (
            f"{name} at order {low}" if low == high else f"{name} at orders {low} to {high}"
            for name, low, high in picks.sort_values(["min", "max"]).itertuples()
        )
        yield f'"auto" picked {", ".join(each)}.'
    for row in rows[rows["bare"]].drop_duplicates("method").itertuples():
        yield (
            f"{row.method} is {row.plugin} itself, and is not ranked. {row.baseline} is called "
            "through Eigenforge, so its time includes our checking, scaling and sorting."
        )


def _status(status: str) -> Html:
    return tag("span", status, class_="status" if status in ("ok", "skipped") else "status bad")


def _bar(entry: Standing, top: float, styles: Styles) -> Html:
    """A bar as long as the speed, with a tick at 1×."""
    marks = []
    if not math.isnan(entry.speed):
        look = f"width:{entry.speed / top:.1%};background:{styles[entry.method].colour}"
        marks = [
            tag("i", style=look, class_="" if entry.dependable else "pale"),
            tag("u", style=f"left:{1 / top:.1%}"),
        ]
    return tag("span", tag("b", times(entry.speed)), tag("span", *marks), class_="bar")


def accuracy_map(rows: pd.DataFrame, ranking: Ranking, styles: Styles) -> Html:
    """The worst error by family and method. It is a table so that its figures can be read."""
    if rows["error"].isna().all() or rows["matrix"].nunique() < 2:
        return Html()
    keys = ["matrix", "method"]
    errors = rows.groupby(keys)["error"].max().to_dict()
    trouble = rows[~rows["ok"]].sort_values("status", key=_severity)
    statuses = trouble.groupby(keys)["status"].first().to_dict()
    families = list(rows["matrix"].unique())
    caption = (
        "The worst residual or orthogonality over orders and dtypes, in units of nε. Darker is "
        f"larger; orange is a failure or beyond the limit of {ef.ACCURACY_LIMIT:g}."
    )
    if len(families) > _MOST_ROWS:
        stopped = rows["status"].isin(["failed", "timeout"])
        worst = rows["error"].mask(stopped, math.inf).groupby(rows["matrix"]).max()
        caption += f" The {_MOST_ROWS} hardest of {len(families)} matrices."
        families = list(worst.sort_values(ascending=False).index[:_MOST_ROWS])
    methods = [entry.method for entry in ranking.standings]
    head = tag("tr", tag("td"), *(tag("th", label(m, styles), scope="col") for m in methods))
    body = [
        tag(
            "tr",
            tag("th", family, scope="row"),
            *(
                _shaded(errors.get((family, m), math.nan), statuses.get((family, m), ""))
                for m in methods
            ),
        )
        for family in families
    ]
    table = tag("table", tag("thead", head), tag("tbody", *body), class_="map")
    title = tag("h3", "Accuracy by method and matrix family")
    scroller = tag("div", table, class_="scroll", tabindex="0")
    return tag("div", title, scroller, note(caption), class_="card")


def _shaded(error: float, status: str) -> Html:
    if status not in ("", "skipped") or error >= ef.ACCURACY_LIMIT:
        measured = status in ("", "inaccurate") and error >= ef.ACCURACY_LIMIT
        return tag("td", figure(error) if measured else status, class_="over")
    if math.isnan(error):
        return tag("td", status or "–", class_="blank")
    shade = sum(error >= step for step in (0.1, 1, 5))
    return tag("td", "<0.01" if 0 < error < 0.01 else figure(error), class_=f"s{shade}")


def regression_table(found: pd.DataFrame, styles: Styles) -> Html:
    body = [
        [
            label(row.method, styles),
            tag("code", row.commit[:7]),
            tag(
                "span",
                f"now {row.status}" if row.kind == "broke" else f"{times(row.factor)} {row.kind}",
                class_="bad",
            ),
            describe_input(row) + (f" (and {row.inputs - 1} more)" if row.inputs > 1 else ""),
            describe_setup(row),
        ]
        for row in found.itertuples()
    ]
    headings = ["Method", "Commit", "Change", "Worst input", "Measured on"]
    return _folded(f"Regressions ({len(body)})", headings, body, unfolded=True)


def failure_table(rows: pd.DataFrame, styles: Styles) -> Html:
    """The rows that are not ok, those that differ only in the figures of the reason as one."""
    rows = rows[~rows["ok"]]
    if rows.empty:
        return note("No failures and no skips.")
    kinds = rows["reason"].str.replace(r"\d[\d.,]*(e[+-]?\d+)?", "#", regex=True)
    groups: dict[tuple[float, str, str, str], list] = {}
    for row, severity, kind in zip(
        rows.itertuples(), _severity(rows["status"]), kinds, strict=True
    ):
        groups.setdefault((severity, row.method, row.status, kind), []).append(row)
    body = []
    for _, alike in sorted(groups.items()):
        row = alike[0]
        reason = row.reason[:_LONGEST_REASON] + "…" * (len(row.reason) > _LONGEST_REASON)
        if any(other.reason != row.reason for other in alike):
            reason += " (and the like)"
        where = describe_input(row)
        if len(alike) > 1:
            orders = some(map(str, sorted(other.order for other in alike)))
            where = f"{len(alike)} cases: {some(other.matrix for other in alike)}; order {orders}"
        body.append([label(row.method, styles), _status(row.status), reason or "–", where])
    skips = int((rows["status"] == "skipped").sum())
    title = ", ".join(
        count(n, noun) for n, noun in [(len(rows) - skips, "failure"), (skips, "skip")] if n
    )
    return _folded(title, ["Method", "Status", "Reason", "Input"], body, unfolded=len(body) <= 8)


def _folded(title: str, headings: list[str], body: list[list[str]], unfolded: bool) -> Html:
    if not body:
        return Html()
    parts = [tag("summary", title), listing(headings, body[:_MOST_ROWS], "events")]
    if len(body) > _MOST_ROWS:
        parts.append(note(f"The first {_MOST_ROWS} of {len(body)}; the CSV file has every row."))
    return tag("details", *parts, class_="card", open="open" * unfolded)
