"""The page as a whole: the answer, a section for each problem, and where the figures come from."""

import os
import re
from importlib.resources import files
from itertools import chain
from urllib.parse import quote

import pandas as pd

import eigenforge as ef
from eigenforge_dashboard._results.rows import AUTO, is_main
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
_HEADINGS = ("Problem", "Accuracy needed", "Orders", "Use", "Why")
# With no more problems than this, nothing is folded away.
_FEW_PROBLEMS = 3
# The letters that fit in the first column of the advice.
_LONGEST_WHOLE = 18


class _Problem:
    """What the page says about one problem."""

    def __init__(
        self, name: str, call: ef.Call | None, place: int, rows: pd.DataFrame, styles: Styles
    ) -> None:
        self.name, self.styles = name, styles
        self.anchor = name if re.fullmatch(r"[a-z][a-z_]*", name) else f"problem-{place}"
        self.is_main = call is not None and is_main(call)
        self.is_principal = call is None or name == call.problem.name
        self.rows = latest(rows)
        self.advice = _advice.Advice(self.rows, call)
        self.history = changes(rows)
        self.regressions = regressions(self.history)

    def link(self) -> Html:
        # A long name may break after an underscore, rather than anywhere.
        words = re.split("(?<=_)", self.name) if len(self.name) > _LONGEST_WHOLE else [self.name]
        parts = chain.from_iterable((tag("wbr"), word) for word in words)
        return tag("a", *list(parts)[1:], href=f"#{self.anchor}")

    def answer(self, page_end: int) -> Html:
        """Its lines in the table of advice. The page has said at which order most problems end."""
        lines = [
            [tag("td", cell, data_label=h) for h, cell in zip(_HEADINGS[1:], line, strict=True)]
            for line in self.advice.lines(self.styles)
        ]
        own_end = self.advice.end not in (0, page_end)
        end = note(f"measured to order {self.advice.end}") if own_end else ""
        lines[0].insert(0, tag("th", self.link(), end, scope="rowgroup", rowspan=str(len(lines))))
        return tag("tbody", *(tag("tr", *line) for line in lines))

    def section(self, unfolded: bool) -> Html:
        rows, ranking, styles = self.rows, rank(self.rows), self.styles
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
            "details",
            tag("summary", tag("h2", self.name)),
            _tables.ranking_table(ranking, rows, styles),
            tag("div", *(chart.html(styles) for chart in charts), class_="charts"),
            _tables.regression_table(self.regressions, styles),
            _tables.accuracy_map(rows, ranking, styles),
            _tables.failure_table(rows, styles),
            note(tag("a", "Back to top", href="#")),
            id=self.anchor,
            class_="problem",
            open="open" * (unfolded or len(self.regressions) > 0),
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
    calls = {call.name: call for call in ef.calls()}
    places = {name: place for place, name in enumerate(calls)}
    groups = sorted(rows.groupby("problem"), key=lambda pair: places.get(pair[0], len(places)))
    problems = [
        _Problem(name, calls.get(name), place, own, styles)
        for place, (name, own) in enumerate(groups)
    ]
    few = len(problems) <= _FEW_PROBLEMS
    leading = [problem for problem in problems if few or problem.is_main] or problems
    others = [problem for problem in problems if problem not in leading]
    verdicts = [
        _advice.about_auto({problem.name: problem.advice for problem in leading}, bool(others)),
        _advice.about_lapack([problem.advice for problem in leading]),
    ]
    lead = " ".join(filter(None, verdicts))
    end = max(problem.advice.end for problem in leading)
    summary = tag("summary", f"Advice for {_other(others)}")
    regressed = [problem.link() for problem in problems if len(problem.regressions)]
    alert = tag("p", "Regressions over commits in ", join(regressed, ", "), ".", class_="alert")
    noise = _advice.noise_warning(pd.concat(problem.rows for problem in problems))
    return join(
        [
            lead and tag("p", lead, class_="lead"),
            _end_of_measurements(leading),
            alert if regressed else "",
            noise and tag("p", noise, class_="alert"),
            tag("div", _answers(leading, end), *_key(problems), note(_scope(rows)), class_="card"),
            tag("details", summary, _answers(others, end), class_="card") if others else "",
            *(problem.section(few or problem.is_principal) for problem in leading),
            tag("p", f"Measurements of {_other(others)}", class_="divider") if others else "",
            *(problem.section(unfolded=False) for problem in others),
            _provenance(rows),
        ]
    )


def _other(problems: list[_Problem]) -> str:
    return count(len(problems), "other problem")


def _answers(problems: list[_Problem], end: int) -> Html:
    head = tag("tr", *(tag("th", heading, scope="col") for heading in _HEADINGS))
    bodies = (problem.answer(end) for problem in problems)
    return tag("table", tag("thead", head), *bodies, class_="answer")


def _key(problems: list[_Problem]) -> list[Html]:
    """What the words in the table of advice mean."""
    shown = {need.accuracy for problem in problems for need, _ in problem.advice.by_need}
    meanings = (
        join([tag("b", name), f": {_advice.MEANINGS[accuracy]}."])
        for accuracy, name in _advice.NEEDS.items()
        if accuracy in shown
    )
    return [note(join(meanings, " ")), note(_advice.RULE)]


def _end_of_measurements(problems: list[_Problem]) -> Html:
    ends = {problem.advice.end for problem in problems} - {0}
    if not ends:
        return Html()
    command = tag("code", "eigenforge compare PROBLEM MATRIX")
    where = f"The measurements end at order {max(ends)}" + " or before" * (len(ends) > 1)
    remedy = ". Beyond that another method may win; to race them on a matrix of yours, run "
    return tag("p", tag("b", where), remedy, command, ".", class_="limit")


def _scope(rows: pd.DataFrame) -> str:
    low, high = rows["order"].min(), rows["order"].max()
    methods = rows.loc[~rows["bare"] & (rows["method"] != AUTO), "method"].nunique()
    facts = [
        f"From {count(len(rows), 'measurement')} of {count(methods, 'method')}",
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
