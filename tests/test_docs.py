"""The examples of the manual run, and its links lead somewhere."""

import doctest
import re

import pytest

import eigenforge as ef
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def _name(page):
    return page.name


@pytest.mark.parametrize("page", [p for p in PAGES if ">>>" in p.read_text("utf-8")], ids=_name)
def test_examples_run(page):
    text = page.read_text("utf-8").replace("\n```", "\n\n```")
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert attempted > 0 and failed == 0


@pytest.mark.parametrize("page", PAGES, ids=_name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_every_call_and_family():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    families = [f.name for f in ef.gallery.families() if f.condition is None]
    problems = {method.problem for method in ef.methods()}
    assert [name for name in [*families, *problems] if f"`{name}" not in text] == []
