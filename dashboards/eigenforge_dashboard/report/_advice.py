"""The answer to "which method should I use?", in words."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

import eigenforge as ef
from eigenforge_dashboard._results.noise import TOLERANCE
from eigenforge_dashboard._results.rows import AUTO, LAPACK, title
from eigenforge_dashboard.report._choosing import Choice, Entry, Range, ranges
from eigenforge_dashboard.report._markup import Html, count, figure, join, some, tag, times
from eigenforge_dashboard.report._needs import ABSOLUTE, FULL, RELATIVE, Need, needs
from eigenforge_dashboard.report._ranking import SECOND_BASELINE, baselines
from eigenforge_dashboard.report._styles import Styles, label

# A speed this close to the reference is not worth a figure.
_LEVEL = 1.03
# On a quiet machine the interquartile range is a few hundredths of the time.
_NOISY_SPREAD, _NOISY_SHARE = 0.25, 0.15

NEEDS = {ABSOLUTE: "Absolute", RELATIVE: "Small values right", FULL: "Every digit"}
MEANINGS = {
    ABSOLUTE: "errors are small beside the largest value, as in NumPy",
    RELATIVE: "each value of a graded matrix has a small relative error",
    FULL: "each value of any matrix is right to its last digits",
}
RULE = (
    'The choice is the fastest of the methods that are dependably right. "auto" is as good if it '
    f"takes at most {TOLERANCE - 1:.0%} longer, or is within the spread of the timings. "
    "Small values are timed on graded input, where there is enough of it."
)


class Advice:
    """The advice for one problem, from its `latest` rows."""

    def __init__(self, rows: pd.DataFrame, call: ef.Call | None) -> None:
        self.rows, self.baseline = rows, rows["baseline"].iloc[-1]
        self.by_need = [(need, ranges(need, rows)) for need in needs(rows, call)]
        self.default = [choice for span in self.by_need[0][1] for choice in span.choices]
        """The choice at each order, for a reader who asks for no accuracy."""
        self.end = max((span.high for _, spans in self.by_need for span in spans), default=0)

    def lines(self, styles: Styles) -> Iterator[list[str]]:
        """The need, orders, method and grounds of each range. A need is named once."""
        for need, spans in self.by_need:
            if need.is_default and not spans:
                yield [NEEDS[need.accuracy], "", tag("strong", "None"), "Every case was skipped."]
            for span in spans:
                name = NEEDS[need.accuracy] if span is spans[0] else ""
                orders = f"{span.low} to {span.high}" if span.low < span.high else str(span.low)
                choice = span.choices[-1]
                why = " ".join(filter(None, self._grounds(need, span)))
                asides = (
                    tag("div", f"{where}: ", label(m, styles)) for where, m in choice.exceptions
                )
                yield [name, orders, _use(need, choice, styles), join([why, *asides])]

    def _grounds(self, need: Need, span: Range) -> Iterator[str]:
        choice = span.choices[-1]
        if choice.use is None:
            yield "No method solved any input."
            return
        if choice.use == AUTO:
            yield "The only one measured." if choice.alone else "As good as the best."
        elif choice.automatic is not None:
            picks = f", which picks {some(choice.picks)}" if choice.picks else ""
            paces = [c.speed / c.automatic.speed for c in span.choices if c.automatic]
            yield _sentence(_pace(paces, _keyword(need)), picks)
        yield self._against_reference(need, span)
        if choice.use in baselines(self.baseline) and not choice.automatic and choice.rival:
            yield _next_best(choice, choice.rival)
        yield self._caveats(need, span)

    def _against_reference(self, need: Need, span: Range) -> str:
        choice = span.choices[-1]
        if math.isnan(choice.speed):
            return "No time to compare."
        if choice.reference is None or choice.reference.method == choice.use:
            if choice.automatic is not None:
                return ""
            if choice.alone:
                return "The only method measured."
            if choice.reference is None:
                return f"Best of those measured, with no {title(self.baseline)} time to compare."
            return f"{title(self.baseline)} wins."
        paces = [c.speed / c.reference.speed for c in span.choices if c.reference]
        name = choice.reference.method
        loses = need.accuracy == RELATIVE and name in need.warn_of
        return _sentence(_pace(paces, title(name)), ", which loses small values" * loses)

    def _caveats(self, need: Need, span: Range) -> str:
        """What the measurements show of the chosen method's accuracy."""
        choice, rows = span.choices[-1], self.rows
        names = (choice.picks or (AUTO,)) if choice.use == AUTO else (choice.use,)
        own = rows[rows["method"].isin(names) & (rows["status"] != "skipped")]
        said = []
        if need.accuracy == RELATIVE:
            worst = own["graded_error"].max()
            unmeasured = "Its accuracy is declared, and was not measured here."
            said.append(f"Relative error up to {figure(worst, 1)}." if worst >= 0 else unmeasured)
        elif need.warn_of & {*names}:
            said.append("It loses the small values of graded input.")
        if missed := own.loc[~own["ok"], "input"].nunique():
            said.append(f"It did not solve {missed} of {count(own['input'].nunique(), 'input')}.")
        return " ".join(said)


def _keyword(need: Need) -> str:
    """What to write for the automatic choice."""
    return '"auto"' if need.is_default else f'accuracy="{need.accuracy}"'


def _use(need: Need, choice: Choice, styles: Styles) -> Html:
    if choice.use is None:
        return tag("strong", "None")
    if choice.use != AUTO:
        return tag("strong", label(choice.use, styles))
    keyword = tag("strong", tag("code", _keyword(need)))
    picks = join((label(name, styles) for name in choice.picks), " or ")
    return join([keyword, " ", tag("span", "picks ", picks, class_="picks")]) if picks else keyword


def _pace(speeds: Sequence[float], other: str) -> str:
    """How some speeds, relative to another's, compare with it; nothing if none is known."""
    known = [speed for speed in speeds if speed > 0]
    if not known:
        return ""
    low, high = min(known), max(known)

    def between(*ratios: float) -> str:
        return " to ".join(dict.fromkeys(times(ratio, 2) for ratio in ratios))

    if low > 1 / _LEVEL and high < _LEVEL:
        return f"level with {other}"
    if low > 1:
        return f"{between(low, high)} as fast as {other}"
    if high < 1:
        return f"{between(1 / high, 1 / low)} slower than {other}"
    return f"{between(low, high)} the speed of {other}"


def _sentence(start: str, ending: str) -> str:
    return start and f"{start[0].upper()}{start[1:]}{ending}."


def _next_best(choice: Choice, rival: Entry) -> str:
    ratio = choice.speed / rival.speed
    pace = f", {times(ratio, 2)} slower" if ratio > _LEVEL else ""
    return f"Next: {rival.method}{pace}."


def about_auto(advised: dict[str, Advice], only_main: bool = False) -> str:
    """Whether "auto" can be left alone, in the problems where it was raced."""
    races = {
        name: [c for c in advice.default if AUTO in c.tried and not (c.use == AUTO and c.alone)]
        for name, advice in advised.items()
        if (advice.rows["method"] == AUTO).any()
    }
    raced = [name for name, choices in races.items() if choices]
    beaten = [name for name in raced if any(c.use != AUTO for c in races[name])]
    if not raced:
        return ""
    subject = f'At the default accuracy{" of the main problems" * only_main}, "auto"'
    verdict = f"{subject} is as good as the best method"
    if not beaten:
        whole = all(len(races.get(name, ())) == len(a.default) for name, a in advised.items())
        return f"{verdict} {'at every order measured' if whole else 'wherever it was raced'}."
    exceptions = f"at some orders of {some(beaten)}"
    if len(beaten) == len(raced):
        return f"{subject} is not the best choice {exceptions}."
    return f"{verdict}, except {exceptions}."


def about_lapack(advised: Sequence[Advice]) -> str:
    """How LAPACK fared at the largest order of each problem."""
    ours = {LAPACK, SECOND_BASELINE}
    raced = [
        (advice.rows["problem"].iloc[0], advice.default[-1].use)
        for advice in advised
        if advice.baseline == LAPACK
        and advice.default
        and advice.default[-1].use is not None
        and LAPACK in advice.default[-1].tried
        and advice.by_need[0][0].accuracy == ABSOLUTE
        and (~advice.rows["method"].isin(ours) & ~advice.rows["bare"]).any()
    ]
    if not raced:
        return ""
    wins = [use for _, use in raced if use in ours]
    best = " or ".join(sorted({"MKL" if use == SECOND_BASELINE else "LAPACK" for use in wins}))
    ahead = "the advised method is as good as LAPACK or better"
    verdict = f"{best} is the best choice" if wins else ahead
    if 0 < len(wins) < len(raced):
        verdict += f" in {len(wins)} of the {len(raced)} problems compared"
    elif len(raced) > 2:
        verdict += f" in all {len(raced)} problems compared"
    elif len(advised) > 1:
        verdict += " in " + " and ".join(name for name, _ in raced)
    swept = any(len(advice.default) > 1 for advice in advised)
    return _sentence(f"at the largest order, {verdict}" if swept else verdict, "")


def noise_warning(rows: pd.DataFrame) -> str:
    """A caution if many timings were unsteady; otherwise nothing."""
    spreads = (rows["spread"] / rows["time"]).dropna()
    noisy = int((spreads > _NOISY_SPREAD).sum())
    if noisy <= _NOISY_SHARE * len(spreads):
        return ""
    return (
        f"{noisy} of {count(len(spreads), 'timing')} varied by more than {_NOISY_SPREAD:.0%} "
        "between repeats. The machine may have been busy: measure again before relying on speeds."
    )
