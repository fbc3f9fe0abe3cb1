"""The method to use at each range of order, for one need.

A page makes some hundreds of these choices, each from a few rows, so they are made without pandas.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

import pandas as pd

from eigenforge_dashboard._results.noise import is_level
from eigenforge_dashboard._results.rows import AUTO
from eigenforge_dashboard.report._needs import ABSOLUTE, Need
from eigenforge_dashboard.report._ranking import DEPENDABLE, baselines

# More orders than this come from a folder of unrelated files. Those within a factor are pooled.
_MOST_ORDERS, _POOLED_FACTOR = 12, 4
_TEXTBOOK = {"conditional", "loses_orthogonality"}


class Entry(NamedTuple):
    """How one method did at one order."""

    method: str
    speed: float
    """The geometric mean, relative to a reference that all share; NaN if it has no time."""
    spread: float
    solved: int


class Choice(NamedTuple):
    """What to use at one order."""

    use: str | None
    """A method, or "auto" if that is as good as the best; None if nothing solved the inputs."""
    picks: tuple[str, ...] = ()
    """What "auto" picks."""
    speed: float = math.nan
    reference: Entry | None = None
    """The bare library, or else the baseline."""
    automatic: Entry | None = None
    rival: Entry | None = None
    """The best other method that is no baseline."""
    alone: bool = False
    tried: frozenset[str] = frozenset()
    """All that ran at this order, rightly or not; "auto" too if its pick is known and ran."""
    exceptions: tuple[tuple[str, str], ...] = ()
    """A machine or dtype that has another winner, in words, with that winner."""


class Range(NamedTuple):
    """Neighbouring orders that have the same advice."""

    low: int
    high: int
    choices: list[Choice]


def ranges(need: Need, rows: pd.DataFrame) -> list[Range]:
    """Ascending. `rows` are all the problem's `latest`, which show what can be trusted."""
    chooser = _Chooser(need, rows)
    pooled = need.rows["order"].nunique() > _MOST_ORDERS
    bands = _by(
        need.rows.itertuples(),
        lambda row: int(math.log(max(row.order, 1), _POOLED_FACTOR)) if pooled else row.order,
    )
    candidates = need.methods | ({AUTO} if need.is_default else set())
    chosen: list[tuple[Choice, list[int]]] = []
    # Downwards, so that where methods are level, the winner of the larger orders keeps its place.
    for _, band in sorted(bands.items(), reverse=True):
        if any(row.status != "skipped" and row.method in candidates for row in band):
            choice = chooser.choose(band, chosen[0][0].use if chosen else None)
            choice = choice._replace(exceptions=chooser.exceptions(band, choice))
            chosen.insert(0, (choice, [row.order for row in band]))
    found = []
    for _, run in groupby(chosen, lambda pair: _gist(pair[0])):
        choices, orders = zip(*run, strict=True)
        found.append(Range(min(orders[0]), max(orders[-1]), list(choices)))
    return found


def _gist(choice: Choice) -> tuple[Any, ...]:
    reference = choice.reference and choice.reference.method
    return choice.use, choice.picks, reference, choice.automatic is None, choice.exceptions


def _by(rows: Iterable[Any], key: Callable[[Any], Any]) -> dict[Any, list[Any]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


def _solved(rows: list[Any]) -> int:
    """Counting inputs rather than cells does not punish a method for a machine it never ran on."""
    tried = [row for row in rows if row.status != "skipped"]
    return len({row.input for row in tried} - {row.input for row in tried if not row.ok})


def _is_level(entry: Entry, best: Entry) -> bool:
    ratio = best.speed / entry.speed
    return math.isnan(best.speed) or is_level(ratio, best.spread + entry.spread)


def _fastest(entries: Iterable[Entry]) -> Entry | None:
    return max(entries, key=lambda e: 0 if math.isnan(e.speed) else e.speed, default=None)


class _Chooser:
    def __init__(self, need: Need, rows: pd.DataFrame) -> None:
        self._need, self._baseline = need, rows["baseline"].iloc[-1]
        # Being too slow or not meant for one order says nothing about another.
        judged = rows[~rows["status"].isin(["skipped", "timeout"])]
        solvable = judged[judged["input"].isin(judged.loc[judged["ok"], "input"])]
        self._trust = solvable.groupby("method")["ok"].mean().to_dict()
        declared = zip(rows["method"], rows["declared"], strict=True)
        self._textbook = {method for method, said in declared if _TEXTBOOK & (said or set())}

    def choose(self, band: list[Any], favourite: str | None) -> Choice:
        """The first of "auto", `favourite` and the fastest that is level with the fastest."""
        over_baseline = any(row.speedup > 0 for row in band)

        def speed(row: Any) -> float:
            return row.speedup if over_baseline else 1 / row.slowdown

        def entry(method: str, own: list[Any]) -> Entry:
            speeds = [speed(row) for row in own if speed(row) > 0]
            spreads = [row.spread / row.time for row in own if row.spread / row.time >= 0]
            mean = statistics.geometric_mean(speeds) if speeds else math.nan
            return Entry(method, mean, statistics.fmean(spreads or [0]), _solved(own))

        entries = {name: entry(name, own) for name, own in _by(band, lambda r: r.method).items()}
        offered = [each for name, each in entries.items() if name in self._need.methods]
        if over_baseline and self._baseline not in entries:
            # A plugin's own asv suite stores its ratios to the baseline, but no rows of that.
            unseen = Entry(self._baseline, 1, 0, max(each.solved for each in entries.values()))
            entries[self._baseline] = unseen
            offered += [unseen] if self._need.accuracy == ABSOLUTE else []
        able = self._able(offered)
        best = _fastest(able)

        picks, run = self._run_by_auto(band, speed)
        automatic = entry(AUTO, run) if run else None
        if automatic and not (
            automatic.solved >= max(1, DEPENDABLE * (best.solved if best else 0))
            and all(entries[name] in able for name in picks if name in entries)
        ):
            automatic = None

        ran = {row.method for row in band if row.status != "skipped"}
        ran |= {self._baseline} if over_baseline else set()
        tried = frozenset(ran | {AUTO} if any(row.status != "skipped" for row in run) else ran)
        if automatic and (best is None or _is_level(automatic, best)):
            use = automatic
        elif best is None:
            return Choice(None, tried=tried)
        else:
            use = next((e for e in able if e.method == favourite and _is_level(e, best)), best)
        references = [*(row.method for row in band if row.bare), self._baseline]
        reference = next(
            (entries[r] for r in references if r in entries and entries[r].speed > 0), None
        )
        same = {use.method, *(picks if use is automatic else ())}
        others = [each for each in offered if each.method not in same]
        rival = _fastest(
            e for e in others if e in able and e.method not in baselines(self._baseline)
        )
        return Choice(use.method, picks, use.speed, reference, automatic, rival, not others, tried)

    def _able(self, offered: list[Entry]) -> list[Entry]:
        """Those that solve the inputs of this order, and are as often right on the others."""
        enough = max(1, DEPENDABLE * max((each.solved for each in offered), default=0))
        able = [each for each in offered if each.solved >= enough]
        trust = {each.method: self._trust.get(each.method, 1) for each in able}
        able = [each for each in able if trust[each.method] >= DEPENDABLE * max(trust.values())]
        return [each for each in able if each.method not in self._textbook] or able

    def _run_by_auto(
        self, band: list[Any], speed: Callable[[Any], float]
    ) -> tuple[tuple[str, ...], list[Any]]:
        """The methods that "auto" picks, and for each cell the row that stands for it.

        It and the method that it picks run the same code, so the better of their times counts.
        """
        accuracy = ABSOLUTE if self._need.is_default else self._need.accuracy
        picks, run = [], []
        for cell in _by(band, lambda row: row.cell).values():
            raced = [row for row in cell if row.method == AUTO and self._need.is_default]
            for row in raced or [row for row in cell if accuracy in row.auto_for.split()]:
                picks.append(row.picked if raced else row.method)
                faster = [r for r in cell if r.method == picks[-1] and speed(r) > speed(row)]
                run += faster or [row]
        return tuple(sorted(set(picks) - {""})), run

    def exceptions(self, band: list[Any], choice: Choice) -> tuple[tuple[str, str], ...]:
        """The machines and dtypes on which the choice for the whole band clearly loses."""
        found = []
        for column, word in (("machine", "On"), ("dtype", "In")):
            parts = _by(band, attrgetter(column))
            for value, part in sorted(parts.items()) if len(parts) > 1 else ():
                use = self.choose(part, choice.use).use
                same = (choice.use, *choice.picks) if AUTO in (use, choice.use) else (choice.use,)
                if use is not None and use not in same:
                    found.append((f"{word} {value}", use))
        return tuple(found)
