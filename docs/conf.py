"""Sphinx's settings for `make docs`. The pages are written to be read in the repository too."""

import re
from typing import Any

import eigenforge

project = "Eigenforge"
release = eigenforge.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
# What only the site needs has the suffix .myst or .rst, so every .md file is a page of the manual.
source_suffix = {".md": "markdown", ".myst": "markdown", ".rst": "restructuredtext"}
myst_heading_anchors = 4
highlight_language = "none"
smartquotes = False  # It would turn --rhs into a dash, and curl the quotes of "auto".

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True}
toc_object_entries_show_parents = "hide"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # Some entries name several.
napoleon_use_param = False
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False


def _relink(text: list[str]) -> None:
    """In the site the README and CONTRIBUTING.md lie beside the pages, and no other file exists."""
    for link, replacement in [
        (r"\]\(docs/", "]("),
        (r"\]\((\.\./)?README\.md", "](index.myst"),
        (r"\]\((\.\./)?CONTRIBUTING\.md", "](contributing.myst"),
        (r"\[([^][]+)\]\(\.\./([^)]+)\)", r"\1 (`\2` in the repository)"),
    ]:
        text[0] = re.sub(link, replacement, text[0])


def _adapt_docstring(*event: Any) -> None:
    """Keep the bars of |x| from being read as markup, and say where the references are."""
    lines = event[-1]
    end = lines.index("Examples") if "Examples" in lines else len(lines)
    lines[:end] = [re.sub(r"(`+[^`]*`+)|\|", lambda m: m[1] or r"\|", line) for line in lines[:end]]
    if "References" in lines:
        lines[end:end] = ["", "The :doc:`bibliography </bibliography>` has these in full.", ""]


def setup(app: Any) -> None:
    app.connect("source-read", lambda app, name, text: _relink(text))
    app.connect("include-read", lambda app, path, name, text: _relink(text))
    app.connect("autodoc-process-docstring", _adapt_docstring, priority=400)  # Before napoleon.
