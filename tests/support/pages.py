"""Running the examples of the manual: Python with prompts, and shell sessions."""

import doctest
import os
import re
import subprocess
import sys

BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
_PROGRAMS = 'python() { "$PYTHON" "$@"; }; eigenforge() { python -m eigenforge "$@"; }; '


def check_prompts(text, names, page):
    """Each `>>>` of the text prints what is shown. What they define is added to `names`."""
    text = text.replace("\n```", "\n\n```")
    examples = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    failed, attempted = runner.run(examples, clear_globs=False)
    assert (failed, attempted) == (0, len(re.findall(r"^ *>>> ", text, re.MULTILINE)))
    names.update(examples.globs)


def check_commands(text, folder):
    """Each `$` of the text, run in that folder, prints what is shown."""
    examples = re.findall(r"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", text, re.MULTILINE)
    assert examples
    for line, shown in examples:
        done = subprocess.run(
            ["bash", "-c", f"exec 2>&1; {_PROGRAMS}{line}"],
            cwd=folder,
            env=os.environ | {"PYTHON": sys.executable, "PYTHONIOENCODING": "utf-8"},
            capture_output=True,
            encoding="utf-8",
            timeout=900,
        )
        assert doctest.OutputChecker().check_output(shown, done.stdout, doctest.ELLIPSIS), (
            done.stdout
        )
        assert done.returncode == (2 if "error:" in shown else 0)
