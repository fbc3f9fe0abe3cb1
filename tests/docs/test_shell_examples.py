"""The shell examples of the manual print what it shows."""

import shutil

import pytest

from support import PAGES
from support.pages import check_commands

# The tutorial's commands need the files of its case: test_tutorial.py runs them.
WITH_COMMANDS = [
    page for page in PAGES if "```console" in page.read_text("utf-8") and page.name != "tutorial.md"
]


@pytest.mark.skipif(shutil.which("bash") is None, reason="this system has no bash")
@pytest.mark.parametrize("page", WITH_COMMANDS, ids=lambda page: page.name)
def test_the_shell_examples_run(page, tmp_path):
    check_commands(page.read_text("utf-8"), tmp_path)
