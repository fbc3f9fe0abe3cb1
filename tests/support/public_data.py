"""Where the public data sets are. CONTRIBUTING.md gives their sources and their layout."""

import os
from pathlib import Path

VARIABLE = "EIGENFORGE_TEST_DATA"


def data_folder():
    """The folder that the variable names, which must exist, or else the default, which need not."""
    # A relative name starts at the repository, since some tests run in another folder.
    root = Path(__file__).resolve().parents[2]
    named = os.environ.get(VARIABLE)
    if not named:
        return root.parent / "shared" / "data"
    folder = root / Path(named).expanduser()
    if not folder.is_dir():
        raise NotADirectoryError(f"{VARIABLE} names {folder}, which is not a folder")
    return folder


def absence(pattern):
    """What to say if no file matches."""
    return f"no {pattern} in {data_folder()}; see {VARIABLE} in CONTRIBUTING.md"
