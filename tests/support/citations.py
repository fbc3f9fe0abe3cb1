"""The entries of the bibliography, and the citations in a text."""

import re

from support import ROOT

BIBLIOGRAPHY = ROOT / "docs" / "bibliography.md"
ENTRIES = dict(re.findall(r"^- \*\*(.+?)\.\*\* (.+)", BIBLIOGRAPHY.read_text("utf-8"), re.M))

_NAME = r"(?:Van |van de |van der )?[A-ZÅČŠŽ][^\W\d_]+(?:-[^\W\d_]+)?"
_AUTHORS = rf"{_NAME}(?:(?:, {_NAME})* and {_NAME}| et al\.)?"
_YEAR = r"(?:1[89]\d\d|20[0-2]\d)"
# A word just after a quotation mark is text that the code reads, such as a title with a year.
_CITATION = re.compile(
    rf"""(?<![ (]")\b(?!None)({_AUTHORS})(?:'s(?: \w+)?)?(?: \(|, )({_YEAR})(?=[),;])"""
)


def citations(text):
    """Each in the form of an entry's key, as "Gu and Eisenstat (1995)"."""
    unwrapped = re.sub(r"\s*\n\s*(#+ )?", " ", text)
    return [f"{authors} ({year})" for authors, year in _CITATION.findall(unwrapped)]
