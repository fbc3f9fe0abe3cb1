"""How thoroughly to measure. It is apart from the measuring, which needs Numba to import."""

import math
from typing import NamedTuple


class Effort(NamedTuple):
    seconds: float
    """How long to go on timing; 0 for accuracy alone. There are still 3 samples, unless `slow`."""
    memory: bool = True
    history: bool = True
    slow: float = math.inf
    """A call that takes more seconds than this is made only twice, and its memory not measured."""
