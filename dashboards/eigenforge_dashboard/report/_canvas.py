"""What all charts share: the frame, logarithmic scales, and the way into the page.

A report has some two hundred charts, so each must be cheap. Margins are fixed, and logarithms are
drawn on linear axes with plain-text ticks: automatic layout, minor ticks and mathtext are where
matplotlib spends its time. Legends are HTML, which wraps on a phone and keeps the names of
methods and files away from matplotlib's markup.
"""

import io
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from eigenforge_dashboard.report._markup import Html, figure, join, note, tag
from eigenforge_dashboard.report._styles import Styles, label

MUTED = "#5b6470"
_SIZE = (4.6, 3.2)  # Inches: at the width of a phone, the text is still of its nominal size.
_MOST_TICKS = 7
_MOST_MARKERS = 10
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LOOK = {
    "svg.fonttype": "none",
    "svg.hashsalt": "eigenforge",  # The same table gives the same bytes.
    "text.parse_math": False,
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 10.5,
    "axes.edgecolor": "#b8bfc8",
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#eceff2",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.pad": 2,
    "ytick.major.pad": 1,
    "lines.linewidth": 1.6,
    "lines.markersize": 6.5,
    "lines.markeredgewidth": 0,
}


@contextmanager
def chart_settings() -> Iterator[None]:
    """Our settings in the place of the caller's, which are back afterwards."""
    with matplotlib.style.context(["default", _LOOK]):
        yield


def log(values: ArrayLike) -> NDArray[np.float64]:
    """Decimal logarithms, NaN where there is no finite one."""
    array = np.asarray(values, float)
    return np.log10(np.where((array > 0) & np.isfinite(array), array, np.nan))


def _power(value: float) -> str:
    exponent = round(math.log10(value))
    return "10" + str(exponent).translate(_SUPERSCRIPT) if exponent else "1"


def _log_ticks(low: float, high: float) -> list[float]:
    """Round values whose logarithms lie between the bounds."""
    decades = range(max(math.floor(low), -307), min(math.ceil(high), 307) + 1)
    for mantissas in [(1, 1.2, 1.5, 2, 3, 4, 5, 6, 8), (1, 2, 5), (1, 3), (1,)]:
        values = [m * 10.0**e for e in decades for m in mantissas]
        ticks = [value for value in values if low <= math.log10(value) <= high]
        if len(ticks) <= _MOST_TICKS:
            return ticks
    stride = math.ceil(len(ticks) / (_MOST_TICKS - 1))
    return [value for value in ticks if round(math.log10(value)) % stride == 0]


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    axes: Axes
    methods: list[str]

    def html(self, styles: Styles) -> Html:
        """The chart as an image, which unlike inline SVG shares no ids or styles with the page."""
        buffer = io.StringIO()
        self.axes.figure.canvas.print_svg(  # type: ignore[attr-defined]
            buffer, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
        )
        source = "data:image/svg+xml," + quote(_compact(buffer.getvalue()), safe=" /:;=,()'<>")
        # Not through `tag`: quoting has left no & or ", and escaping the rest doubles the size.
        image = Html(f'<img src="{source}" alt="{join([self.title])}">')
        legend = tag("div", *(label(name, styles) for name in self.methods), class_="legend")
        return tag("figure", tag("h3", self.title), image, legend, note(self.caption))


def _compact(svg: str) -> str:
    svg = svg[svg.index("<svg") :].replace("'DejaVu Sans'", "system-ui, Helvetica, Arial")
    svg = re.sub(r'<g id="[^"]*">', "<g>", svg)
    svg = re.sub(r"(\.\d\d)\d+(?=[\s\")])", r"\1", svg)
    return re.sub(r"\s+", " ", svg).replace("> <", "><").replace('"', "'")


class Canvas:
    """A chart being drawn."""

    def __init__(self, styles: Styles, x: str, y: str) -> None:
        sheet = Figure(_SIZE)
        FigureCanvasSVG(sheet)
        self.axes = sheet.add_axes((0.175, 0.15, 0.795, 0.82))
        self.axes.set(xlabel=x, ylabel=y)
        # With their places given, matplotlib need not measure every tick label to find them.
        self.axes.xaxis.set_label_coords(0.5, -0.105)
        self.axes.yaxis.set_label_coords(-0.17, 0.5)
        self.axes.set_title("", y=1)
        self._styles = styles
        self._methods: list[str] = []

    def series(self, method: str, x: ArrayLike, y: ArrayLike, **look: Any) -> None:
        """Draw a line in the method's style, unless it has no point."""
        shown = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        if not shown.size:
            return
        if method not in self._methods:
            self._methods.append(method)
        # Staggered, so that lines that coincide still show all their markers.
        stride = math.ceil(shown.size / _MOST_MARKERS)
        look.setdefault("markevery", shown[len(self._methods) % stride :: stride].tolist())
        colour, marker = self._styles[method]
        self.axes.plot(x, y, color=colour, marker=marker, **look)

    def rule(self, y: float, text: str) -> None:
        """A labelled level."""
        self.axes.axhline(y, color=MUTED, linewidth=0.8, linestyle="--", zorder=1.5)
        place = self.axes.get_yaxis_transform()
        self.axes.text(0.01, y, text, transform=place, color=MUTED, size=9, va="bottom")

    def log_scale(self, which: str, text: Callable[[float], str] | None = None) -> None:
        """Fit an axis that holds logarithms to what is drawn, and label it with their values."""
        low, high = getattr(self.axes.dataLim, f"interval{which}")
        margin = max(0.07 * (high - low), 0.15 - (high - low) / 2)
        low, high = low - margin, high + margin
        ticks = _log_ticks(low, high)
        if text is None:
            far = high > 4 or low < -3
            text = _power if far and np.allclose(log(ticks), log(ticks).round()) else figure
        getattr(self.axes, f"{which}axis").set_ticks(log(ticks), [text(tick) for tick in ticks])
        self.axes.set(**{f"{which}lim": (low, high)})

    def chart(self, title: str, caption: str) -> Chart:
        return Chart(title, caption, self.axes, self._methods)
