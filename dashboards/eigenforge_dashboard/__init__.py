"""Measuring methods, and the report that shows the results."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas

__all__ = ["load"]


def load(*sources: str | os.PathLike[str]) -> "pandas.DataFrame":
    """Results of `eigenforge bench` and of asv as one long table, with a row for each cell.

    Parameters
    ----------
    *sources
        Folders written by `eigenforge bench` or their results.jsonl, and asv's results: its
        results folder, the folder above that, one machine's folder or one file.

    Returns
    -------
    DataFrame
        With the columns that docs/benchmarking.md lists. Of a cell that was measured more than
        once, the last measurement is kept.

    Raises
    ------
    ValueError
        If a source holds no results, or results in a newer format.
    """
    # Every solve imports this package, and must not wait for pandas.
    from eigenforge_dashboard._results.sources import read_sources

    return read_sources(sources)
