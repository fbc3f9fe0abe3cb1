"""The page as a whole: the answer, a section for each problem, and where the figures come from."""

import os
import re
from importlib.resources import files
from itertools import chain
from urllib.parse import quote

import pandas as pd

import eigenforge as ef
from eigenforge_dashboard.report import _accuracy_charts, _advice, _speed_charts, _tables
from eigenforge_dashboard.report._canvas import chart_settings
from eigenforge_dashboard.report._history_charts import over_commits
from eigenforge_dashboard.report._markup import Html, count, join, listing, note, some, tag
from eigenforge_dashboard.report._ranking import rank
from eigenforge_dashboard.report._regressions import changes, regressions
from eigenforge_dashboard.report._rows import SETUP, latest, tidy
from eigenforge_dashboard.report._styles import Styles, assign_styles, symbols

# A second guard behind escaping: the browser is to run nothing and fetch nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class _Problem:
    """What the page says about one problem."""

    def __init__(self, name: str, place: int, rows: pd.DataFrame, styles: Styles) -> None:
        self.name, self.styles = name, styles
        self.anchor = name if re.fullmatch(r"[a-z][a-z_]*", name) else f"problem-{place}"
        self.rows = latest(rows)
        self.ranking = rank(self.rows)
        self.history = changes(rows)
        self.regressions = regressions(self.history)

    def link(self) -> Html:
        return tag("a", self.name, href=f"#{self.anchor}")

    def answer(self) -> list[str]:
        return [
            self.link(),
            _advice.choice(self.ranking, self.styles),
            _advice.grounds(self.ranking),
            _advice.exceptions(self.ranking, self.rows, self.styles),
        ]

    def section(self) -> Html:
        rows, ranking, styles = self.rows, self.ranking, self.styles
        charts = chain(
            _speed_charts.time_against_order(rows, styles),
            _speed_charts.performance_profile(rows, styles),
            _speed_charts.speed_against_accuracy(ranking, styles),
            _accuracy_charts.error_along_spectrum(rows, styles),
            _accuracy_charts.orthogonality_against_condition(rows, styles),
            _accuracy_charts.convergence(rows, styles),
            over_commits(self.history, styles),
        )
        return tag(
            "section",
            tag("header", tag("h2", self.name), tag("a", "Back to top", href="#")),
            _tables.ranking_table(ranking, rows, styles),
            tag("div", *(chart.html(styles) for chart in charts), class_="charts"),
            _tables.regression_table(self.regressions, styles),
            _tables.accuracy_map(rows, ranking, styles),
            _tables.failure_table(rows, styles),
            id=self.anchor,
        )


def page(table: pd.DataFrame, csv_name: str) -> str:
    """The whole document."""
    rows = tidy(table)
    download = tag("a", "Download the table (CSV)", href=quote(os.fsencode(csv_name), safe=""))
    with chart_settings():
        content = _empty() if rows.empty else _results(rows)
    stylesheet = files(__package__).joinpath("page.css").read_text("utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("title", "Eigenforge: which method should I use?"),
        tag("style", Html(stylesheet)),
    )
    main = tag(
        "main",
        tag("header", tag("span", "Eigenforge", class_="brand"), download),
        tag("h1", "Which method should I use?"),
        content,
    )
    return f"<!doctype html>\n{tag('html', head, tag('body', symbols(), main), lang='en')}\n"


def _empty() -> Html:
    command = tag("code", "eigenforge bench --quick --out DIR")
    return tag("p", "There are no results yet. Measure some with ", command, ".", class_="card")


def _results(rows: pd.DataFrame) -> Html:
    styles = assign_styles(rows)
    places = {call.name: place for place, call in enumerate(ef.calls())}
    groups = sorted(rows.groupby("problem"), key=lambda pair: places.get(pair[0], len(places)))
    problems = [_Problem(name, place, own, styles) for place, (name, own) in enumerate(groups)]
    headings = ["Problem", "Use", "Why", "Except"]
    answers = [problem.answer() for problem in problems]
    if not any(answer[-1] for answer in answers):
        headings, answers = headings[:-1], [answer[:-1] for answer in answers]
    regressed = [problem.link() for problem in problems if len(problem.regressions)]
    alert = tag("p", "Regressions over commits in ", join(regressed, ", "), ".", class_="alert")
    noise = _advice.noise_warning(pd.concat(problem.rows for problem in problems))
    return join(
        [
            tag("p", _advice.headline([problem.ranking for problem in problems]), class_="lead"),
            tag(
                "div",
                listing(headings, answers, "answer"),
                note(_advice.RULE, tag("br"), _scope(rows)),
                class_="card",
            ),
            alert if regressed else "",
            noise and tag("p", noise, class_="alert"),
            *(problem.section() for problem in problems),
            _provenance(rows),
        ]
    )


def _scope(rows: pd.DataFrame) -> str:
    low, high = rows["order"].min(), rows["order"].max()
    facts = [
        f"From {count(len(rows), 'measurement')} of {count(rows['method'].nunique(), 'method')}",
        f"order {low}" if low == high else f"orders {low} to {high}",
        some(rows["dtype"]),
        some(rows["machine"], 3),
    ]
    return " · ".join(filter(None, facts))


def _provenance(rows: pd.DataFrame) -> Html:
    body = []
    for (source, machine, threads, blas), own in rows.groupby(SETUP):
        days = own["when"].dropna()
        dates = [f"{day:%Y-%m-%d}" for day in (days.min(), days.max())] if len(days) else []
        commits = some((commit[:7] for commit in own["commit"].iloc[::-1]), 1)
        cells = [machine, str(threads or ""), blas, source, " to ".join(dict.fromkeys(dates))]
        body.append([cell or "–" for cell in [*cells, commits]])
    table = listing(["Machine", "Threads", "BLAS", "Source", "Dates", "Commits"], body, "events")
    caption = note("Times are compared only within one line of this table.")
    title = tag("header", tag("h2", "Where the figures come from"))
    return tag("section", title, tag("div", table, caption, class_="card"))
