"""The accuracies that a reader may need: which methods give each, and which times count for it."""

from dataclasses import dataclass

import pandas as pd

import eigenforge as ef
from eigenforge_dashboard._results.rows import AUTO, family_names
from eigenforge_dashboard.report._ranking import baselines

ABSOLUTE, RELATIVE, FULL = "absolute", "relative", "full"

# A relative error within this many n ε counts as keeping the small values of a graded matrix.
# Methods without relative accuracy miss it by many orders of magnitude.
_RELATIVE_LIMIT = 1000


@dataclass(frozen=True)
class Need:
    accuracy: str
    is_default: bool
    """Whether the call gives it without being asked."""
    methods: set[str]
    """Those that give it."""
    rows: pd.DataFrame
    """The cells whose times count."""
    warn_of: set[str]
    """Those that are seen to lose small values which the reader expects to be right."""


def needs(rows: pd.DataFrame, call: ef.Call | None) -> list[Need]:
    """Those that the `latest` rows of one problem can advise on; the default comes first."""
    error = rows["graded_error"] / (rows["order"].clip(lower=1) * rows["eps"])
    losing = set(rows.loc[error > _RELATIVE_LIMIT, "method"])
    keeping = set(rows.loc[error.notna(), "method"]) - losing
    own = rows[~rows["bare"] & (rows["method"] != AUTO) & (rows["status"] != "skipped")]
    declared = dict(zip(own["method"], own["declared"], strict=True))

    def declaring(name: str) -> set[str]:
        return {method for method, said in declared.items() if name in (said or ())} - losing

    # A method can keep the small values of one matrix by luck, so measurement alone counts only
    # where its declarations are not known.
    unknown = {method for method, said in declared.items() if said is None}
    full = declaring("full_accuracy")
    relative = declaring("relative_accuracy") | full
    relative |= (unknown & keeping) - {*baselines(rows["baseline"].iloc[-1])}

    typical, graded = _typical(rows), _graded(rows)
    promised = call is not None and _keeps_small_values_by_default(call, rows["order"])
    if promised and relative:  # Nobody who chose this call wants a method that loses them.
        reaches = graded["order"].nunique() >= typical["order"].nunique()
        found = [Need(RELATIVE, True, relative, graded if reaches else typical, losing)]
    else:
        found = [Need(ABSOLUTE, True, set(declared), typical, losing if promised else set())]
        if relative:
            found.append(
                Need(RELATIVE, False, relative, graded if len(graded) else typical, losing)
            )
    return found + ([Need(FULL, False, full, typical, set())] if full else [])


def _keeps_small_values_by_default(call: ef.Call, orders: pd.Series) -> bool:
    """Whether "auto" has relative accuracy, in a call that offers it or has no other."""
    careful = {method.name for method in ef.methods(call.name) if method.relative_accuracy}
    problem, vectors = call.problem, not call.values_only
    offers_it = RELATIVE in problem.auto_by_accuracy or len(careful) == len(ef.methods(call.name))
    return offers_it and all(problem.automatic(int(n), vectors) in careful for n in set(orders))


def _typical(rows: pd.DataFrame) -> pd.DataFrame:
    """The user's matrices, and the families that were followed over most orders.

    The others are there for accuracy, at one order, where they would make a range of their own.
    """
    gallery = rows["matrix"].isin(family_names())
    orders = rows.groupby("matrix")["order"].transform("nunique")
    merit = (2 * orders - rows["graded"]).where(gallery)  # Of two alike, graded is less typical.
    return rows[~gallery | (merit == merit.max())]


def _graded(rows: pd.DataFrame) -> pd.DataFrame:
    """The graded input, and if the small values of some were checked, only that."""
    checked = rows.loc[rows["graded_error"].notna(), "matrix"]
    return rows[rows["matrix"].isin(checked) if len(checked) else rows["graded"]]
