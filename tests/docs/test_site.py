"""The navigation of the site, and the README's table, leave nothing out. CI builds the site."""

import re

import eigenforge as ef
from support import ROOT

DOCS = ROOT / "docs"
NAMES = sorted(page.stem for page in DOCS.glob("*.md"))


def test_every_page_is_in_the_navigation():
    listed = (DOCS / "index.myst").read_text("utf-8").splitlines()
    assert [name for name in NAMES if name not in listed] == []


def test_every_page_is_in_the_table_of_the_readme():
    rows = "".join(re.findall(r"^\| \[.*", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE))
    assert [name for name in NAMES if f"(docs/{name}.md)" not in rows] == []


def test_every_public_function_and_class_has_its_docstring_drawn():
    pages = "".join(page.read_text("utf-8") for page in DOCS.glob("api/*.rst"))
    drawn = {name.removeprefix("eigenforge.") for name in re.findall(r"\.\. auto\w+:: (.+)", pages)}
    # These three have no docstring of their own; docs/reference.md describes them.
    assert set(ef.__all__) - drawn == {"ACCURACY_LIMIT", "Array", "hookimpl"}
