"""Every citation in the manual, the docstrings and the comments is in the bibliography."""

import pytest

from support import PAGES, ROOT
from support.citations import ENTRIES, citations

FOLDERS = ("framework", "plugins", "dashboards", "benchmarks", "examples", "tests")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"""Gentleman (1973) keeps', ["Gentleman (1973)"]),
        ("after Singer's dissertation (1997), §6.2", ["Singer (1997)"]),
        ("(Singer, 1997, section 6.2; Day, 1996)", ["Singer (1997)", "Day (1996)"]),
        ("# so (Gu and\n    # Eisenstat, 1995).", ["Gu and Eisenstat (1995)"]),
        ("(Van Zee, van\nde Geijn and Drmač, 2012)", ["Van Zee, van de Geijn and Drmač (2012)"]),
        ('the title "Results (2020)"; in NumPy, 2000 samples; [None, 2019, 2020]', []),
    ],
)
def test_the_forms_of_a_citation(text, expected):
    assert citations(text) == expected


def test_every_citation_resolves():
    sources = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    cited = {
        citation: path
        for path in (*PAGES, *sources)
        if not path.name.endswith("citations.py") and ".asv" not in path.parts
        for citation in citations(path.read_text("utf-8"))
    }
    assert "Cuppen (1981)" in cited
    assert {citation: path for citation, path in cited.items() if citation not in ENTRIES} == {}


def test_every_work_that_was_not_read_says_so():
    assert [key for key, entry in list(ENTRIES.items())[5:] if entry[-1] not in "†‡"] == []
