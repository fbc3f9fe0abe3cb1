"""The examples of docs/least-squares.md."""

import doctest

from support import ROOT


def test_the_examples_run():
    page = str(ROOT / "docs" / "least-squares.md")
    failed, attempted = doctest.testfile(page, module_relative=False, encoding="utf-8")
    assert attempted > 0 and failed == 0
