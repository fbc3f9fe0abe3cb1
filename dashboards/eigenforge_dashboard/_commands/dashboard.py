"""`eigenforge dashboard`."""

from pathlib import Path
from typing import Annotated

import typer

from eigenforge_dashboard import load
from eigenforge_dashboard._commands.shared import PAGE, OutFolder, make_folder, write_page


def dashboard(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="SOURCE...", help="Results of bench or asv.", show_default=False),
    ],
    out: OutFolder,
) -> None:
    """Write the report for results of `eigenforge bench`, of asv, or of both."""
    table = load(*sources)
    make_folder(out)
    print(write_page(table, out / PAGE))
