"""The option --subset, and the call that it asks for."""

import inspect
import re
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer

from eigenforge.plugin.problem import Call
from eigenforge.plugin.registry import registry

SubsetText = Annotated[
    str | None,
    typer.Option(
        "--subset", metavar="LO:HI", help="Only the values with these indices, from 0; HI counts."
    ),
]

_SUFFIX = "_subset"


class Part(NamedTuple):
    """A call, and the indices that it is to take as its last two arguments, if any."""

    call: Call
    indices: tuple[int, ...] = ()

    def arguments(self, posed: tuple[Any, ...]) -> tuple[Any, ...]:
        """Those that the call was posed with, with these indices in the place of made-up ones."""
        if not self.indices:
            return posed
        (low, high), count = self.indices, min(np.shape(posed[0])[-2:])
        if high >= count:
            raise ValueError(f"--subset {low}:{high} is out of bounds for {count} values")
        return *(x for x in posed if isinstance(x, np.ndarray)), low, high


def find_part(call: Call, text: str | None, required: bool = False) -> Part:
    """For --subset `text`: the call NAME_subset, or `call` itself if it has a parameter `low`.

    If `required`, a call for a subset does not get its indices made up.
    """
    is_partial = call.name.endswith(_SUFFIX)
    if text is None:
        if required and is_partial:
            raise ValueError(f"{call.name} needs --subset LO:HI")
        return Part(call)
    match = re.fullmatch(r"\s*([0-9]{1,18})\s*:\s*([0-9]{1,18})\s*", text)
    if match is None or int(match[1]) > int(match[2]):
        raise ValueError(f"--subset must be LO:HI with 0 <= LO <= HI, such as 0:9, not {text!r}")
    if not (is_partial or "low" in inspect.signature(call.solve).parameters):
        if call.name + _SUFFIX not in registry().calls:
            raise ValueError(f"{call.name} takes no --subset")
        call = registry().calls[call.name + _SUFFIX]
    return Part(call, (int(match[1]), int(match[2])))
