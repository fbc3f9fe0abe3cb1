"""Finding the results in the files and folders that a user names."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from eigenforge_dashboard._results.asv_reader import read_asv
from eigenforge_dashboard._results.journal import FILE_NAME, read_journal
from eigenforge_dashboard._results.rows import Row
from eigenforge_dashboard._results.table import to_table

# Where asv's machine folders are: from one of them, its results folder, .asv and the repository.
_MACHINES = ("", "*/", "results/*/", ".asv/results/*/")


def read_sources(sources: Sequence[str | os.PathLike[str]]) -> pd.DataFrame:
    if not sources:
        raise ValueError("name at least one folder or file of results")
    return to_table([row for source in sources for row in _read(Path(source))])


def _read(source: Path) -> list[Row]:
    if not source.exists():
        raise ValueError(f"{source}: no such file or folder")
    rows = [
        row
        for path in (_files(source) if source.is_dir() else [source])
        for row in (read_asv if path.suffix == ".json" else read_journal)(path)
    ]
    if not rows:
        raise ValueError(f"{source} holds no results of eigenforge bench or of its asv suite")
    return rows


def _files(folder: Path) -> list[Path]:
    machines = {
        found.parent for place in _MACHINES for found in folder.glob(f"{place}machine.json")
    }
    commits = [path for machine in machines for path in machine.glob("*.json")]
    return sorted([*folder.glob(FILE_NAME), *commits])
