"""The shell examples of the manual print what it shows."""

import doctest
import os
import re
import shutil
import subprocess
import sys

import pytest

from support import PAGES

PROGRAMS = 'python() { "$PYTHON" "$@"; }; eigenforge() { python -m eigenforge "$@"; }; '


@pytest.mark.skipif(shutil.which("bash") is None, reason="this system has no bash")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```console" in p.read_text("utf-8")], ids=lambda page: page.name
)
def test_the_shell_examples_run(page, tmp_path):
    examples = re.findall(
        r"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", page.read_text("utf-8"), re.MULTILINE
    )
    assert examples
    for line, shown in examples:
        done = subprocess.run(
            ["bash", "-c", f"exec 2>&1; {PROGRAMS}{line}"],
            cwd=tmp_path,
            env=os.environ | {"PYTHON": sys.executable, "PYTHONIOENCODING": "utf-8"},
            capture_output=True,
            encoding="utf-8",
            timeout=900,
        )
        assert doctest.OutputChecker().check_output(shown, done.stdout, doctest.ELLIPSIS), (
            done.stdout
        )
        assert done.returncode == (2 if "error:" in shown else 0)
