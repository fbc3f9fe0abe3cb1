"""The page as a browser shows it."""

import shutil

import pytest

from eigenforge_dashboard.report import write_report
from support.report_browser import browser
from support.report_tables import HOSTILE, everything, row, table

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")
def test_the_page_opens_from_disk_fits_the_screen_and_shows_names_as_text(tmp_path):
    frame = everything(["lapack", *HOSTILE], families=[*HOSTILE[:2], HOSTILE[-1], "graded"])
    path = write_report(frame, tmp_path / "index.html")
    with browser(CHROMIUM, tmp_path / "profile") as tab:
        tab.open(path)
        tab.evaluate("document.querySelectorAll('details').forEach(d => d.open = true) ?? 0")
        for width in (1280, 920, 360):
            tab.resize(width)
            root = "document.documentElement"
            assert tab.evaluate(f"{root}.scrollWidth - {root}.clientWidth") == 0, width
            lines = "[...document.querySelectorAll('.events .status')].map(e => e.getClientRects())"
            assert set(tab.evaluate(f"{lines}.map(boxes => boxes.length)")) == {1}, width

        assert tab.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 8
        names = tab.evaluate("[...document.querySelectorAll('.legend bdi')].map(e => e.innerText)")
        assert set(names) == {"lapack", *HOSTILE}
        assert tab.evaluate("document.querySelectorAll('script, .injected').length") == 0

        requests = {event["request"]["url"] for event in tab.seen("Network.requestWillBeSent")}
        assert {url for url in requests if not url.startswith("data:")} == {path.as_uri()}
        # A request that the page's own policy blocked would show here.
        assert tab.seen("Log.entryAdded") == []

        rows = [row(problem=name) for name in ("eigh", "qr", "eigvalsh_tridiagonal_subset")]
        rows += [row(name, problem=name, order=k) for k, name in enumerate(HOSTILE)]
        tab.open(write_report(table(rows), tmp_path / "folded.html"))
        links = "[...document.querySelectorAll('.answer a')].filter(e => e.checkVisibility())"
        assert tab.evaluate(f"{links}.map(e => e.textContent)") == ["eigh", "qr"]
        tab.evaluate("document.querySelector('details.card > summary').click() ?? 0")
        assert tab.evaluate(f"{links}.length") == len(rows)
        for width in (1280, 920, 360):
            tab.resize(width)
            assert tab.evaluate(f"{root}.scrollWidth - {root}.clientWidth") == 0, width
