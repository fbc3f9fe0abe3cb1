"""Which matrices `eigenforge bench` gives to each call."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import eigenforge as ef
from eigenforge.cli import GUESS, ReadingOptions, load_matrix
from eigenforge.output import note
from eigenforge_dashboard._measuring import subjects
from eigenforge_dashboard._measuring.cases import typical_family
from eigenforge_dashboard._measuring.subjects import Subject

_CONDITIONED = "conditioned-"


class Depth(NamedTuple):
    """How far a sweep goes by default."""

    orders: tuple[int, ...]
    """For the typical family, whose time is followed over them."""
    family_order: int
    """For the others, which are there for accuracy."""
    families: tuple[str, ...] | None
    """Those beside the typical, graded and conditioned ones; None for all."""
    seconds: float
    """Of timing, for each cell."""
    timeout: float


# With 110 pairs of call and method this is some 1000 cells, so three minutes allow 0.18 s each.
# Timing asks for a tenth of that; the rest is for the pauses and the slow textbook methods.
QUICK = Depth((16, 48, 128), 24, ("clustered",), seconds=0.015, timeout=10.0)
FULL = Depth((10, 30, 100, 300, 1000), 100, None, seconds=0.2, timeout=60.0)


def gallery_subjects(
    call: ef.Call,
    depth: Depth,
    families: Sequence[str] | None,
    orders: Sequence[int] | None,
    dtypes: Sequence[str],
) -> list[Subject]:
    """The gallery's share of a sweep. Families and orders that are given replace the depth's."""
    typical = typical_family(call)

    def wanted(family: ef.gallery.Family) -> bool:
        if families is not None:
            return family.name in families
        always = family.name == typical or family.graded or family.name.startswith(_CONDITIONED)
        return always or depth.families is None or family.name in depth.families

    return [
        subjects.from_gallery(family.name, order, dtype)
        for dtype in dtypes
        for family in filter(wanted, ef.gallery.families(call.name))
        for order in orders or (depth.orders if family.name == typical else [depth.family_order])
    ]


def folder_subjects(
    folder: Path, dtypes: Sequence[str] | None, reading: ReadingOptions = GUESS
) -> list[Subject]:
    """The matrices in a folder and below it, in their own dtype unless some are given."""
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder")
    found = []
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        if not path.is_file() or any(part.startswith(".") for part in name.parts):
            continue
        source = str(path.absolute())
        for k, dtype in enumerate(dtypes or (None,)):
            try:
                a = load_matrix(source, dtype, reading, report=k == 0)
                found.append(subjects.from_source(source, a, name.as_posix(), reading))
            except (ValueError, TypeError, OSError, MemoryError) as error:
                note(f"warning: left out: {error}")
    if not found:
        raise ValueError(f"{folder} holds no matrix that can be read")
    return found
