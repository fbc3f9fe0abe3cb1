"""One colour and one marker for each method, for the whole page."""

from collections import Counter
from itertools import product
from typing import NamedTuple

import pandas as pd
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from eigenforge_dashboard._results.rows import AUTO, BARE, LAPACK
from eigenforge_dashboard.report._markup import Html, join, tag
from eigenforge_dashboard.report._ranking import SECOND_BASELINE

# Okabe and Ito's colours for colour-blind readers, less the yellow that is lost on white; then
# wine, grey and indigo, which differ from their nearest neighbours in lightness.
_COLOURS = [
    *("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"),
    *("#882255", "#999999", "#332288"),
]
_MARKERS = "s^DvPX<>dph"


class Style(NamedTuple):
    colour: str
    marker: str


Styles = dict[str, Style]
_FIXED_STYLES = {
    LAPACK: Style("#111111", "o"),
    SECOND_BASELINE: Style("#555555", "H"),
    AUTO: Style("#00585e", "*"),
    **dict.fromkeys(BARE, Style("#8c6d31", "8")),
}


def assign_styles(rows: pd.DataFrame) -> Styles:
    """Styles such that methods that meet in a problem differ in both colour and marker.

    There are too few safe colours to give each method its own, so this colours the graph of
    meetings greedily, the method with most rivals first.
    """
    rivals: dict[str, set[str]] = {}
    for _, own in rows.groupby("problem"):
        # A baseline may be the choice without having a row, and so may what "auto" picked.
        names = {*own["method"], *({*own["baseline"], *own["picked"]} - {LAPACK, ""})}
        names |= {AUTO} if (own["auto_for"] != "").any() else set()
        for name in names:
            rivals.setdefault(name, set()).update(names)
    styles = {name: style for name, style in _FIXED_STYLES.items() if name in (LAPACK, *rivals)}
    choices = [Style(*pair) for pair in product(_COLOURS, _MARKERS)]
    for name in sorted(rivals.keys() - styles.keys(), key=lambda name: (-len(rivals[name]), name)):
        taken = Counter(styles.values())
        used = Counter(style.colour for style in styles.values())
        near = Counter(part for rival in rivals[name] for part in styles.get(rival, ()))
        styles[name] = min(
            choices, key=lambda s: (taken[s], near[s.colour], near[s.marker], used[s.colour])
        )
    return styles


def symbols() -> Html:
    """The outlines of the markers, defined once for every `label` to refer to."""
    paths = []
    for marker in dict.fromkeys([*(style.marker for style in _FIXED_STYLES.values()), *_MARKERS]):
        shape = MarkerStyle(marker)
        outline = shape.get_path().transformed(shape.get_transform() + Affine2D().scale(10, -10))
        steps = [
            {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE4: "C"}[code]
            + " ".join(f"{value:.1f}" for value in points)
            for points, code in outline.iter_segments()
            if code != Path.CLOSEPOLY
        ]
        paths.append(tag("path", id=f"m{ord(marker)}", d="".join(steps) + "Z"))
    return tag("svg", tag("defs", *paths), class_="symbols", aria_hidden="true")


def label(method: str, styles: Styles) -> Html:
    """A method's name after its marker."""
    colour, marker = styles[method]
    shape = tag("use", href=f"#m{ord(marker)}", fill=colour)
    icon = tag("svg", shape, viewBox="-8 -8 16 16", aria_hidden="true")
    return tag("span", join([icon, tag("bdi", method)]), class_="method")
