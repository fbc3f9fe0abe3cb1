"""Which matrices `eigenforge bench` gives to each call."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import eigenforge as ef
from eigenforge.cli import GUESS, ReadingOptions, load_matrix
from eigenforge.output import note
from eigenforge_dashboard._measuring import subjects
from eigenforge_dashboard._measuring.cases import typical_family
from eigenforge_dashboard._measuring.effort import Effort
from eigenforge_dashboard._measuring.subjects import Subject
from eigenforge_dashboard._results.rows import is_main

_CONDITIONED = "conditioned-"


class Reach(NamedTuple):
    """The gallery's matrices that one call gets by default, beside the graded ones."""

    orders: tuple[int, ...]
    """For the families whose time is followed over them."""
    family_order: int
    """For the others, which are there for accuracy."""
    families: tuple[str, ...] | None
    """How the names of those others start; None for all."""


class Depth(NamedTuple):
    """How far a sweep goes by default."""

    main: Reach
    named: Reach
    """For any other call that the user names."""
    rest: Reach
    effort: Effort
    timeout: float

    def reach(self, call: ef.Call, named: bool) -> Reach:
        return self.main if is_main(call) else self.named if named else self.rest


# Some 300 pairs of call and entrant have two minutes. Two thirds of them are outside the main
# problems, and mostly run the same kernels, so those get few matrices.
QUICK = Depth(
    main=Reach((16, 48, 128, 512), 24, ("clustered", _CONDITIONED)),
    named=Reach((16, 48, 128), 24, ("clustered", _CONDITIONED)),
    rest=Reach((16, 128), 24, (f"{_CONDITIONED}1e12",)),
    effort=Effort(0.015, slow=0.1),
    timeout=10.0,
)
_EVERYTHING = Reach((10, 30, 100, 300, 1000), 100, None)
FULL = Depth(_EVERYTHING, _EVERYTHING, _EVERYTHING, Effort(0.2), timeout=60.0)


def gallery_subjects(
    call: ef.Call,
    reach: Reach,
    families: Sequence[str] | None,
    orders: Sequence[int] | None,
    dtypes: Sequence[str],
) -> list[Subject]:
    """The gallery's share of a sweep. Families and orders that are given replace the reach's."""
    typical, problem = typical_family(call), call.problem
    offers_relative = "relative" in problem.auto_by_accuracy

    def wanted(family: ef.gallery.Family) -> bool:
        if families is not None:
            return family.name in families
        always = family.name == typical or family.graded
        return always or reach.families is None or family.name.startswith(reach.families)

    def is_followed(family: ef.gallery.Family) -> bool:
        # What relative accuracy costs on a random matrix says little about a graded one.
        graded = family.graded and family.factor == problem.matrix.factor
        return family.name == typical or (offers_relative and graded)

    return [
        subjects.from_gallery(family.name, order, dtype)
        for dtype in dtypes
        for family in filter(wanted, ef.gallery.families(call.name))
        for order in orders or (reach.orders if is_followed(family) else [reach.family_order])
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
