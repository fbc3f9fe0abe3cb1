"""HTML in which every string is text unless it was built here, and numbers as a reader wants."""

import html
import math
from collections.abc import Iterable, Sequence

_VOID = {"img", "meta", "br", "wbr"}


class Html(str):
    """Markup that is safe to put in the page as it is."""


def join(parts: Iterable[str], separator: str = "") -> Html:
    """The parts in a row, with the plain strings among them escaped."""
    escaped = (part if isinstance(part, Html) else html.escape(part) for part in parts)
    return Html(html.escape(separator).join(escaped))


def tag(element: str, /, *children: str, **attributes: str) -> Html:
    """An element. Write `class_` for the attribute class, and `aria_label` for aria-label."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(value)}"'
        for key, value in attributes.items()
        if value
    )
    rest = "" if element in _VOID else f"{join(children)}</{element}>"
    return Html(f"<{element}{pairs}>{rest}")


def listing(headings: Sequence[str], rows: Iterable[Sequence[str]], kind: str) -> Html:
    """A table whose rows turn into labelled blocks on a narrow screen."""
    head = tag("tr", *(tag("th", heading, scope="col") for heading in headings))
    body = (
        tag("tr", *(tag("td", c, data_label=h) for h, c in zip(headings, row, strict=True)))
        for row in rows
    )
    return tag("table", tag("thead", head), tag("tbody", *body), class_=f"listing {kind}")


def note(*parts: str) -> Html:
    return tag("p", *parts, class_="note")


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def some(names: Iterable[str], most: int = 4) -> str:
    """The first few distinct names, and how many more there are."""
    distinct = [name for name in dict.fromkeys(names) if name]
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more


def figure(value: float, digits: int = 2) -> str:
    """A number to a few significant digits, with an exponent only where it saves room."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞"
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e5:
        return f"{rounded:g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def times(ratio: float, digits: int = 3) -> str:
    return "–" if math.isnan(ratio) else f"{figure(ratio, digits if ratio >= 1 else 2)}×"


def duration(seconds: float) -> str:
    return _with_unit(seconds, [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")])


def memory(size: float) -> str:
    return _with_unit(size, [(1e9, "GB"), (1e6, "MB"), (1e3, "kB"), (1, "B")])


def _with_unit(value: float, units: list[tuple[float, str]]) -> str:
    if math.isnan(value):
        return "–"
    scale, unit = next((entry for entry in units if value >= 0.9995 * entry[0]), units[-1])
    return f"{figure(value / scale, 3)}\N{NO-BREAK SPACE}{unit}"
