"""The cases of docs/tutorial.md, run as a reader would. `make pictures` keeps what they draw."""

import contextlib
import re
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt

from support import ROOT
from support.pages import BLOCK, check_commands, check_prompts

PAGE = ROOT / "docs" / "tutorial.md"
# Each section, by the name of the picture that it shows.
CASES = {
    re.search(r"\]\(pictures/(.+?\.png)\)", section)[1]: section
    for section in PAGE.read_text("utf-8").split("\n## ")[1:]
}


def run_case(picture, folder):
    """Run the blocks of a case in that folder, check what they print, and return their names."""
    names = {"__name__": "tutorial"}
    plt.switch_backend("agg")
    with contextlib.chdir(folder), mock.patch.object(sys, "path", [str(folder), *sys.path]):
        for language, code in BLOCK.findall(CASES[picture]):
            if language == "pycon":
                check_prompts(code, names, PAGE)
            elif language == "console":
                check_commands(code, folder)
            elif script := re.match(r"# (\w+\.py)\n", code):
                Path(script[1]).write_text(code, "utf-8")
            else:
                exec(code, names)
    plt.close("all")
    return names


if __name__ == "__main__":
    target, *chosen = sys.argv[1:]
    for picture in chosen or CASES:
        with tempfile.TemporaryDirectory() as folder:
            run_case(picture, folder)
            shutil.copy(Path(folder, picture), Path(target, picture))
